#include "rbnsd/tune.h"

#include "backtest_measures.h"
#include "rbnsd/log.h"

#include <math.h>

enum { USUAL_DATES = 3 };

// A portfolio as it stood on a day. The search is handed nothing else, so nothing later can sway it.
typedef struct {
    Portfolio portfolio;
    Portfolio *whole;
    Day day;
    Buffer history;
    ClaimVisitor *visit;
    void *context;
} PastPortfolio;

static bool visit_past(void *context, ClaimRecord record, Error *error)
{
    PastPortfolio *past = context;
    past->history.size = 0;
    history_copy_up_to_day(record.history, past->day, &past->history);
    record.history = buffer_text(&past->history);
    return record.history.size == 0 || past->visit(past->context, record, error);
}

static bool scan_past(Portfolio *portfolio, ClaimVisitor *visit, void *context, Error *error)
{
    PastPortfolio *past = (PastPortfolio *)portfolio;
    past->visit = visit;
    past->context = context;
    return past->whole->scan(past->whole, visit_past, past, error);
}

typedef struct {
    double score; // the lower the better; infinite where it cannot be ranked
    size_t order;
    Value *settings; // its value on each axis
    bool in_force;
    const Value *summary; // of its backtest
    Text problem;         // at the latest date that had one
} Candidate;

typedef struct {
    Portfolio *portfolio;
    TunePlan plan;
    Day until;
    LIST(Candidate) candidates;
    Arena *arena;
} Search;

// Each backtest keeps at least half of the history to learn from.
static bool choose_dates(Search *search, Error *error)
{
    TunePlan *plan = &search->plan;
    Day first = DAY_NONE;
    if (!portfolio_span(search->portfolio, &first, &search->until, error))
        return false;
    if (first == DAY_NONE)
        return fail_input(error, "there are no events up to %s", day_text(plan->as_of).at);
    if (plan->as_of <= day_add_quarters(search->until, 1)) // its last few days may have had no event
        search->until = plan->as_of;
    if (plan->date_count)
        return plan->dates[plan->date_count - 1] < search->until ||
               fail_input(error, "--dates must be before %s", day_text(search->until).at);

    int spare_quarters = (quarters_before(search->until, first) + 1) / 2;
    int step = spare_quarters >= 4 ? 4 : 1;
    plan->date_count = (size_t)MIN(USUAL_DATES, spare_quarters / step);
    Day *dates = ARENA_NEW(search->arena, Day, plan->date_count);
    for (size_t i = 0; i < plan->date_count; i++)
        dates[i] = day_add_quarters(search->until, -step * (int)(plan->date_count - i));
    plan->dates = dates;
    return plan->date_count || fail_input(error, "tuning needs at least two quarters of history");
}

// The settings in force come first, so that a change has to be better to be proposed.
static void list_candidates(Search *search)
{
    const Grid *grid = search->plan.grid;
    const Value *in_force = settings_describe(search->plan.settings, SCOPE_MODEL, search->arena);
    for (size_t order = 0; order <= grid_size(grid); order++) {
        Candidate candidate = {.order = order, value_new(search->arena, VALUE_MAP), .in_force = true};
        for (size_t axis = 0; axis < grid->axes.count; axis++) {
            const char *name = arena_format(search->arena, "%s", grid->axes.at[axis].name);
            Text present = value_text(value_get(in_force, name));
            Text value = order ? grid_value(grid, order - 1, axis) : present;
            candidate.in_force &= text_equal(value, present);
            value_add_text(candidate.settings, name, text_copy(search->arena, value));
        }
        if (order == 0 || !candidate.in_force)
            LIST_ADD(&search->candidates, candidate);
    }
}

static bool try_candidate(const Search *search, Candidate *candidate, Error *error)
{
    Settings *settings = settings_copy(search->plan.settings);
    bool ok = settings_restore(settings, candidate->settings, error) &&
              settings_set(settings, TEXT("valuation.simulations"), TEXT("0"), "tune", error) &&
              settings_check(settings, error);
    const Method *method = ok ? method_find(text_of(settings->model.method), false, error) : NULL;
    BacktestPlan plan = {settings,      search->plan.dates, search->plan.date_count, &method, 1,
                         search->until, .quiet = true};
    const Value *backtest = method ? backtest_run(search->portfolio, &plan, search->arena, error) : NULL;
    settings_free(settings);
    candidate->summary = value_first(value_get(backtest, "summary"));
    VALUE_EACH (result, value_get(backtest, "results"))
        if (value_text(value_get(result, "problem")).size)
            candidate->problem = value_text(value_get(result, "problem"));
    return backtest != NULL;
}

