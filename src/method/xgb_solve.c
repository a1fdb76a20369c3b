// The band equations: over each band's rows, the value then equals what has been paid since plus the value
// now. A band of few or wild claims would solve to anything, so each equation counts by its precision,
// against a belief that neighbouring bands need much the same multiplier.
#include "xgb.h"

#include "rbnsd/linear.h"

#include <math.h>

static const double longest_life_years =
    10; // of what is left in a band, on average, unless history is longer
static const double least_condition = 1e-12;
static const double least_multiplier = 1e-3;

typedef struct {
    double paid;
    double then;       // the weighted shapes of its rows
    double least_fall; // the part of that which the slowest run-off would have used up by now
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

static void add_rows(Equations *equations, const Fit *fit)
{
    const XgbSettings *settings = &fit->model->basis->settings->model.xgb;
    double life_quarters = fmax(4 * longest_life_years, fit->rows->history_quarters);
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
        double precision = pow(shape / fit->fitted->unit + 0.1, -0.4);
        double weight =
            row->weight * precision * exp2(-fmin(row->quarters_ago / settings->half_life_quarters, 30));
        double remaining = row->last == ROW_NONE ? 0 : row->growth * fit->shapes[row->last];
        band->paid += weight * row->later[fit->part];
        band->then += weight * shape;
        band->least_fall -= weight * shape * expm1(-row->quarters_ago / life_quarters);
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

// Ties each band to the next younger one, the more tightly the less precise its own equation is. What a tie
// adds to one equation it takes from the other, so the sum of the equations still holds.
static bool solve_with_ties(Equations *equations, size_t open_count, double usual_step, double *multipliers)
{
    size_t size = equations->size;
    double *tied = arena_copy(&equations->arena, equations->matrix, size * size * sizeof *tied);
    for (size_t band = 0; band < size; band++) {
        const Band *own = &equations->bands[band];
        bool closed = band >= open_count;
        multipliers[band] = own->paid;
        if (band == 0 || band == open_count)
            continue;
        double variance = own->variance * equations->squares[closed] / equations->variances[closed];
        double tie = variance / (usual_step * usual_step * own->then);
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
    Tail tail = {.runs_on = runs_on(&equations, bands->open_count)};
    bound_run_off(&equations);

    double *multipliers = fit->fitted->multipliers;
    tail.unsolvable = !solve_with_ties(&equations, bands->open_count, usual_step, multipliers);
    for (size_t band = 0; band < bands->count; band++)
        multipliers[band] = tail.unsolvable ? 1 : fmax(least_multiplier, multipliers[band]);
    tail.share = tail_share(&equations, bands->open_count - 1, multipliers);
    for (size_t i = 0; i < fit->rows->count; i++)
        fit->values[i] = multipliers[fit->bands[i]] * fit->shapes[i];
    arena_free(&equations.arena);
    return tail;
}
