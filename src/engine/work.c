#include "work.h"

static void load_model(Work *work)
{
    struct EngineCore *core = work->engine->core;
    Text wanted = work->state.model_id;
    if (!core->model || (wanted.size && !text_is(wanted, core->model->id))) {
        model_free(core->model);
        core->model =
            wanted.size ? stored_model_get(&work->transaction, wanted) : model_before_any_fit(work->settings);
    }
    if (!core->model)
        transaction_damaged(&work->transaction, TABLE_MODELS);
    work->model = core->model;
}

bool work_begin(Engine *engine, Work *work, Error *error)
{
    *work = (Work){.engine = engine, .settings = engine->settings, .now = engine_now(engine)};
    turn_take(engine);
    transaction_begin(&work->transaction, engine->store, true);
    store_state_read(&work->transaction, &work->state);
    work->first_ingest = work->state.last_ingest;
    work->first_stage = work->state.start;
    load_model(work);
    if (!work->transaction.failed)
        return true;
    *error = work->transaction.error;
    work_abandon(work);
    return false;
}

static void release(Work *work)
{
    transaction_abort(&work->transaction);
    turn_end(work->engine);
    store_state_free(&work->state);
    buffer_free(&work->entry);
    dictionary_free(&work->segment_names);
    free(work->segment_changes.at);
    claim_free(&work->claim);
    buffer_free(&work->bytes);
    buffer_free(&work->segment);
    arena_free(&work->scratch);
}

void work_abandon(Work *work)
{
    long_claims_clear(&work->engine->core->long_claims);
    release(work);
}

int work_threads(const Work *work)
{
    return work->engine->post.role == ENGINE_SHARD ? 1
                                                   : work->settings->model.threads; // shards run side by side
}

static void move_totals(Work *work, const ClaimState *state, int sign)
{
    if (!state->known)
        return;
    LiveTotals totals = claim_state_totals(state);
    size_t number = dictionary_add(&work->segment_names, state->segment);
    if (number == work->segment_changes.count)
        LIST_ADD(&work->segment_changes, (LiveTotals){0});
    live_totals_add(&work->segment_changes.at[number], &totals, sign);
    live_totals_add(&work->state.totals, &totals, sign);
}

void work_put_state(Work *work, uint64_t number, const ClaimState *before, ClaimState *after)
{
    move_totals(work, before, -1);
    move_totals(work, after, 1);
    claim_state_put(&work->transaction, number, after, &work->bytes);
}

void work_settle_segments(Work *work)
{
    for (size_t i = 0; i < work->segment_changes.count; i++)
        segment_add(&work->transaction, work->segment_names.keys.at[i], &work->segment_changes.at[i]);
    work->segment_changes.count = 0;
    dictionary_clear(&work->segment_names);
}

bool work_commit(Work *work, Error *error)
{
    Engine *engine = work->engine;
    work_settle_segments(work);
    uint64_t cleared = outbox_seal(work);
    store_state_write(&work->transaction, &work->state);
    bool ok = transaction_end(&work->transaction, error);
    if (ok) {
        engine->core->cleared_entry = cleared;
        engine->core->last_entry = work->state.outbox_last;
        engine->core->outbox_bytes = work->state.outbox_bytes;
        if (work->state.last_ingest != work->first_ingest)
            engine->core->last_input = clock_seconds();
        release(work);
    } else {
        work_abandon(work);
    }
    engine_wake(engine);
    return ok;
}
