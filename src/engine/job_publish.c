// Publishes a valuation's claims, a few chunks to a commit so that input goes on between them, and then the
// valuation itself. Each commit records how far it got, so that after a crash it resumes there.
#include "board_post.h"
#include "marker.h"
#include "monitor.h"
#include "scoring.h"

enum { CHUNKS_PER_COMMIT = 4 };

static void take_result(ClaimState *state, const StoredResult *result, Day as_of)
{
    state->valued_day = result->known ? as_of : DAY_NONE;
    state->valued_open = result->known && !result->figures.closed;
    state->valued_net_paid = result->figures.paid - result->figures.recovered;
    state->quarter_paid = 0;
    state->quarter_closed = false;
    if (result->known) {
        state->figures = result->figures;
        state->as_of = as_of;
    }
}

static void publish_claim(Work *work, const Job *job, uint64_t number, const StoredResult *result,
                          bool new_segments)
{
    arena_reset(&work->scratch);
    ClaimState before;
    claim_state_get(&work->transaction, number, &work->scratch, &before);
    ClaimState state = before;
    take_result(&state, result, job->as_of);
    state.announced = false;
    bool announces =
        result->known && !before.announced &&
        (state.valued_open || before.unpublished || figures_differ(&before.figures, &state.figures));
    if (announces)
        live_publish(work, &state, result->receipt, job->revision);

    bool moved_on =
        !result->known || before.last_day > job->as_of || before.last_ingest > job->cut.last_ingest;
    if (moved_on || new_segments)
        (void)live_score(work, live_open(work, claim_record_get(&work->transaction, number)), &state);
    if (moved_on && (state.known || state.seq) &&
        (announces || state.unpublished || figures_differ(&before.figures, &state.figures)))
        live_publish(work, &state, work->claim.receipt, 0);
    work_put_state(work, number, &before, &state);
}

static void publish_chunk(Work *work, Job *job, ResultChunk *results)
{
    uint64_t chunk = job->next_claim / CHUNK_CLAIMS;
    bool new_segments = !text_is(work->state.segment_keys, work->settings->valuation.by);
    result_chunk_get(&work->transaction, valuation_key(job->as_of, job->revision), chunk, results);
    if (chunk < cut_chunks(&job->cut) && results->count == 0)
        transaction_damaged(&work->transaction, TABLE_RESULTS);
    uint64_t end = MIN((chunk + 1) * CHUNK_CLAIMS, work->state.claim_count);
    for (; job->next_claim < end && !work->transaction.failed; job->next_claim++)
        publish_claim(work, job, job->next_claim, &results->claims[job->next_claim % CHUNK_CLAIMS],
                      new_segments);
}

static bool fetch_record(Work *work, Arena *arena, ValuationRecord *record)
{
    const Job *job = &work->state.jobs.at[0];
    bool found =
        valuation_record_get(&work->transaction, valuation_key(job->as_of, job->revision), arena, record);
    if (!found)
        transaction_damaged(&work->transaction, TABLE_VALUATIONS);
    return found;
}

void job_drop_first(StoreState *state)
{
    state->jobs_done++;
    state->jobs.count--;
    memmove(state->jobs.at, state->jobs.at + 1, state->jobs.count * sizeof(Job));
}

static void publish_valuation(Work *work, bool current, ValuationRecord *record)
{
    job_drop_first(&work->state);
    if (current)
        work->state.segment_keys = text_of(work->settings->valuation.by);
    if (work->engine->post.role == ENGINE_SHARD) { // the leader publishes the sum
        const Value *part = value_get(record->report, UNSENT_PART);
        board_post_saved(work, DOCUMENT_PART, (uint64_t)work->engine->post.partition,
                         part ? part->text : TEXT(""));
        return;
    }
    record->published = true;
    valuation_record_put(&work->transaction, record);
    work_publish(work, STREAM_VALUATIONS, text_of(day_text(record->as_of).at), record->report);
    work_settle_segments(work);
    monitor_valuation(work, record, current);
}

static bool publish_some(Engine *engine, ResultChunk *results, Arena *arena, ValuationRecord *record,
                         bool *done, Error *error)
{
    Work work;
    if (!work_begin(engine, &work, error))
        return false;
    Job *job = &work.state.jobs.at[0];
    if (engine->post.role == ENGINE_SINGLE && job->next_claim == 0 && fetch_record(&work, arena, record))
        work_publish_bytes(
            &work, (Message){STREAM_STATE, basis_key(job->as_of, job->revision, arena), record->basis});
    bool current =
        job->as_of == work.state.valued_day; // an earlier date's claims would only mislead the topic
    for (int i = 0; current && i < CHUNKS_PER_COMMIT && job->next_claim < work.state.claim_count; i++)
        publish_chunk(&work, job, results);
    *done = !current || job->next_claim == work.state.claim_count;
    if (*done && engine->core->withholds_valuation)
        job->next_claim = 0;
    else if (*done && fetch_record(&work, arena, record))
        publish_valuation(&work, current, record);
    return work_commit(&work, error);
}

bool job_publish(Engine *engine, Error *error)
{
    static const double full_wait_seconds = 0.05;
    ResultChunk *results = NEW(ResultChunk, 1);
    Arena arena = {0};
    ValuationRecord record = {0};
    bool ok = true;
    for (bool done = false; ok && !done;) {
        if (engine->stopping)
            ok = fail(error, "stopped");
        else if (outbox_is_full(engine) && !engine->fixed_time) // a replay empties it afterwards
            clock_sleep(full_wait_seconds);
        else
            ok = publish_some(engine, results, &arena, &record, &done, error);
    }
    if (ok && record.published)
        valuation_log(&record);
    arena_free(&arena);
    free(results);
    return ok;
}
