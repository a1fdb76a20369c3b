#include "cli.h"

#include "rbnsd/reader.h"
#include "rbnsd/replay.h"

static bool run(Call *call, Error *error)
{
    const char *folder = call_option(call, "out");
    Day from = DAY_NONE;
    if (!folder)
        return fail_input(error, "replay needs --out DIR");
    if (!call_day(call, "from", false, &from, error) || !call_check_model(call, error))
        return false;
    Timeline timeline = {0};
    Value *valuations = value_new(&call->arena, VALUE_LIST);
    bool ok =
        events_read(call->settings, call->operands.at, call->operands.count, timeline_add, &timeline, error);
    timeline_sort(&timeline);
    ok = ok && replay(call->settings, &timeline, from, folder, valuations, error);
    timeline_free(&timeline);
    return ok && call_print(call, valuations, NULL, error);
}

static const Option options[] = {
    {"out", "DIR", "Where to write reserves.jsonl, valuations.jsonl, alerts.jsonl and rejects.jsonl"},
    {"from", "DATE", "Load earlier events in silence, and close each quarter from this date"},
    {"method", "NAME", "The reserving method", "model.method"},
    {0},
};

const Command command_replay = {
    .name = "replay",
    .topic = TOPIC_DAEMON,
    .operands = "FILE... --out DIR",
    .summary = "Run the daemon's engine over files, in date order and with no broker",
    .options = options,
    .least_operands = 1,
    .most_operands = SIZE_MAX,
    .reads_events = true,
    .run = run,
};
