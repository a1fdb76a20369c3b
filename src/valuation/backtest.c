#include "backtest_limits.h"
#include "backtest_measures.h"

#include "rbnsd/log.h"
#include "rbnsd/valuation.h"

static const int status_quarters[] = {1, 4};

// One valuation date, and what the data can tell of the time after it.
typedef struct {
    Portfolio *portfolio;
    const BacktestPlan *plan;
    Day until;
    Basis *basis;
    Training *samples[2]; // without and with later events, each drawn when it is first needed
    int64_t claims, open_claims;
    int64_t unsettled;   // still open when the data ends
    bool status_seen[2]; // as Outcome.closed_after
} Window;

// One method at one date.
typedef struct {
    const Window *window;
    const Method *method;
    Valuation *valuation;
    Claim known; // the claim as the method may see it
    Measures measures;
} Trial;

static Day status_day(const Window *window, size_t horizon)
{
    return day_add_quarters(window->basis->as_of, status_quarters[horizon]);
}

static bool stands_closed(Claim *claim, Day day)
{
    const Position *position = claim_at(claim, day);
    return position->closed || !position->known;
}

static bool survey_claim(void *context, Claim *claim, ClaimRecord record, Error *error)
{
    (void)record, (void)error;
    Window *window = context;
    const Position *position = claim_at(claim, window->basis->as_of);
    if (!position->known)
        return true;
    window->claims++;
    window->open_claims += !position->closed;
    bool can_be_paid_later = basis_horizon(window->basis, position) > window->until;
    window->unsettled += can_be_paid_later && !stands_closed(claim, window->until);
    // Yearly snapshots do not tell how claims stood after one quarter.
    for (size_t i = 0; i < claim->events.count; i++)
        for (size_t h = 0; h < COUNT_OF(status_quarters); h++)
            if (!window->status_seen[h] && claim->events.at[i].day > window->basis->as_of)
                window->status_seen[h] = claim->events.at[i].day <= status_day(window, h) &&
                                         status_day(window, h) <= window->until;
    return true;
}

static Money part_of(Money amount, double share)
{
    return share == 1 ? amount : money_round(share * money_units(amount));
}

static bool judge_claim(void *context, Claim *claim, ClaimRecord record, Error *error)
{
    Trial *trial = context;
    const Window *window = trial->window;
    const Basis *basis = window->basis;
    if (!claim_open(&trial->known, record.id, record.history,
                    trial->method->reads_future ? DAY_LAST : basis->as_of, basis->settings->model.categories))
        return fail(error, "the history of claim %.*s is damaged", TEXT_SHOWN(record.id));
    const Position *position = claim_at(&trial->known, basis->as_of);
    if (!position->known)
        return true;

    ClaimResult result = valuation_add(trial->valuation, position);
    Day horizon = basis_horizon(basis, position);
    bool whole = window->unsettled == 0 || horizon <= window->until;
    double share = whole ? 1 : valuation_share_paid_by(trial->valuation, window->until);
    Money case_reserve = money_round(money_units(position->case_reserve)); // to the cent, as its rival is
    Outcome outcome = {.figures = result.figures,
                       .predicted = part_of(result.figures.reserve, share),
                       .case_due = part_of(case_reserve, share),
                       .claim_id = record.id,
                       .method = trial->method,
                       .as_of = basis->as_of};
    for (size_t h = 0; h < COUNT_OF(status_quarters); h++)
        outcome.closed_after[h] =
            window->status_seen[h] ? stands_closed(claim, status_day(window, h)) : OUTCOME_UNSEEN;
    Day end = MAX(basis->as_of, MIN(horizon, window->until));
    outcome.actual = position_net_paid(claim_at(claim, end)) - position_net_paid(position);

    measures_add(&trial->measures, &outcome);
    if (window->plan->visit)
        window->plan->visit(window->plan->context, &outcome);
    return true;
}

static void describe_trial(const Trial *trial, const Value *valuation, Text problem, Value *results)
{
    const Window *window = trial->window;
    Value *result = value_add_map(results, NULL);
    value_add_day(result, "as_of", window->basis->as_of);
    value_add_string(result, "method", trial->method->name);
    value_add_bool(result, "reads_future", trial->method->reads_future);
    value_add_integer(result, "claims", window->claims);
    value_add_integer(result, "open_claims", window->open_claims);
    value_add_integer(result, "unsettled_claims", window->unsettled);
    value_add_string(result, "compared", window->unsettled ? "payments to date" : "whole reserve");
    measures_describe(&trial->measures, value_get(valuation, "distribution"), result);
    if (problem.size)
        value_add_text(result, "problem", text_copy(result->arena, problem));
    else
        value_add_null(result, "problem");
    Value *warnings = value_add_list(result, "warnings");
    VALUE_EACH (warning, value_get(valuation, "warnings"))
        value_add_text(warnings, NULL, text_copy(result->arena, value_text(warning)));
}

