// A copy that follows is marked as recovering. It is then only ever at a point that its owner has published.
#include "recovery.h"
#include "shard_score.h"

#include "rbnsd/shard.h"

static uint64_t progress(uint64_t jobs_done, size_t jobs_begun)
{
    return 2 * jobs_done + (jobs_begun > 0);
}

static CopyStanding judge(Work *work, Text bytes, const Marker *marker)
{
    const StoreState *state = &work->state;
    if (!state->recovering && outbox_has_marker(work, bytes, marker->entry, &(uint64_t){0}))
        return COPY_IN_STEP;
    bool ahead =
        state->last_ingest > marker->input.last_ingest ||
        (!state->recovering && state->rejects > marker->rejects) ||
        progress(state->jobs_done, state->jobs.count) > progress(marker->jobs_done, marker->job_count);
    return ahead ? COPY_AHEAD : COPY_BEHIND;
}

bool shard_standing(Engine *engine, Engine *head, Text bytes, CopyStanding *standing, Error *error)
{
    StoreState group;
    Work work;
    if (!store_state_fetch(head->store, &group, error))
        return false;
    bool has_history = group.jobs_done > 0;
    store_state_free(&group);
    if (!work_begin(engine, &work, error))
        return false;
    Marker marker = {0};
    bool ok = !bytes.size || marker_read(bytes, &work.scratch, &marker, error);
    *standing = judge(&work, bytes, &marker);
    if (ok && !bytes.size && (has_history || *standing != COPY_IN_STEP))
        ok = fail_input(
            error,
            "%s.state has lost this partition's marker, so what was published is unknown. " NEW_GROUP_CURE,
            engine->settings->daemon.topic_prefix);
    if (work.transaction.failed)
        ok = transaction_end(&work.transaction, error);
    work_abandon(&work);
    return ok;
}

// What it had yet to publish, and a valuation that it had begun, another member has dealt with since. Its
// claims' `seq` may then be wrong, and is read afresh.
static bool give_up_own_work(Engine *engine, Error *error)
{
    StoreState state;
    if (!store_state_fetch(engine->store, &state, error))
        return false;
    bool unfinished = state.outbox_bytes > 0 || state.jobs.count > 0;
    bool follows = state.recovering;
    store_state_free(&state);
    if (follows && !unfinished)
        return true;
    Work work;
    if (!work_begin(engine, &work, error))
        return false;
    work.state.recovering = true;
    if (!work_commit(&work, error) || (unfinished && !recovery_forget_messages(engine, error)) ||
        !work_begin(engine, &work, error))
        return false;
    if (work.state.jobs.count)
        transaction_delete(&work.transaction, TABLE_VALUATIONS,
                           KEY(valuation_key(work.state.jobs.at[0].as_of, work.state.jobs.at[0].revision)));
    work.state.jobs.count = 0;
    engine->core->published_entry = work.state.outbox_last;
    return work_commit(&work, error);
}

// `events` is how many there must then be, or -1.
static bool read_up_to(Engine *engine, TopicSource source, const Cut *group_cut, int64_t events, Error *error)
{
    int partition = engine->post.partition;
    Cut cut = {.offsets = NEW(int64_t, (size_t)partition + 1), .partitions = (size_t)partition + 1};
    cut.offsets[partition] = cut_offset(group_cut, partition);
    Batch *batch = recovery_read_input(engine, source, &cut, error);
    free(cut.offsets);
    if (!batch)
        return false;
    int64_t found = (int64_t)batch_state(batch)->last_ingest;
    if (events < 0 || found == events)
        return batch_commit(batch, error);
    batch_abandon(batch);
    return fail_input(
        error,
        "the input gives %s events where there were %s. If the input settings have changed, put them back. "
        "Otherwise retention or compaction has dropped history. " NEW_GROUP_CURE,
        count_grouped(found).at, count_grouped(events).at);
}

static bool redo_job(Engine *engine, Engine *head, uint64_t job, TopicSource source, bool *planned,
                     Error *error)
{
    Arena arena = {0};
    Plan plan;
    bool ok = board_fetch(head, DOCUMENT_PLAN, job, &plan, planned, &arena, error);
    if (ok && (!planned || *planned))
        ok = shard_settle(engine, head, job - 1, &(bool){false}, error) &&
             read_up_to(engine, source, &plan.job.cut, -1, error) &&
             shard_score(engine, head, job, &plan, error) && job_publish(engine, error);
    arena_free(&arena);
    return ok;
}

// The last job's claims are brought to their final figures, and it is left to go through them again aloud.
// Its part must then be sent, so that is worked out too.
static bool redo_unfinished_job(Engine *engine, Engine *head, uint64_t job, TopicSource source, Error *error)
{
    engine->core->withholds_valuation = true;
    bool ok = redo_job(engine, head, job, source, NULL, error);
    engine->core->withholds_valuation = false;
    return ok;
}

static bool catch_up(Engine *engine, Engine *head, const Marker *marker, TopicSource source, bool standby,
                     Error *error)
{
    StoreState state;
    if (!give_up_own_work(engine, error) || !store_state_fetch(engine->store, &state, error))
        return false;
    uint64_t job = state.jobs_done + 1;
    store_state_free(&state);
    bool planned = true;
    for (; planned && job <= marker->jobs_done; job++)
        if (!redo_job(engine, head, job, source, standby ? &planned : NULL, error))
            return false;
    if (!planned)
        return true;
    return (standby || !marker->job_count || redo_unfinished_job(engine, head, job, source, error)) &&
           shard_settle(engine, head, marker->jobs_done, &(bool){false}, error) &&
           read_up_to(engine, source, &marker->input, (int64_t)marker->input.last_ingest, error);
}

bool shard_catch_up(Engine *engine, Engine *head, Text bytes, TopicSource source, bool standby, Error *error)
{
    Arena arena = {0};
    Marker marker;
    engine->core->muted = true;
    bool ok =
        marker_read(bytes, &arena, &marker, error) && catch_up(engine, head, &marker, source, standby, error);
    engine->core->muted = false;
    arena_free(&arena);
    return ok;
}

bool shard_adopt_marker(Engine *engine, Text bytes, bool *adopted, Error *error)
{
    Work work;
    if (!work_begin(engine, &work, error))
        return false;
    Marker marker;
    StoreState *state = &work.state;
    bool ok = marker_read(bytes, &work.scratch, &marker, error);
    *adopted = ok && state->reserve_messages == marker.reserve_messages;
    if (!*adopted) {
        work_abandon(&work);
        return ok;
    }
    state->id = marker.store;
    engine->core->published_entry = state->outbox_last = marker.entry;
    state->cleared_marker = bytes;
    state->recovering = false;
    work.first_stage = state->start = marker.silent ? START_IN_BACKLOG : START_LIVE;
    return work_commit(&work, error);
}

bool shard_begin(Engine *engine, bool silent, Error *error)
{
    Work work;
    if (!work_begin(engine, &work, error))
        return false;
    if (work.state.start == START_NEW)
        work.first_stage = work.state.start = silent ? START_IN_BACKLOG : START_LIVE;
    return work_commit(&work, error);
}
