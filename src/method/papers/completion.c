#include "completion.h"

#include "rbnsd/gamma.h"
#include "rbnsd/triangle.h"

#include <math.h>

enum { TRIANGLES = 1000, SHAPES = 241, SHAPES_PER_LOG = 12, UNIT_SHAPE = 84 };

typedef struct {
    Model *model;
    const Training *training;
    int period;
    Arena arena;
    IndividualGlm glm;
    double dispersion;
    double quantile_ratios[SHAPES]; // of a gamma distribution to its mean, by the logarithm of its shape
    // By accident period, the latest first: Mack's factor to ultimate less 1, or an open claim's expected
    // payments.
    double by_origin[MAX_PERIODS + 1];
} Completer;

static void tabulate_quantiles(Completer *completer)
{
    for (int i = 0; i < SHAPES; i++) {
        double shape = exp((double)(i - UNIT_SHAPE) / SHAPES_PER_LOG);
        completer->quantile_ratios[i] =
            gamma_quantile(shape, paper_settings_of(completer->model)->quantile) / shape;
    }
}

// Of over-dispersed Poisson payments, taken as gamma.
static double payment_quantile(const Completer *completer, double mean)
{
    if (!(mean > 0 && completer->dispersion > 0))
        return mean;
    double place =
        fmin(fmax(log(mean / completer->dispersion) * SHAPES_PER_LOG + UNIT_SHAPE, 0), SHAPES - 1.001);
    const double *ratios = &completer->quantile_ratios[(int)place];
    return mean * (ratios[0] + (place - floor(place)) * (ratios[1] - ratios[0]));
}

// Cumulative net payments by accident period. Where history starts with snapshots, the cells before are
// unknown.
static Triangle build_triangle(Completer *completer)
{
    double(*paid)[MAX_PERIODS + 1] = arena_new(&completer->arena, MAX_PERIODS + 1, sizeof *paid);
    int oldest = 0;
    int earliest_end = 0;
    for (Development development = {completer->model, completer->training, completer->period};
         development_next(&development);) {
        for (int end = 0; end < development.count; end++)
            paid[development.accident_period][end] +=
                development.weight * outcome_net(&development.outcomes[end]);
        oldest = MAX(oldest, development.accident_period);
        earliest_end = MAX(earliest_end, development.count - 1);
    }
    // Accidents from before the first report are only their late-reported few.
    if (!completer->training->experience.has_opening_balances)
        oldest = earliest_end;
    Triangle triangle = triangle_new(&completer->arena, (size_t)oldest + 1, (size_t)oldest + 1);
    for (int origin = oldest; origin >= 0; origin--) {
        double cumulative = 0;
        for (int end = MIN(origin, earliest_end); end >= 0; end--)
            triangle_row(&triangle, (size_t)(oldest - origin))[origin - end] = cumulative +=
                paid[origin][end];
    }
    return triangle;
}

static double paid_so_far(const Development *development)
{
    double paid = 0;
    for (int end = 0; end < development->count; end++)
        paid += outcome_net(&development->outcomes[end]);
    return paid;
}

// The factors come from all claims, but develop the open ones alone.
static void fit_to_open_claims(Completer *completer)
{
    double open[MAX_PERIODS + 1] = {0};
    double all[MAX_PERIODS + 1] = {0};
    for (Development development = {completer->model, completer->training, completer->period};
         development_next(&development);) {
        double paid = development.weight * paid_so_far(&development);
        all[development.accident_period] += paid;
        open[development.accident_period] += development.outcomes[0].closed ? 0 : paid;
    }
    bool rescale = paper_settings_of(completer->model)->mack_rescale;
    double implied = 0;
    double given = 0;
    for (int origin = 0; origin <= MAX_PERIODS; origin++) {
        implied += all[origin] * completer->by_origin[origin];
        completer->by_origin[origin] *= rescale && open[origin] > 0 ? all[origin] / open[origin] : 1;
        given += open[origin] * completer->by_origin[origin];
    }
    if (implied > 0 && given < 0.8 * implied)
        model_warn(completer->model,
                   "%s multiplies what open claims have paid so far, which gives them %.0f%% of the "
                   "development that its factors imply. Expect too low a reserve%s.",
                   completer->model->method->name, 100 * given / implied,
                   rescale ? "" : ", or set papers.mack_rescale");
}

static bool prepare_mack(Completer *completer, Error *error)
{
    Triangle triangle = build_triangle(completer);
    if (triangle.origins < 3)
        return fail_input(error, "the history is too short: a bootstrap of the triangle needs three %ss",
                          period_name(completer->period));
    Projection projection;
    TriangleModel bootstrap = {FAMILY_ODP, .simulations = TRIANGLES, .seed = seed_of(completer->model)};
    if (!triangle_bootstrap(&triangle, &bootstrap, &completer->arena, &projection, error))
        return fail_at(error, "its triangle by accident %s", period_name(completer->period));
    double to_ultimate = 1;
    for (size_t age = triangle.ages; age-- > 0;) {
        double factors[TRIANGLES];
        for (size_t i = 0; i < TRIANGLES; i++) {
            double factor = projection.factor_draws[i * triangle.ages + age];
            factors[i] = isfinite(factor) ? factor : 1;
        }
        SORT(factors, TRIANGLES, smallest_first);
        to_ultimate *= factors[(size_t)(paper_settings_of(completer->model)->quantile * TRIANGLES)];
        completer->by_origin[age] = to_ultimate - 1;
    }
    fit_to_open_claims(completer);
    return true;
}

typedef struct {
    double claims, paid;
} Cell;

