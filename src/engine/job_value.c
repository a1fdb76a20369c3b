// The long part of a valuation: sample, fit, and score every claim. It holds no transaction for long, and
// until its last commit nothing of it shows.
#include "retrain.h"
#include "work.h"

#include "rbnsd/drift.h"
#include "rbnsd/movement.h"

enum { CHUNKS_PER_COMMIT = 128 };

typedef struct {
    Engine *engine;
    const Job *job;
    ValuationRecord previous;
    Model *previous_model; // NULL at a first valuation
    Basis *basis;
    Training *training;
    Model *model;
    Buffer why_not;
    Valuation *valuation;
    Movement *movement;

    Claim claim;
    ClaimChunk claims;
    ResultChunk opening, closing;
    Buffer unwritten[CHUNKS_PER_COMMIT];
    Arena arena;
} Valuing;

static bool find_previous(Valuing *valuing, Error *error)
{
    Transaction transaction;
    transaction_begin(&transaction, valuing->engine->store, false);
    if (valuation_record_latest(&transaction, valuing->job->as_of - 1, &valuing->arena, &valuing->previous)) {
        valuing->previous_model = stored_model_get(&transaction, valuing->previous.model_id);
        if (!valuing->previous_model)
            transaction_damaged(&transaction, TABLE_MODELS);
    }
    return transaction_end(&transaction, error);
}

static bool train(Valuing *valuing, Error *error)
{
    Engine *engine = valuing->engine;
    valuing->basis = job_basis(engine, valuing->job, error);
    Portfolio *portfolio =
        valuing->basis ? store_portfolio(engine->store, &valuing->job->cut, false, &engine->stopping, error)
                       : NULL;
    valuing->training = portfolio ? training_gather(portfolio, valuing->basis, false, error) : NULL;
    portfolio_free(portfolio);
    if (valuing->training)
        valuing->model =
            retrain(engine, valuing->training, valuing->previous_model, &valuing->why_not, error);
    return valuing->model;
}

static bool value_claim(Valuing *valuing, size_t place, Error *error)
{
    ClaimRecord record = valuing->claims.claims[place];
    Claim *claim = &valuing->claim;
    if (!claim_open_record(claim, record, valuing->job->as_of, valuing->basis->settings->model.categories,
                           error))
        return false;
    const Position *position = claim_at(claim, valuing->job->as_of);
    bool known = position->known;
    ClaimResult closing = known ? valuation_add(valuing->valuation, position) : (ClaimResult){0};
    valuing->closing.claims[place] =
        (StoredResult){closing.figures, closing.expected_1q, claim->receipt, known};

    // The walk is of the money that the previous model knew, so a change of categories is a change of model.
    const char *earlier =
        valuing->previous_model ? valuing->previous_model->basis->settings->model.categories : NULL;
    if (earlier && strcmp(earlier, valuing->basis->settings->model.categories) != 0)
        (void)claim_open(claim, record.id, record.history, valuing->job->as_of, earlier);
    const StoredResult *stored = &valuing->opening.claims[place];
    ClaimResult opening = {.figures = stored->figures, .expected_1q = stored->expected_1q};
    if (known || stored->known || claim->voided_on)
        movement_add(valuing->movement, claim, stored->known ? &opening : NULL, known ? &closing : NULL);
    return true;
}

static bool value_chunk(Valuing *valuing, uint64_t number, Error *error)
{
    Transaction transaction;
    transaction_begin(&transaction, valuing->engine->store, false);
    claim_chunk_read(&transaction, &valuing->job->cut, number, &valuing->claims);
    if (valuing->previous_model)
        result_chunk_get(&transaction, valuation_key(valuing->previous.as_of, valuing->previous.revision),
                         number, &valuing->opening);
    if (!transaction_end(&transaction, error))
        return false;
    valuing->closing.count = valuing->claims.count;
    for (size_t place = 0; place < valuing->claims.count; place++)
        if (!value_claim(valuing, place, error))
            return false;
    result_chunk_save(&valuing->closing, &valuing->unwritten[number % CHUNKS_PER_COMMIT]);
    return !valuing->engine->stopping || fail(error, "stopped");
}

