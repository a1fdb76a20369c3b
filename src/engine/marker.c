#include "marker.h"

#include "rbnsd/codec.h"

#include <inttypes.h>
#include <stdio.h>

MarkerKey marker_key(const EnginePost *post)
{
    MarkerKey key = {MARKER_KEY};
    if (post->role == ENGINE_SHARD)
        (void)snprintf(key.at, sizeof key.at, MARKER_KEY "/%d", post->partition);
    return key;
}

Cut cut_now(const StoreState *state, Arena *arena)
{
    Cut cut = {state->last_ingest, state->claim_count, state->loaded_events,
               ARENA_NEW(arena, int64_t, state->inputs.count), state->inputs.count};
    for (size_t i = 0; i < cut.partitions; i++)
        cut.offsets[i] = state->inputs.at[i].next;
    return cut;
}

void cut_describe(const Cut *cut, Value *map)
{
    value_add_integer(map, "events", (int64_t)cut->last_ingest);
    value_add_integer(map, "loaded_events", (int64_t)cut->loaded_events);
    Value *offsets = value_add_list(map, "offsets");
    for (size_t i = 0; i < cut->partitions; i++)
        value_add_integer(offsets, NULL, cut->offsets[i]);
}

static int64_t count_in(const Value *value)
{
    double number = value_real(value);
    return number >= 0 && number < 1e18 ? (int64_t)number : 0;
}

Cut cut_read(const Value *map, Arena *arena)
{
    const Value *offsets = value_get(map, "offsets");
    Cut cut = {.last_ingest = (uint64_t)count_in(value_get(map, "events")),
               .loaded_events = (uint64_t)count_in(value_get(map, "loaded_events")),
               .offsets = ARENA_NEW(arena, int64_t, value_count(offsets))};
    VALUE_EACH (offset, offsets)
        cut.offsets[cut.partitions++] = count_in(offset);
    return cut;
}

static const char *const stage_names[JOB_STAGES] = {"asked", "cut", "publishing"};

static void describe_job(const Job *job, Value *map)
{
    value_add_day(map, "as_of", job->as_of);
    value_add_string(map, "command", job->restates ? "restate" : "close");
    value_add_string(map, "stage", stage_names[job->stage]);
    value_add_integer(map, "revision", job->revision);
    cut_describe(&job->cut, value_add_map(map, "cut"));
}

bool job_read(const Value *map, Arena *arena, Job *job, Error *error)
{
    *job = (Job){.restates = text_is(value_text(value_get(map, "command")), "restate"),
                 .revision = (int)MIN(count_in(value_get(map, "revision")), INT32_MAX),
                 .cut = cut_read(value_get(map, "cut"), arena)};
    for (JobStage stage = 0; stage < JOB_STAGES; stage++)
        if (text_is(value_text(value_get(map, "stage")), stage_names[stage]))
            job->stage = stage;
    return day_parse(value_text(value_get(map, "as_of")), &job->as_of, NULL, error);
}

void marker_write(const StoreState *state, uint64_t run, Arena *arena, Buffer *out)
{
    Value *marker = value_new(arena, VALUE_MAP);
    value_add_format(marker, "store", "%016" PRIx64, state->id);
    value_add_format(marker, "run", "%016" PRIx64, run);
    value_add_integer(marker, "entry", (int64_t)state->outbox_last + 1);
    Cut input = cut_now(state, arena);
    cut_describe(&input, marker);
    value_add_integer(marker, "rejects", (int64_t)state->rejects);
    value_add_integer(marker, "reserve_messages", (int64_t)state->reserve_messages);
    value_add_bool(marker, "silent", state->start == START_IN_BACKLOG);
    value_add_integer(marker, "control", state->control.next);
    value_add_integer(marker, "jobs_done", (int64_t)state->jobs_done);
    Value *jobs = value_add_list(marker, "jobs");
    for (size_t i = 0; i < state->jobs.count; i++)
        describe_job(&state->jobs.at[i], value_add_map(jobs, NULL));
    json_encode(marker, out);
}

bool marker_read(Text bytes, Arena *arena, Marker *marker, Error *error)
{
    const Value *map = json_decode(bytes, arena, error);
    const Value *jobs = value_get(map, "jobs");
    const Value *silent = value_get(map, "silent");
    *marker = (Marker){.store = strtoull(text_copy(arena, value_text(value_get(map, "store"))).at, NULL, 16),
                       .entry = (uint64_t)count_in(value_get(map, "entry")),
                       .input = cut_read(map, arena),
                       .rejects = (uint64_t)count_in(value_get(map, "rejects")),
                       .reserve_messages = (uint64_t)count_in(value_get(map, "reserve_messages")),
                       .silent = silent && silent->type == VALUE_BOOL && silent->boolean,
                       .jobs_done = (uint64_t)count_in(value_get(map, "jobs_done")),
                       .control = count_in(value_get(map, "control")),
                       .jobs = ARENA_NEW(arena, Job, value_count(jobs))};
    Text group = value_text(value_get(map, "group"));
    if (group.size)
        return fail_input(error,
                          "these topics are published by the group %.*s. To join it, set cluster.group",
                          TEXT_SHOWN(group));
    bool ok = marker->entry > 0;
    VALUE_EACH (job, jobs)
        ok = ok && job_read(job, arena, &marker->jobs[marker->job_count++], error);
    return ok ||
           fail_input(error,
                      "the last record of the state topic is no progress marker; only rbnsd may write there");
}

Text basis_key(Day as_of, int revision, Arena *arena)
{
    return text_of(arena_format(arena, "basis/%s/%d", day_text(as_of).at, revision));
}
