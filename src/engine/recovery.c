// The store is taken through the same cuts as its predecessor, muted, so that each valuation that it missed
// is on record again, with its model and its claims.
#include "recovery.h"

#include "rbnsd/codec.h"
#include "rbnsd/log.h"

typedef struct {
    Job job;
    Text model_id;
    Money reserve;
} PublishedValuation;

typedef struct {
    Engine *engine;
    TopicSource source;
    bool lenient;
    Marker marker;
    LIST(PublishedValuation) valuations;
    Dictionary basis_keys;
    LIST(Text) bases;
    Batch *batch;
    Arena arena;
} Recovery;

bool recovery_prepare(const Settings *settings, const char *path, Error *error)
{
    Engine *engine = engine_open(settings, path, STORE_WRITE, error);
    Work work;
    bool ok = engine && work_begin(engine, &work, error);
    if (ok) {
        work.state.recovering = true;
        ok = work_commit(&work, error);
    }
    engine_close(engine);
    return ok;
}

static bool note_valuation(void *context, const Message *message, Error *error)
{
    Recovery *recovery = context;
    Arena scratch = {0};
    const Value *map = codec_decode(message->payload, &scratch, error);
    PublishedValuation published = {.model_id =
                                        text_copy(&recovery->arena, value_text(value_get(map, "model"))),
                                    .reserve = published_money(value_get(map, "reserve"))};
    if (map && value_get(map, "cut") && job_read(map, &recovery->arena, &published.job, error))
        LIST_ADD(&recovery->valuations, published);
    arena_free(&scratch);
    return true;
}

static bool note_basis(void *context, const Message *message, Error *error)
{
    (void)error;
    Recovery *recovery = context;
    if (!text_is(message->key, MARKER_KEY) &&
        dictionary_add(&recovery->basis_keys, message->key) == recovery->bases.count)
        LIST_ADD(&recovery->bases, text_copy(&recovery->arena, message->payload));
    return true;
}

// Fails with the error's message, unless the operator has accepted such a loss.
static bool excuse(const Recovery *recovery, Error *error)
{
    if (recovery->lenient)
        log_warning("%s", error->message);
    Error cause = *error;
    return recovery->lenient ||
           fail_input(error, "%s; or start once with `rbnsd run --resync` to accept this", cause.message);
}

static bool check_events(const Recovery *recovery, const StoreState *state, const Cut *cut, Error *error)
{
    if (state->loaded_events < cut->loaded_events)
        error_set(
            error, ERROR_INPUT, "",
            "%s events came in through `rbnsd load`, and no topic holds them. A backup taken since then is "
            "needed: restore one",
            count_grouped((int64_t)(cut->loaded_events - state->loaded_events)).at);
    else if (state->last_ingest - state->loaded_events != cut->last_ingest - cut->loaded_events)
        error_set(
            error, ERROR_INPUT, "",
            "the input gives %s events where there were %s: the topic has lost some, or the input settings "
            "have changed. Restore a later backup",
            count_grouped((int64_t)(state->last_ingest - state->loaded_events)).at,
            count_grouped((int64_t)(cut->last_ingest - cut->loaded_events)).at);
    else
        return true;
    return excuse(recovery, error);
}

// Leaves the last batch open if it succeeds.
static bool read_up_to(Recovery *recovery, const Cut *cut, Error *error)
{
    recovery->batch = recovery_read_input(recovery->engine, recovery->source, cut, error);
    bool ok = recovery->batch && check_events(recovery, batch_state(recovery->batch), cut, error);
    if (!ok && recovery->batch)
        batch_abandon(recovery->batch);
    return ok;
}

static bool is_same_job(const Job *a, const Job *b)
{
    return a->as_of == b->as_of && a->revision == b->revision;
}

// Whether the store has this job waiting, and its valuation if it is done.
static bool look_up(Recovery *recovery, const Job *job, bool *waiting, ValuationRecord *record, Error *error)
{
    Transaction transaction;
    StoreState state;
    transaction_begin(&transaction, recovery->engine->store, false);
    store_state_read(&transaction, &state);
    *waiting = false;
    for (size_t i = 0; i < state.jobs.count; i++)
        *waiting |= is_same_job(&state.jobs.at[i], job);
    if (!valuation_record_get(&transaction, valuation_key(job->as_of, job->revision), &recovery->arena,
                              record))
        *record = (ValuationRecord){0};
    store_state_free(&state);
    return transaction_end(&transaction, error);
}

static bool cut_again(Recovery *recovery, Job job, Error *error)
{
    if (!read_up_to(recovery, &job.cut, error))
        return false;
    StoreState *state = batch_state(recovery->batch);
    job.stage = JOB_CUT;
    job.cut = cut_now(state, &state->arena);
    state->closed_day = MAX(state->closed_day, job.as_of);
    LIST_ADD(&state->jobs, job);
    return batch_commit(recovery->batch, error);
}