static bool write_results(Valuing *valuing, uint64_t last, Error *error)
{
    Work work;
    if (!work_begin(valuing->engine, &work, error))
        return false;
    ValuationKey key = valuation_key(valuing->job->as_of, valuing->job->revision);
    for (uint64_t number = last - last % CHUNKS_PER_COMMIT; number <= last; number++) {
        Buffer *bytes = &valuing->unwritten[number % CHUNKS_PER_COMMIT];
        transaction_put(&work.transaction, TABLE_RESULTS, KEY_PAIR(key, number), buffer_text(bytes));
        bytes->size = 0;
    }
    return work_commit(&work, error);
}

static Value *value_claims(Valuing *valuing, Error *error)
{
    const Job *job = valuing->job;
    valuing->valuation = valuation_start(valuing->training, valuing->model, error);
    if (!valuing->valuation)
        return NULL;
    valuing->movement = movement_new(valuing->previous_model, valuing->previous.as_of, job->as_of);
    uint64_t chunks = cut_chunks(&job->cut);
    for (uint64_t number = 0; number < chunks; number++) {
        bool writes = number + 1 == chunks || (number + 1) % CHUNKS_PER_COMMIT == 0;
        if (!value_chunk(valuing, number, error) || (writes && !write_results(valuing, number, error)))
            return NULL;
    }
    Value *report = valuation_finish(valuing->valuation, &valuing->arena, error);
    if (!report)
        return NULL;
    value_add_integer(report, "revision", job->revision);
    movement_finish(valuing->movement, report);
    drift_write(valuing->training, valuing->model, report);
    cut_describe(&job->cut, value_add_map(report, "cut"));
    if (valuing->why_not.size) {
        value_add_text(report, "model_note", buffer_text(&valuing->why_not));
        value_add_text((Value *)value_get(report, "warnings"), NULL, buffer_text(&valuing->why_not));
    }
    return report;
}

static bool record(Valuing *valuing, Value *report, Error *error)
{
    const Job *job = valuing->job;
    Work work;
    if (!work_begin(valuing->engine, &work, error))
        return false;
    Archive basis = archive_saving(&work.bytes);
    basis_archive(&basis, &valuing->basis, SCOPE_VALUATION);
    Text model_id = text_of(valuing->model->id);
    valuation_record_put(&work.transaction, &(ValuationRecord){job->as_of, job->revision, false, job->cut,
                                                               model_id, buffer_text(&work.bytes), report});
    stored_model_put(&work.transaction, valuing->model);
    work.state.jobs.at[0].stage = JOB_PUBLISHING;
    if (job->as_of >= work.state.valued_day) {
        work.state.valued_day = job->as_of;
        work.state.model_id = model_id;
    }
    return work_commit(&work, error);
}

static void valuing_free(Valuing *valuing)
{
    movement_free(valuing->movement);
    valuation_free(valuing->valuation);
    model_free(valuing->model);
    model_free(valuing->previous_model);
    training_free(valuing->training);
    basis_free(valuing->basis);
    buffer_free(&valuing->why_not);
    claim_free(&valuing->claim);
    arena_free(&valuing->claims.arena);
    for (size_t i = 0; i < CHUNKS_PER_COMMIT; i++)
        buffer_free(&valuing->unwritten[i]);
    arena_free(&valuing->arena);
    free(valuing);
}

bool job_value(Engine *engine, const Job *job, Error *error)
{
    Valuing *valuing = NEW(Valuing, 1);
    valuing->engine = engine;
    valuing->job = job;
    Value *report =
        find_previous(valuing, error) && train(valuing, error) ? value_claims(valuing, error) : NULL;
    bool ok = report && record(valuing, report, error);
    valuing_free(valuing);
    memory_give_back();
    return ok;
}

bool engine_run_job(Engine *engine, bool *ran, Error *error)
{
    StoreState state;
    if (!store_state_fetch(engine->store, &state, error))
        return false;
    const Job *job = state.jobs.at;
    *ran = state.jobs.count && job->stage != JOB_ASKED;
    double started = clock_seconds();
    bool ok = !*ran ||
              ((job->stage == JOB_PUBLISHING || job_value(engine, job, error)) && job_publish(engine, error));
    if (*ran && ok)
        engine->vitals.valuation_ms = (uint64_t)(1000 * (clock_seconds() - started));
    else if (*ran)
        error_locate(error, "valuing %s", day_text(job->as_of).at);
    store_state_free(&state);
    return ok;
}