// Payments per reported claim, on accident period and development period.
static bool fit_cells(Completer *completer, Cell (*cells)[MAX_PERIODS], int origins, Glm *glm, Error *error)
{
    GlmData data = {2 * (size_t)origins};
    for (int origin = 0; origin < origins; origin++) {
        for (int age = 0; age <= origin; age++) {
            const Cell *cell = &cells[origin][age];
            GlmTerm terms[] = {{(size_t)origin, 1}, {(size_t)(origins + age), 1}};
            if (cell->claims > 0)
                glm_data_add(&data, terms, 2, fmax(cell->paid, 0), 1, log(cell->claims));
        }
    }
    bool done = glm_fit(&data, &(GlmSettings){GLM_QUASI_POISSON}, &completer->arena, glm, error);
    if (done && glm->rows <= glm->rank)
        done = fail_input(error, "the history is too short: a GLM on the triangle needs three %ss",
                          period_name(completer->period));
    glm_data_free(&data);
    return done;
}

static bool prepare_collective(Completer *completer, Error *error)
{
    Cell(*cells)[MAX_PERIODS] = arena_new(&completer->arena, MAX_PERIODS, sizeof *cells);
    double open[MAX_PERIODS] = {0};
    int origins = 1;
    for (Development development = {completer->model, completer->training, completer->period};
         development_next(&development);) {
        int origin = development.accident_period;
        if (origin == MAX_PERIODS)
            continue;
        origins = MAX(origins, origin + 1);
        open[origin] += development.outcomes[0].closed ? 0 : development.weight;
        bool opening_balance = development.report_period >= development.count;
        for (int end = development.past_horizon; end < development.count - opening_balance; end++) {
            cells[origin][origin - end].claims += development.weight;
            cells[origin][origin - end].paid += development.weight * outcome_net(&development.outcomes[end]);
        }
    }
    Glm glm;
    if (!fit_cells(completer, cells, origins, &glm, error))
        return false;
    completer->dispersion = glm.dispersion;
    bool seen[MAX_PERIODS] = {0};
    for (int origin = origins - 1; origin >= 0; origin--) {
        for (int age = 0; age < origins; age++) {
            seen[age] |= age <= origin && cells[origin][age].claims > 0;
            GlmTerm terms[] = {{(size_t)origin, 1}, {(size_t)(origins + age), 1}};
            Day middle = completer->model->basis->as_of +
                         (Day)((age - origin - 0.5) * completer->period * DAYS_PER_YEAR / 4);
            if (age > origin && seen[age] && open[origin] > 0)
                completer->by_origin[origin] += glm_predict(&glm, terms, 2, 0) *
                                                cells[origin][origin].claims / open[origin] *
                                                basis_price(completer->model->basis, middle);
        }
    }
    return true;
}

static bool prepare(Completer *completer, Completion completion, Error *error)
{
    if (completion == COMPLETE_NONE || completion == COMPLETE_TRUTH)
        return true;
    if (completion == COMPLETE_MACK)
        return prepare_mack(completer, error);
    tabulate_quantiles(completer);
    if (completion == COMPLETE_COLLECTIVE)
        return prepare_collective(completer, error);
    bool done = individual_glm_fit(completer->model, completer->training, PAYMENTS_QUASI_POISSON,
                                   &completer->glm, error);
    completer->dispersion = completer->glm.dispersion;
    return done;
}

static double complete_by_glm(const Completer *completer, const Position *position, bool by_period)
{
    double means[MAX_PERIODS];
    size_t count = individual_glm_project(&completer->glm, completer->model, position, means);
    double total = 0;
    for (size_t i = 0; i < count; i++)
        total += by_period ? payment_quantile(completer, means[i]) : means[i];
    return by_period ? total : payment_quantile(completer, total);
}

static double complete(const Completer *completer, Completion completion, Development *development)
{
    const Basis *basis = completer->model->basis;
    const Position *position = claim_at(&development->claim, basis->as_of);
    Day horizon = basis_horizon(basis, position);
    if (horizon <= basis->as_of)
        return completion == COMPLETE_NONE && !position->closed ? NAN : 0;
    if (completion == COMPLETE_TRUTH) {
        Money paid = position_net_paid(position);
        return money_units(position_net_paid(claim_at(&development->claim, horizon)) - paid);
    }
    if (completion == COMPLETE_BY_PERIOD)
        return complete_by_glm(completer, position, true);
    if (position->closed || completion == COMPLETE_NONE)
        return position->closed ? 0 : NAN;
    if (completion == COMPLETE_INDIVIDUAL)
        return complete_by_glm(completer, position, false);
    if (completion == COMPLETE_COLLECTIVE)
        return payment_quantile(completer, completer->by_origin[development->accident_period]);
    return paid_so_far(development) * completer->by_origin[development->accident_period];
}

double *complete_claims(Model *model, const Training *training, Completion completion, Error *error)
{
    Completer completer = {model, training, basis_period(model->basis, PERIOD_YEAR)};
    double *amounts = prepare(&completer, completion, error) ? NEW(double, training->count) : NULL;
    for (size_t i = 0; amounts && i < training->count; i++)
        amounts[i] = NAN;
    for (Development development = {model, training, completer.period};
         amounts && development_next(&development);)
        amounts[development.index] = complete(&completer, completion, &development);
    arena_free(&completer.arena);
    return amounts;
}

bool check_closed_claim_count(size_t count, Error *error)
{
    return count >= LEAST_ROWS ||
           fail_input(error, "it needs %d closed claims, and there are %zu", LEAST_ROWS, count);
}