static double measure(const Candidate *candidate, const char *key)
{
    return value_real(value_get(candidate->summary, key));
}

static int by_score(const void *a, const void *b)
{
    const Candidate *left = a;
    const Candidate *right = b;
    return left->score != right->score ? COMPARE(left->score, right->score)
                                       : COMPARE(left->order, right->order);
}

// Both parts are in percent: the total's error, and the claims' RMSE above the best candidate's.
static void rank(Search *search)
{
    Candidate *start = search->candidates.at;
    Candidate *end = start + search->candidates.count;
    double most_dates = 0;
    double least_rmse = INFINITY;
    for (const Candidate *candidate = start; candidate < end; candidate++)
        most_dates = fmax(most_dates, measure(candidate, "dates"));
    for (const Candidate *candidate = start; candidate < end; candidate++)
        if (measure(candidate, "dates") == most_dates)
            least_rmse = fmin(least_rmse, measure(candidate, "rmse"));
    for (Candidate *candidate = start; candidate < end; candidate++) {
        double rmse = measure(candidate, "rmse");
        double claims = rmse == least_rmse ? 0 : 100 * (rmse / least_rmse - 1);
        double total = measure(candidate, "mean_absolute_error_percent");
        Judge judge = search->plan.judge;
        candidate->score = (judge == JUDGE_CLAIMS ? 0 : total) + (judge == JUDGE_TOTAL ? 0 : claims);
        if (isnan(candidate->score) || measure(candidate, "dates") < most_dates)
            candidate->score = INFINITY;
    }
    SORT(start, search->candidates.count, by_score);
}

static void describe_candidate(const Candidate *candidate, Value *row)
{
    double rmse = measure(candidate, "rmse");
    VALUE_EACH (setting, candidate->settings)
        value_add_text(row, setting->key.at, setting->text);
    add_rounded(row, "score", candidate->score, 2);
    value_add_real(row, "mean_error_percent", measure(candidate, "mean_error_percent"));
    value_add_real(row, "mean_absolute_error_percent", measure(candidate, "mean_absolute_error_percent"));
    add_money_if(row, "rmse", !isnan(rmse), value_money(value_get(candidate->summary, "rmse")));
    value_add_bool(row, "in_force", candidate->in_force);
    if (candidate->problem.size)
        value_add_text(row, "problem", candidate->problem);
    else
        value_add_null(row, "problem");
}

static Value *describe_search(const Search *search)
{
    const Candidate *best = search->candidates.at;
    Value *tuning = value_new(search->arena, VALUE_MAP);
    value_add_day(tuning, "as_of", search->plan.as_of);
    Value *dates = value_add_list(tuning, "dates");
    for (size_t i = 0; i < search->plan.date_count; i++)
        value_add_day(dates, NULL, search->plan.dates[i]);
    Value *candidates = value_add_list(tuning, "candidates");
    for (size_t i = 0; i < search->candidates.count; i++)
        describe_candidate(&search->candidates.at[i], value_add_map(candidates, NULL));

    Value *settings = value_add_map(tuning, "settings");
    if (!value_get(best->settings, "model.method"))
        value_add_format(settings, "model.method", "%s", search->plan.settings->model.method);
    VALUE_EACH (setting, best->settings)
        value_add_text(settings, setting->key.at, setting->text);
    Value *warnings = value_add_list(tuning, "warnings");
    if (best->problem.size)
        value_add_format(warnings, NULL, "Only %.0f of the %zu backtests could be judged: %s.",
                         measure(best, "dates"), search->plan.date_count, best->problem.at);
    return tuning;
}

static bool run_search(Search *search, Error *error)
{
    if (!choose_dates(search, error))
        return false;
    list_candidates(search);
    for (size_t i = 0; i < search->candidates.count; i++) {
        log_info("trying %zu of %zu", i + 1, search->candidates.count);
        if (!try_candidate(search, &search->candidates.at[i], error))
            return false;
    }
    rank(search);
    Text problem = search->candidates.at[0].problem;
    return isfinite(search->candidates.at[0].score) ||
           fail_input(error, "no backtest could be judged: %s",
                      problem.size ? problem.at : "nothing was paid after their dates");
}

Value *tune_run(Portfolio *portfolio, const TunePlan *plan, Arena *arena, Error *error)
{
    PastPortfolio past = {{.scan = scan_past, .claim_count = portfolio->claim_count}, portfolio, plan->as_of};
    Search search = {&past.portfolio, *plan, .arena = arena};
    Value *tuning = run_search(&search, error) ? describe_search(&search) : NULL;
    free(search.candidates.at);
    buffer_free(&past.history);
    return tuning;
}
