// The band equations: over each band's rows, the value then equals what has been paid since plus the value
// now. A band of few or wild claims would solve to anything, so it leans on its neighbours.
#include "xgb.h"

#include "rbnsd/linear.h"

#include <math.h>

static const double longest_life_years =
    10; // of what is left in a band, on average, unless history is longer
static const double closure_share =
    0.9; // the oldest claims run off at least this fast, for how fast they close
static const double case_reserve_error = 0.3; // of the oldest claims together, as a rule
static const double small_value = 0.1;        // in units; no row is more precise than one of this value
static const double least_condition = 1e-12;
static const double least_multiplier = 1e-3;

typedef struct {
    double paid;
    double then;       // the weighted shapes of its rows
    double least_fall; // the part of that which the slowest run-off would have used up by now
    double closing;    // the part that closures have used up, less what prices have added
    double now;        // the shapes of its open claims at the valuation date
    double variance;   // of the equation, before the dispersion
} Band;

typedef struct {
    size_t size;
    Band *bands;
    double *matrix;
    double squares[2], variances[2]; // seen and expected, by status: their ratio is the dispersion
    Arena arena;
} Equations;

// A claim's rows in one band share their outcome, so they count as one observation.
typedef struct {
    double residual, spread;
} Run;

static void end_run(Equations *equations, size_t band, bool closed, Run *run)
{
    equations->bands[band].variance += run->spread * run->spread;
    equations->variances[closed] += run->spread * run->spread;
    equations->squares[closed] += run->residual * run->residual;
    *run = (Run){0};
}

// Of the rows so many quarters ago.
typedef struct {
    double recency;
    double slowest_change; // of a unit of value by now, at the slowest run-off
} Age;

static const Age *list_ages(const Fit *fit, Arena *arena)
{
    double half_life = fit->model->basis->settings->model.xgb.half_life_quarters;
    double life_quarters = fmax(4 * longest_life_years, fit->rows->history_quarters);
    Age *ages = ARENA_NEW(arena, Age, (size_t)fit->rows->most_quarters_ago + 1);
    for (int ago = 0; ago <= fit->rows->most_quarters_ago; ago++)
        ages[ago] = (Age){exp2(-fmin(ago / half_life, 30)), expm1(-ago / life_quarters)};
    return ages;
}

static void add_rows(Equations *equations, const Fit *fit)
{
    const XgbSettings *settings = &fit->model->basis->settings->model.xgb;
    const Age *ages = list_ages(fit, &equations->arena);
    Run run = {0};
    for (size_t i = 0; i < fit->rows->count; i++) {
        const Row *row = &fit->rows->at[i];
        Band *band = &equations->bands[fit->bands[i]];
        double shape = fit->shapes[i];
        if (!row->quarters_ago) {
            band->now += row->closed ? 0 : row->weight * shape;
            continue;
        }
        // As in a Tweedie fit, a row counts by its value over its variance.
        double precision = pow(shape / fit->fitted->unit + small_value, 1 - settings->tweedie_power);
        double weight = row->weight * precision * ages[row->quarters_ago].recency;
        double remaining = row->last == ROW_NONE ? 0 : row->growth * fit->shapes[row->last];
        band->paid += weight * row->later[fit->part];
        band->then += weight * shape;
        band->least_fall -= weight * shape * ages[row->quarters_ago].slowest_change;
        bool still_open = row->last != ROW_NONE && !fit->rows->at[row->last].closed;
        band->closing += weight * shape * (still_open ? 1 - row->growth : 1);
        equations->matrix[fit->bands[i] * equations->size + fit->bands[i]] += weight * shape;
        if (row->last != ROW_NONE)
            equations->matrix[fit->bands[i] * equations->size + fit->bands[row->last]] -= weight * remaining;

        run.residual += weight * (shape - row->later[fit->part] - remaining);
        run.spread += weight * sqrt(shape / precision);
        if (i + 1 == fit->rows->count || row[1].claim != row->claim || !row[1].quarters_ago ||
            fit->bands[i + 1] != fit->bands[i])
            end_run(equations, fit->bands[i], row->closed, &run);
    }
}

// Claims that have paid more are worth more, but it does not follow that a claim gains by paying. Among
// younger claims the next band's level sees to that. The oldest have no next band, so their run-off must keep
// up with their closures.
static void bound_growth(Equations *equations, size_t oldest)
{
    double *own = &equations->matrix[oldest * equations->size + oldest];
    *own = fmax(*own, closure_share * equations->bands[oldest].closing);
}

// Whether the oldest tenth of the open claims' value has fallen by less than the slowest run-off.
static bool runs_on(const Equations *equations, size_t open_count)
{
    double whole = 0;
    for (size_t band = 0; band < open_count; band++)
        whole += equations->bands[band].then;
    size_t first = open_count;
    for (double held = 0; first > 0 && held < whole / 10;)
        held += equations->bands[--first].then;
    double spare = 0;
    for (size_t band = first; band < open_count; band++) {
        spare -= equations->bands[band].least_fall;
        for (size_t later = first; later < open_count; later++)
            spare += equations->matrix[band * equations->size + later];
    }
    return spare < 0;
}