// With the settings of that time, and with its model if the store has it, as after a pin.
static bool value_again(Recovery *recovery, const Job *job, Text model_id, Error *error)
{
    struct EngineCore *core = recovery->engine->core;
    size_t number =
        dictionary_find(&recovery->basis_keys, basis_key(job->as_of, job->revision, &recovery->arena));
    if (number != DICTIONARY_ABSENT)
        core->recorded_basis = valuation_record_basis(
            &(ValuationRecord){job->as_of, .basis = recovery->bases.at[number]}, error);
    Model *model = core->recorded_basis ? stored_model_fetch(recovery->engine->store, model_id, error) : NULL;
    if (model)
        core->recorded_basis->settings->daemon.pinned_model = model_id.at;
    model_free(model);
    bool ran = false;
    bool ok = engine_run_job(recovery->engine, &ran, error);
    basis_free(core->recorded_basis);
    core->recorded_basis = NULL;
    return ok;
}

static bool recover_valuation(Recovery *recovery, const PublishedValuation *published, Error *error)
{
    const Job *job = &published->job;
    bool waiting = false;
    ValuationRecord record;
    if (!look_up(recovery, job, &waiting, &record, error))
        return false;
    if (!record.published && !((waiting || cut_again(recovery, *job, error)) &&
                               value_again(recovery, job, published->model_id, error) &&
                               look_up(recovery, job, &waiting, &record, error)))
        return false;
    Money reserve = value_money(value_get(record.report, "reserve"));
    if (reserve == published->reserve)
        return true;
    error_set(
        error, ERROR_INPUT, "",
        "the valuation of %s was published as %s, and now comes out as %s. Restore a backup that holds it",
        day_text(job->as_of).at, money_grouped(published->reserve).at, money_grouped(reserve).at);
    return excuse(recovery, error);
}

static bool recover_unfinished_job(Recovery *recovery, const Job *job, Error *error)
{
    struct EngineCore *core = recovery->engine->core;
    bool waiting = false;
    ValuationRecord record;
    if (!look_up(recovery, job, &waiting, &record, error) || !(waiting || cut_again(recovery, *job, error)))
        return false;
    // Its claims are brought to their final figures, and the job is left to go through them again aloud.
    core->withholds_valuation = true;
    bool ok = job->stage != JOB_PUBLISHING || value_again(recovery, job, TEXT(""), error);
    core->withholds_valuation = false;
    return ok;
}

// What the backup had yet to publish, or had been asked, its predecessor has dealt with since.
static bool drop_old_business(Engine *engine, Error *error)
{
    Work work;
    if (!work_begin(engine, &work, error))
        return false;
    while (work.state.jobs.count && work.state.jobs.at[work.state.jobs.count - 1].stage == JOB_ASKED)
        work.state.jobs.count--;
    engine->core->published_entry = work.state.outbox_last;
    return work_commit(&work, error);
}

static bool adopt_marker(Recovery *recovery, Text bytes, Error *error)
{
    const Marker *marker = &recovery->marker;
    Work work;
    if (!work_begin(recovery->engine, &work, error))
        return false;
    StoreState *state = &work.state;
    state->id = marker->store;
    state->outbox_last = marker->entry;
    state->cleared_marker = bytes;
    state->recovering = false;
    state->start = START_LIVE;
    if (marker->control > state->control.next)
        state->control = (InputPosition){marker->control};
    for (size_t i = 0; i < marker->job_count; i++)
        if (marker->jobs[i].stage == JOB_ASKED)
            schedule_ask(&work, marker->jobs[i].as_of, marker->jobs[i].restates);
    return work_commit(&work, error);
}

static bool catch_up(Recovery *recovery, Text bytes, Error *error)
{
    const Marker *marker = &recovery->marker;
    TopicSource source = recovery->source;
    bool ok =
        drop_old_business(recovery->engine, error) &&
        source.read(source.context, STREAM_VALUATIONS, NULL, NULL, 0, note_valuation, recovery, error) &&
        source.read(source.context, STREAM_STATE, NULL, NULL, 0, note_basis, recovery, error);
    for (size_t i = 0; ok && i < recovery->valuations.count; i++)
        ok = recover_valuation(recovery, &recovery->valuations.at[i], error);
    for (size_t i = 0; ok && i < marker->job_count && marker->jobs[i].stage != JOB_ASKED; i++)
        ok = recover_unfinished_job(recovery, &marker->jobs[i], error);
    const Job *publishing =
        marker->job_count && marker->jobs[0].stage == JOB_PUBLISHING ? marker->jobs : NULL;
    return ok && read_up_to(recovery, &marker->input, error) && batch_commit(recovery->batch, error) &&
           recover_claims(recovery->engine, source, publishing, error) &&
           recover_alerts(recovery->engine, source, error) && adopt_marker(recovery, bytes, error);
}

bool recovery_run(Engine *engine, Text marker, TopicSource source, bool lenient, Error *error)
{
    Recovery recovery = {engine, source, lenient};
    log_info("this store was restored; catching up in silence with what has been published");
    engine->core->muted = true;
    bool ok =
        marker_read(marker, &recovery.arena, &recovery.marker, error) && catch_up(&recovery, marker, error);
    engine->core->muted = false;
    if (ok)
        log_info("caught up with what has been published");
    free(recovery.valuations.at);
    free(recovery.bases.at);
    dictionary_free(&recovery.basis_keys);
    arena_free(&recovery.arena);
    return ok;
}
