#include "scoring.h"

#include "rbnsd/drift.h"
#include "rbnsd/log.h"

enum { CHUNKS_PER_COMMIT = 128 };

typedef struct {
    Engine *engine;
    Scoring *scoring;
    Claim claim;
    ClaimChunk claims;
    ResultChunk opening, closing;
    Buffer unwritten[CHUNKS_PER_COMMIT];
} Pass;

bool opening_find(Opening *opening, Store *store, const Job *job, Error *error)
{
    Transaction transaction;
    transaction_begin(&transaction, store, false);
    if (valuation_record_latest(&transaction, job->as_of - 1, &opening->arena, &opening->record)) {
        opening->model = stored_model_get(&transaction, opening->record.model_id);
        if (!opening->model)
            transaction_damaged(&transaction, TABLE_MODELS);
    }
    return transaction_end(&transaction, error);
}

Movement *opening_start_movement(const Opening *opening, const Job *job)
{
    return movement_new(opening->model, opening->record.as_of, job->as_of);
}

void opening_free(Opening *opening)
{
    model_free(opening->model);
    arena_free(&opening->arena);
    *opening = (Opening){0};
}

static bool value_claim(Pass *pass, size_t place, Error *error)
{
    Scoring *scoring = pass->scoring;
    ClaimRecord record = pass->claims.claims[place];
    Claim *claim = &pass->claim;
    const char *categories = scoring->basis->settings->model.categories;
    if (!claim_open_record(claim, record, scoring->job->as_of, categories, error))
        return false;
    const Position *position = claim_at(claim, scoring->job->as_of);
    bool known = position->known;
    ClaimResult closing = known ? valuation_add(scoring->valuation, position) : (ClaimResult){0};
    pass->closing.claims[place] = (StoredResult){closing.figures, closing.expected_1q, claim->receipt, known};
    if (known)
        live_totals_add_claim(&scoring->totals, &closing.figures);
    if (!scoring->movement)
        return true;

    // The walk is of the money that the previous model knew, so a change of categories is a change of model.
    const Model *previous = scoring->opening->model;
    if (previous && strcmp(previous->basis->settings->model.categories, categories) != 0)
        (void)claim_open(claim, record.id, record.history, scoring->job->as_of,
                         previous->basis->settings->model.categories);
    const StoredResult *stored = &pass->opening.claims[place];
    ClaimResult opening = {.figures = stored->figures, .expected_1q = stored->expected_1q};
    if (known || stored->known || claim->voided_on)
        movement_add(scoring->movement, claim, stored->known ? &opening : NULL, known ? &closing : NULL);
    return true;
}

static bool value_chunk(Pass *pass, uint64_t number, Error *error)
{
    const Opening *opening = pass->scoring->opening;
    Transaction transaction;
    transaction_begin(&transaction, pass->engine->store, false);
    claim_chunk_read(&transaction, &pass->scoring->job->cut, number, &pass->claims);
    if (opening->model)
        result_chunk_get(&transaction, valuation_key(opening->record.as_of, opening->record.revision), number,
                         &pass->opening);
    if (!transaction_end(&transaction, error))
        return false;
    pass->closing.count = pass->claims.count;
    for (size_t place = 0; place < pass->claims.count; place++)
        if (!value_claim(pass, place, error))
            return false;
    result_chunk_save(&pass->closing, &pass->unwritten[number % CHUNKS_PER_COMMIT]);
    return !pass->engine->stopping || fail(error, "stopped");
}

static bool write_results(Pass *pass, uint64_t last, Error *error)
{
    Work work;
    if (!work_begin(pass->engine, &work, error))
        return false;
    ValuationKey key = valuation_key(pass->scoring->job->as_of, pass->scoring->job->revision);
    for (uint64_t number = last - last % CHUNKS_PER_COMMIT; number <= last; number++) {
        Buffer *bytes = &pass->unwritten[number % CHUNKS_PER_COMMIT];
        transaction_put(&work.transaction, TABLE_RESULTS, KEY_PAIR(key, number), buffer_text(bytes));
        bytes->size = 0;
    }
    return work_commit(&work, error);
}

bool scoring_run(Engine *engine, Scoring *scoring, Error *error)
{
    Pass *pass = NEW(Pass, 1);
    pass->engine = engine;
    pass->scoring = scoring;
    bool ok = true;
    for (uint64_t number = 0, chunks = cut_chunks(&scoring->job->cut); ok && number < chunks; number++) {
        bool writes = number + 1 == chunks || (number + 1) % CHUNKS_PER_COMMIT == 0;
        ok = value_chunk(pass, number, error) && (!writes || write_results(pass, number, error));
    }
    claim_free(&pass->claim);
    arena_free(&pass->claims.arena);
    for (size_t i = 0; i < CHUNKS_PER_COMMIT; i++)
        buffer_free(&pass->unwritten[i]);
    free(pass);
    return ok;
}

Value *scoring_report(const Scoring *scoring, const Training *training, const Model *model, Text model_note,
                      Arena *arena, Error *error)
{
    Value *report = valuation_finish(scoring->valuation, arena, error);
    if (!report)
        return NULL;
    value_add_integer(report, "revision", scoring->job->revision);
    movement_finish(scoring->movement, report);
    drift_write(training, model, report);
    cut_describe(&scoring->job->cut, value_add_map(report, "cut"));
    if (model_note.size) {
        value_add_text(report, "model_note", model_note);
        value_add_text((Value *)value_get(report, "warnings"), NULL, model_note);
    }
    return report;
}

Text basis_saved(const Basis *basis, Arena *arena)
{
    Buffer bytes = {0};
    Archive archive = archive_saving(&bytes);
    basis_archive(&archive, (Basis **)&basis, SCOPE_VALUATION);
    Text saved = text_copy(arena, buffer_text(&bytes));
    buffer_free(&bytes);
    return saved;
}

bool scoring_record(Engine *engine, const Scoring *scoring, const Model *model, Value *report, Error *error)
{
    const Job *job = scoring->job;
    Work work;
    if (!work_begin(engine, &work, error))
        return false;
    Text model_id = text_of(model->id);
    valuation_record_put(&work.transaction,
                         &(ValuationRecord){job->as_of, job->revision, false, job->cut, model_id,
                                            basis_saved(scoring->basis, &work.scratch), report});
    stored_model_put(&work.transaction, model);
    if (!work.state.jobs.count) // a shard's wait in the head until now
        LIST_ADD(&work.state.jobs, *job);
    work.state.jobs.at[0].stage = JOB_PUBLISHING;
    if (job->as_of >= work.state.valued_day) {
        work.state.valued_day = job->as_of;
        work.state.model_id = model_id;
    }
    return work_commit(&work, error);
}

void valuation_log(const ValuationRecord *record)
{
    log_info(
        "valued %s, revision %d: a reserve of %s on %s open claims, by model %s", day_text(record->as_of).at,
        record->revision, money_grouped(value_money(value_get(record->report, "reserve"))).at,
        count_grouped((int64_t)value_real(value_get(record->report, "open_claims"))).at, record->model_id.at);
    VALUE_EACH (warning, value_get(record->report, "warnings"))
        log_warning("%s: %s", day_text(record->as_of).at, value_text(warning).at);
}
