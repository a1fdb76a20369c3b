#include "cli.h"

#include "rbnsd/codec.h"
#include "rbnsd/log.h"
#include "rbnsd/output_file.h"
#include "rbnsd/simulator.h"

enum { CHUNK_BYTES = 1 << 16 };

static bool read_options(const Call *call, SimulatorOptions *options, Error *error)
{
    *options = simulator_defaults();
    int64_t years = options->years;
    int64_t seed = (int64_t)options->seed;
    const char *scenario = call_option(call, "scenario");
    if (!call_integer(call, "claims", 1, SIMULATOR_MAX_CLAIMS, &options->claims, error) ||
        !call_integer(call, "years", 1, 200, &years, error) ||
        !call_integer(call, "seed", 0, INT64_MAX, &seed, error) ||
        !call_day(call, "start", false, &options->start, error) ||
        !call_day(call, "change", false, &options->change, error) ||
        !call_day(call, "until", false, &options->until, error) ||
        (scenario && !scenario_parse(text_of(scenario), &options->scenario, error)))
        return false;
    options->years = (int)years;
    options->seed = (uint64_t)seed;
    options->irrelevant_attributes = call_option(call, "irrelevant-attributes");
    options->date_order = call_option(call, "date-order");
    if (options->until < options->start)
        return fail_input(error, "--until is before the exposure starts on %s", day_text(options->start).at);
    return simulator_check(options, error);
}

static bool wants_json(const Call *call, const char *path)
{
    if (call->format != FORMAT_TABLE)
        return call->format == FORMAT_JSON;
    Text name = text_of(path);
    name.size -= text_ends_with(name, ".gz") ? strlen(".gz") : 0;
    return text_ends_with(name, ".jsonl") || text_ends_with(name, ".ndjson") || text_ends_with(name, ".json");
}

static void add_json_line(const Event *event, Arena *arena, Buffer *out)
{
    json_encode(event_to_value(event, arena), out);
    buffer_add_byte(out, '\n');
    arena_reset(arena);
}

static void write_events(const SimulatorOptions *options, bool json, bool with_progress, OutputFile *file)
{
    Simulator *simulator = simulator_new(options);
    Buffer chunk = {0};
    Arena arena = {0};
    if (!json)
        simulator_csv_header(&chunk);
    for (Event event; !output_file_failed(file) && simulator_next(simulator, &event);) {
        if (json)
            add_json_line(&event, &arena, &chunk);
        else
            simulator_csv_row(&event, &chunk);
        if (chunk.size < CHUNK_BYTES)
            continue;
        output_file_write(file, buffer_text(&chunk));
        chunk.size = 0;
        if (with_progress)
            progress_show("Simulating", (uint64_t)(simulator_progress(simulator) * (double)options->claims),
                          (uint64_t)options->claims);
    }
    output_file_write(file, buffer_text(&chunk));
    progress_clear();
    arena_free(&arena);
    buffer_free(&chunk);
    simulator_free(simulator);
}

static bool write_index(const SimulatorOptions *options, const char *path, Error *error)
{
    Buffer index = {0};
    simulator_index_csv(options, &index);
    bool ok = output_file_save(path, buffer_text(&index), error);
    buffer_free(&index);
    return ok;
}

static bool run(Call *call, Error *error)
{
    SimulatorOptions options;
    const char *path = call_option(call, "out") ? call_option(call, "out") : "-";
    const char *index = call_option(call, "index");
    if (index && strcmp(index, path) == 0)
        return fail_input(error, "--index and --out need a file each");
    if (!read_options(call, &options, error) || (index && !write_index(&options, index, error)))
        return false;
    OutputFile *file = output_file_open(path, error);
    if (!file)
        return false;
    write_events(&options, wants_json(call, path), strcmp(path, "-") != 0, file);
    return output_file_close(file, error);
}

static const Option options[] = {
    {"claims", "N", "How many claims; 10,000 by default"},
    {"years", "N", "The years in which their losses occur; 10 by default"},
    {"start", "DATE", "The first day of those years; 2010-01-01 by default"},
    {"scenario", "NAME",
     "steady (the default), claim-mix, catastrophe, faster-settlement or inflation-shock"},
    {"change", "DATE", "When the scenario sets in; by default two years before the end"},
    {"seed", "N", "The same seed gives the same events; 1 by default"},
    {"until", "DATE", "Leave out later events"},
    {"irrelevant-attributes", NULL, "Let no attribute affect a claim"},
    {"date-order", NULL, "Write in date order, and not claim after claim"},
    {"out", "FILE", "Write here and not to standard output; .jsonl and .gz choose the format"},
    {"index", "FILE", "Also write the price index, for the setting inflation.index"},
    {0},
};

const Command command_simulate = {
    .name = "simulate",
    .topic = TOPIC_DATA,
    .summary = "Write the events of a simulated portfolio, as CSV or JSON Lines",
    .description = "Each claim runs to its end, so the true reserve at any date is known.",
    .options = options,
    .run = run,
};
