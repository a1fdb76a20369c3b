// The band equations. Over each band's rows, the value then equals what has been paid since plus the value
// now.
#include "xgb.h"

#include "rbnsd/linear.h"

#include <math.h>

static const double longest_life_years =
    10; // of what is left in a band, on average, unless history is longer
static const double least_condition = 1e-6;
static const double least_multiplier = 1e-3;

typedef struct {
    size_t size;
    double *matrix;
    double *paid;
    double *then;       // the weighted shapes of each band's rows
    double *least_fall; // the part of that which the slowest run-off would have used up by now
    double *now;        // the shapes of each band's open claims at the valuation date
} Equations;

static void add_rows(Equations *equations, const Fit *fit)
{
    double fading = log(2) / fit->model->basis->settings->model.xgb.half_life_quarters;
    double life_quarters = fmax(4 * longest_life_years, fit->rows->history_quarters);
    for (size_t i = 0; i < fit->rows->count; i++) {
        const Row *row = &fit->rows->at[i];
        size_t band = fit->bands[i];
        if (!row->quarters_ago) {
            equations->now[band] += row->closed ? 0 : row->weight * fit->shapes[i];
            continue;
        }
        double weight = row->weight * exp(-fading * fmin(row->quarters_ago, 100 / fading));
        equations->paid[band] += weight * row->later[fit->part];
        equations->then[band] += weight * fit->shapes[i];
        equations->least_fall[band] -= weight * fit->shapes[i] * expm1(-row->quarters_ago / life_quarters);
        if (row->last != ROW_NONE)
            equations->matrix[band * equations->size + fit->bands[row->last]] -=
                weight * row->growth * fit->shapes[row->last];
    }
}

// A band whose claims are worth as much now as they were then would solve to any value at all.
static bool bound_run_off(Equations *equations, size_t band)
{
    double *own = &equations->matrix[band * equations->size + band];
    *own += equations->then[band];
    bool bound = *own < equations->least_fall[band];
    *own = equations->then[band] > 0 ? fmax(*own, equations->least_fall[band]) : 1;
    return bound;
}

static double open_value(const Equations *equations, const double *multipliers)
{
    double value = 0;
    for (size_t band = 0; band < equations->size; band++)
        value += equations->now[band] * multipliers[band];
    return value;
}

// How much of the value goes if the oldest band counts only what its claims have been seen to pay.
static double tail_share(Equations *equations, size_t oldest, const double *multipliers)
{
    double *without = NEW(double, equations->size);
    equations->matrix[oldest * equations->size + oldest] = equations->then[oldest];
    (void)linear_solve(equations->matrix, equations->paid, equations->size, without);
    double whole = open_value(equations, multipliers);
    double share = whole > 0 ? fmax(0, 1 - open_value(equations, without) / whole) : 0;
    free(without);
    return fmin(1, share);
}

Tail xgb_solve(Fit *fit)
{
    Arena arena = {0};
    size_t size = fit->xgb->bands.count;
    size_t oldest = fit->xgb->bands.open_count - 1;
    Equations equations = {size,
                           ARENA_NEW(&arena, double, size *size),
                           ARENA_NEW(&arena, double, size),
                           ARENA_NEW(&arena, double, size),
                           ARENA_NEW(&arena, double, size),
                           ARENA_NEW(&arena, double, size)};
    add_rows(&equations, fit);
    Tail tail = {0};
    for (size_t band = 0; band < size; band++)
        tail.runs_on |= bound_run_off(&equations, band) && band == oldest;

    double *multipliers = fit->fitted->multipliers;
    tail.unsolvable = linear_solve(equations.matrix, equations.paid, size, multipliers) < least_condition;
    for (size_t band = 0; band < size; band++)
        multipliers[band] = tail.unsolvable ? 1 : fmax(least_multiplier, multipliers[band]);
    tail.share = tail_share(&equations, oldest, multipliers);
    for (size_t i = 0; i < fit->rows->count; i++)
        fit->values[i] = multipliers[fit->bands[i]] * fit->shapes[i];
    arena_free(&arena);
    return tail;
}