// Claims that are worth as much now as they were then would leave their value open.
static void bound_run_off(Equations *equations)
{
    for (size_t band = 0; band < equations->size; band++) {
        double *own = &equations->matrix[band * equations->size + band];
        *own = fmax(*own, equations->bands[band].least_fall);
    }
}

// The multiplier at which the oldest band's values add up to its case reserves; 0 unless nearly all have one.
static double case_multiplier(const Fit *fit, size_t oldest)
{
    double case_reserves = 0;
    double estimated = 0;
    double all = 0;
    for (size_t i = 0; fit->part == PART_PAYMENTS && i < fit->rows->count; i++) {
        if (fit->bands[i] != oldest)
            continue;
        const float *features = matrix_row(&fit->rows->features, i);
        double weight = fit->rows->at[i].weight;
        case_reserves += weight * features[FEATURE_CASE_RESERVE];
        estimated += features[FEATURE_CASE_RESERVE] > 0 ? weight * fit->shapes[i] : 0;
        all += weight * fit->shapes[i];
    }
    return estimated > 0.8 * all ? case_reserves / estimated : 0;
}

static double variance_of(const Equations *equations, size_t band, bool closed)
{
    double dispersion = equations->squares[closed] / equations->variances[closed];
    return equations->bands[band].variance * dispersion;
}

// Where the history says little of the tail, the handlers' view of it counts for more.
static void lean_on_case_reserves(Equations *equations, size_t oldest, double multiplier)
{
    double usual_error = case_reserve_error * multiplier;
    double *own = &equations->matrix[oldest * equations->size + oldest];
    double tie = variance_of(equations, oldest, false) / (usual_error * usual_error * *own);
    *own += tie;
    equations->bands[oldest].paid += tie * multiplier;
}

// Ties each band to the next younger one, the more tightly the less precise its own equation is. What a tie
// adds to one equation it takes from the other, so the sum of the equations still holds.
static bool solve_with_ties(Equations *equations, size_t open_count, double usual_step, double *multipliers)
{
    size_t size = equations->size;
    double *tied = arena_copy(&equations->arena, equations->matrix, size * size * sizeof *tied);
    for (size_t band = 0; band < size; band++) {
        const Band *own = &equations->bands[band];
        multipliers[band] = own->paid;
        if (band == 0 || band == open_count)
            continue;
        double tie = variance_of(equations, band, band >= open_count) / (usual_step * usual_step * own->then);
        tied[band * size + band] += tie;
        tied[(band - 1) * size + band - 1] += tie;
        tied[band * size + band - 1] -= tie;
        tied[(band - 1) * size + band] -= tie;
    }
    return linear_solve(tied, multipliers, size, multipliers) >= least_condition;
}

static double open_value(const Equations *equations, const double *multipliers)
{
    double value = 0;
    for (size_t band = 0; band < equations->size; band++)
        value += equations->bands[band].now * multipliers[band];
    return value;
}

// How much of the value goes if the oldest band counts only what its claims have been seen to pay.
static double tail_share(Equations *equations, size_t oldest, const double *multipliers)
{
    double *without = ARENA_NEW(&equations->arena, double, equations->size);
    for (size_t band = 0; band < equations->size; band++)
        without[band] = equations->bands[band].paid;
    equations->matrix[oldest * equations->size + oldest] = equations->bands[oldest].then;
    double whole = open_value(equations, multipliers);
    if (whole <= 0 || linear_solve(equations->matrix, without, equations->size, without) < least_condition)
        return 0;
    return fmin(1, fmax(0, 1 - open_value(equations, without) / whole));
}

Tail xgb_solve(Fit *fit, double usual_step)
{
    const Bands *bands = &fit->xgb->bands;
    Equations equations = {bands->count};
    equations.bands = ARENA_NEW(&equations.arena, Band, bands->count);
    equations.matrix = ARENA_NEW(&equations.arena, double, bands->count * bands->count);
    add_rows(&equations, fit);
    size_t oldest = bands->open_count - 1;
    bound_growth(&equations, oldest);
    Tail tail = {.runs_on = runs_on(&equations, bands->open_count)};
    bound_run_off(&equations);
    Band as_seen = equations.bands[oldest];
    double anchor = case_multiplier(fit, oldest);
    if (anchor > 0)
        lean_on_case_reserves(&equations, oldest, anchor);

    double *multipliers = fit->fitted->multipliers;
    tail.unsolvable = !solve_with_ties(&equations, bands->open_count, usual_step, multipliers);
    for (size_t band = 0; band < bands->count; band++)
        multipliers[band] = tail.unsolvable ? 1 : fmax(least_multiplier, multipliers[band]);
    equations.bands[oldest] = as_seen;
    tail.share = tail_share(&equations, oldest, multipliers);
    for (size_t i = 0; i < fit->rows->count; i++)
        fit->values[i] = multipliers[fit->bands[i]] * fit->shapes[i];
    arena_free(&equations.arena);
    return tail;
}
