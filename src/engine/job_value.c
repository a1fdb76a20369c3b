// The long part of a valuation: sample, fit, and score every claim. It holds no transaction for long, and
// until its last commit nothing of it shows.
#include "retrain.h"
#include "scoring.h"

Training *job_gather(Engine *engine, const Job *job, const Basis *basis, Error *error)
{
    Portfolio *portfolio = store_portfolio(engine->store, &job->cut, false, &engine->stopping, error);
    Training *training = portfolio ? training_gather(portfolio, basis, false, error) : NULL;
    portfolio_free(portfolio);
    return training;
}

static bool value_claims(Engine *engine, Scoring scoring, const Training *training, const Model *model,
                         Text model_note, Error *error)
{
    Arena arena = {0};
    scoring.valuation = valuation_start(training, model, error);
    scoring.movement = opening_start_movement(scoring.opening, scoring.job);
    Value *report = scoring.valuation && scoring_run(engine, &scoring, error)
                        ? scoring_report(&scoring, training, model, model_note, &arena, error)
                        : NULL;
    bool ok = report && scoring_record(engine, &scoring, model, report, error);
    movement_free(scoring.movement);
    valuation_free(scoring.valuation);
    arena_free(&arena);
    return ok;
}

bool job_value(Engine *engine, const Job *job, Error *error)
{
    Opening opening = {0};
    Buffer why_not = {0};
    Basis *basis = opening_find(&opening, engine->store, job, error) ? job_basis(engine, job, error) : NULL;
    Training *training = basis ? job_gather(engine, job, basis, error) : NULL;
    Model *model = training ? retrain(engine, training, opening.model, &why_not, error) : NULL;
    bool ok = model && value_claims(engine, (Scoring){job, basis, &opening}, training, model,
                                    buffer_text(&why_not), error);
    model_free(model);
    training_free(training);
    basis_free(basis);
    buffer_free(&why_not);
    opening_free(&opening);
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
