#include "cli.h"
#include "feed.h"

#include "rbnsd/reader.h"

static bool run(Call *call, Error *error)
{
    Timeline timeline = {0};
    CheckedTimeline checked = {&timeline, book_new()};
    bool ok =
        call_check_kafka(call, error) && events_read(call->settings, call->operands.at, call->operands.count,
                                                     timeline_add_checked, &checked, error);
    portfolio_free(&checked.book->portfolio);
    timeline_sort(&timeline);
    Sender *sender = ok ? feed_open(call->settings, STREAM_EVENTS, error) : NULL;
    ok = sender && feed_events(sender, call->settings, &timeline, 0, timeline.entries.count, error);

    Value *result = value_new(&call->arena, VALUE_MAP);
    value_add_format(result, "topic", "%s", topic_name(call->settings, STREAM_EVENTS).at);
    value_add_integer(result, "events", (int64_t)timeline.entries.count);
    sender_free(sender);
    timeline_free(&timeline);
    return ok && call_print(call, result, NULL, error);
}

const Command command_produce = {
    .name = "produce",
    .topic = TOPIC_DATA,
    .operands = "FILE...",
    .summary = "Send files of events to the input topic",
    .description =
        "Every file is read first, so a bad one sends nothing. Events go in date order, keyed by claim.\n"
        "Sending a file again does no harm: the daemon drops duplicates.",
    .least_operands = 1,
    .most_operands = SIZE_MAX,
    .reads_events = true,
    .run = run,
};