static bool judge_model(Trial *trial, const Training *training, const Model *model, Value *results,
                        Error *error)
{
    const Window *window = trial->window;
    Arena arena = {0};
    trial->valuation = valuation_start(training, model, error);
    bool scored = trial->valuation &&
                  portfolio_read(window->portfolio, window->until, window->basis->settings->model.categories,
                                 "scoring", judge_claim, trial, error);
    const Value *valuation = scored ? valuation_finish(trial->valuation, &arena, error) : NULL;
    if (valuation)
        describe_trial(trial, valuation, TEXT(""), results);
    valuation_free(trial->valuation);
    claim_free(&trial->known);
    arena_free(&arena);
    return valuation != NULL;
}

static bool run_trial(Trial *trial, Training **sample, Value *results, Error *error)
{
    const Window *window = trial->window;
    if (window->claims == 0) {
        describe_trial(trial, NULL, TEXT("no claim had been reported"), results);
        return true;
    }
    if (!*sample)
        *sample = training_gather(window->portfolio, window->basis, trial->method->reads_future, error);
    Model *model = *sample ? model_fit(trial->method, *sample, error) : NULL;
    bool ok = model != NULL;
    if (ok && model->method == &method_fallback)
        describe_trial(trial, NULL, model_fallback_cause(model), results);
    else if (ok)
        ok = judge_model(trial, *sample, model, results, error);
    model_free(model);
    return ok;
}

static bool run_window(Window *window, Value *results, Error *error)
{
    const BacktestPlan *plan = window->plan;
    bool ok = portfolio_read(window->portfolio, window->until, plan->settings->model.categories, "reading",
                             survey_claim, window, error);
    for (size_t i = 0; ok && i < plan->method_count; i++) {
        Trial *trial = NEW(Trial, 1);
        trial->window = window;
        trial->method = plan->methods[i];
        log_line(plan->quiet ? LOG_LEVEL_DEBUG : LOG_LEVEL_INFO, "testing %s as of %s", trial->method->name,
                 day_text(window->basis->as_of).at);
        ok = run_trial(trial, &window->samples[trial->method->reads_future], results, error) ||
             fail_at(error, "%s as of %s", trial->method->name, day_text(window->basis->as_of).at);
        free(trial);
    }
    training_free(window->samples[false]);
    training_free(window->samples[true]);
    return ok;
}

Value *backtest_run(Portfolio *portfolio, const BacktestPlan *plan, Arena *arena, Error *error)
{
    DataEnd end;
    if (!find_data_end(portfolio, plan, &end, error))
        return NULL;
    Value *backtest = value_new(arena, VALUE_MAP);
    value_add_day(backtest, "until", end.until);
    Value *results = value_add_list(backtest, "results");
    for (size_t i = 0; i < plan->date_count; i++) {
        Window window = {portfolio, plan, end.until, basis_new(plan->settings, plan->dates[i], error)};
        bool ok = window.basis && run_window(&window, results, error);
        basis_free(window.basis);
        if (!ok)
            return NULL;
    }
    summarize_results(plan, results, value_add_list(backtest, "summary"));
    warn_of_results(plan, results, end, value_add_list(backtest, "warnings"));
    return backtest;
}

static void add_status(Value *row, const char *key, int closed)
{
    if (closed == OUTCOME_UNSEEN)
        value_add_null(row, key);
    else
        value_add_string(row, key, closed ? "closed" : "open");
}

Value *outcome_value(const Outcome *outcome, Arena *arena)
{
    Value *row = value_new(arena, VALUE_MAP);
    value_add_day(row, "as_of", outcome->as_of);
    value_add_string(row, "method", outcome->method->name);
    value_add_bool(row, "reads_future", outcome->method->reads_future);
    value_add_text(row, "claim_id", outcome->claim_id);
    add_status(row, "status", outcome->figures.closed);
    value_add_money(row, "case_reserve", outcome->figures.case_reserve);
    value_add_money(row, "reserve", outcome->figures.reserve);
    value_add_real(row, "p_closed_1q", outcome->figures.closure.in_one_quarter);
    value_add_real(row, "p_closed_4q", outcome->figures.closure.in_four_quarters);
    value_add_money(row, "predicted", outcome->predicted);
    value_add_money(row, "actual", outcome->actual);
    add_status(row, "status_1q", outcome->closed_after[0]);
    add_status(row, "status_4q", outcome->closed_after[1]);
    return row;
}
