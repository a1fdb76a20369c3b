// Fits values to targets that themselves hold values, by turns, solving for the level after each fit.
#include "xgb.h"

#include "rbnsd/parallel.h"

#include <math.h>

static const RowLimits row_limits = {.open = 300000, .closed = 80000};

// How far neighbouring multipliers are expected to differ: less, as the shapes they correct get better.
static const double first_step = 0.3;
static const double size_step = 0.15;
static const double tree_step = 0.08;

typedef struct {
    int size_fits;  // before any trees
    int trial_fits; // of trees on half of the claims, before the one that stays
} Schedule;

// Real payments up to the valuation date, and the value then. Real payments are unbiased but noisy, so along
// an open claim's rows they give way, bit by bit, to its values: the lambda-return of reinforcement learning.
static void set_targets(Fit *fit, double look_ahead)
{
    const Row *next = NULL;
    double next_surprise = 0; // of the next row's value over its plain target
    double next_shift = 0;    // of the next row's target over its plain target
    for (size_t i = fit->rows->count; i-- > 0;) {
        const Row *row = &fit->rows->at[i];
        double plain =
            row->later[fit->part] + (row->last == ROW_NONE ? 0 : row->growth * fit->values[row->last]);
        fit->targets[i] = plain;
        if (row->closed) // which of these are kept depends on what followed
            continue;
        if (next && next->claim == row->claim) {
            int quarters = row->quarters_ago - next->quarters_ago;
            double followed = quarters == 1 || look_ahead == 1 ? look_ahead : pow(look_ahead, quarters);
            fit->targets[i] +=
                row->growth / next->growth * (followed * next_shift + (1 - followed) * next_surprise);
        }
        next = row;
        next_surprise = fit->values[i] - plain;
        next_shift = fit->targets[i] - plain;
    }
}

static void set_base_shapes(void *context, size_t first, size_t end)
{
    const Fit *fit = context;
    for (size_t i = first; i < end; i++) {
        fit->base_margins[i] = xgb_row_margin(fit, i);
        fit->shapes[i] = fit->fitted->unit * exp(fit->base_margins[i]);
    }
}

// Each band's level makes its base values add up to its targets.
static void set_levels(Fit *fit)
{
    PartModel *fitted = fit->fitted;
    size_t count = fit->xgb->bands.count;
    double *wanted = NEW(double, count);
    double *given = NEW(double, count);
    memset(fitted->levels, 0, count * sizeof *fitted->levels);
    parallel_ranges(model_threads(fit->model), fit->rows->count, set_base_shapes, fit);
    for (size_t i = 0; i < fit->rows->count; i++) {
        const Row *row = &fit->rows->at[i];
        wanted[fit->bands[i]] += row->quarters_ago ? row->weight * fmax(0, fit->targets[i]) : 0;
        given[fit->bands[i]] += row->quarters_ago ? row->weight * fit->shapes[i] : 0;
    }
    for (size_t band = 0; band < count; band++) {
        wanted[band] = fmax(1e-6, wanted[band] / given[band]);
        fitted->levels[band] = log(wanted[band]);
    }
    for (size_t i = 0; i < fit->rows->count; i++) {
        fit->base_margins[i] += fitted->levels[fit->bands[i]];
        fit->shapes[i] *= wanted[fit->bands[i]];
    }
    free(wanted);
    free(given);
}

// All that moves, for each row of an open claim: the scale on which the settings of the trees are meant.
static double measure_unit(const Rows *rows, Part part, const double *targets)
{
    double sum = 0;
    double weight = 0;
    for (size_t i = 0; i < rows->count; i++)
        if (rows->at[i].quarters_ago) {
            sum += rows->at[i].weight * fmax(0, targets ? targets[i] : rows->at[i].later[part]);
            weight += rows->at[i].closed ? 0 : rows->at[i].weight;
        }
    return sum / weight;
}

static void fit_base(Fit *fit, double look_ahead)
{
    set_targets(fit, look_ahead);
    xgb_fit_size_terms(fit);
    set_levels(fit);
}

static double typical_log_value(const Fit *fit)
{
    double sum = 0;
    double weight = 0;
    for (size_t i = 0; i < fit->rows->count; i++)
        if (!fit->rows->at[i].closed && fit->values[i] > 0) {
            sum += fit->rows->at[i].weight * log(fit->values[i]);
            weight += fit->rows->at[i].weight;
        }
    return weight > 0 ? sum / weight : 0;
}

static bool iterate(Fit *fit, Schedule schedule, size_t claims, Arena *arena, Tail *tail, Error *error)
{
    double look_ahead = fit->model->basis->settings->model.xgb.look_ahead;
    // At first a closed claim is worth what its band has been seen to pay, and all open claims the same.
    set_targets(fit, 1);
    set_levels(fit);
    for (size_t i = 0; i < fit->rows->count; i++)
        if (!fit->rows->at[i].closed)
            fit->shapes[i] = fit->fitted->unit * xgb_taper(fit->xgb, matrix_row(&fit->rows->features, i));
    *tail = xgb_solve(fit, first_step);
    set_targets(fit, 1);
    fit->fitted->unit = fmax(fit->fitted->unit, measure_unit(fit->rows, fit->part, fit->targets));
    for (int i = 0; i < schedule.size_fits; i++) {
        fit_base(fit, 1);
        *tail = xgb_solve(fit, size_step);
    }
    Growing growing = {0};
    bool ok = xgb_start_trees(&growing, fit, claims, error);
    for (int i = 0; ok && i <= schedule.trial_fits; i++) {
        fit_base(fit, i ? look_ahead : 1);
        ok = i < schedule.trial_fits ? xgb_try_trees(&growing, fit, error)
                                     : xgb_grow_trees(&growing, fit, arena, error);
        if (ok)
            *tail = xgb_solve(fit, tree_step);
    }
    fit->fitted->typical = typical_log_value(fit);
    xgb_free_trees(&growing);
    return ok;
}

// The parts are fitted side by side, each into an arena of its own.
typedef struct {
    const Model *model;
    const Rows *rows;
    size_t claims;
    Design design;
    Tail tails[PARTS];
    Arena arenas[PARTS];
} Parts;

static bool fit_part(void *context, size_t part, Error *error)
{
    static const Schedule schedules[PARTS] = {{2, 2}, {1, 1}};
    Parts *parts = context;
    const Rows *rows = parts->rows;
    Xgb *xgb = parts->model->state;
    PartModel *fitted = &xgb->parts[part];
    fitted->levels = ARENA_NEW(&parts->arenas[part], double, xgb->bands.count);
    fitted->multipliers = ARENA_NEW(&parts->arenas[part], double, xgb->bands.count);
    fitted->unit = measure_unit(rows, part, NULL);
    if (fitted->unit == 0)
        return true;
    Arena arena = {0};
    Fit fit = {parts->model,
               xgb,
               rows,
               &parts->design,
               parts->design.bands,
               part,
               fitted,
               .base_margins = ARENA_NEW(&arena, double, rows->count),
               .shapes = ARENA_NEW(&arena, double, rows->count),
               .values = ARENA_NEW(&arena, double, rows->count),
               .targets = ARENA_NEW(&arena, double, rows->count)};
    bool ok = iterate(&fit, schedules[part], parts->claims, &parts->arenas[part], &parts->tails[part], error);
    arena_free(&arena);
    return ok;
}

static bool fit_parts(Model *model, const Rows *rows, const Experience *experience, Error *error)
{
    Parts parts = {model, rows};
    if (!xgb_check_rows(rows, &parts.claims, error))
        return false;
    parts.design = xgb_design(model, rows);
    bool ok = parallel_run(model_threads(model), PARTS, fit_part, &parts, error);
    for (Part part = 0; part < PARTS; part++)
        arena_adopt(&model->arena, &parts.arenas[part]);
    xgb_free_design(&parts.design);
    return ok && xgb_judge_tail(model, experience, parts.tails[PART_PAYMENTS], error);
}

// A year beyond the longest closure seen. Without an end, a band of closed claims would never run off.
static double longest_closure_days(const Rows *rows)
{
    double longest = 0;
    for (size_t i = 0; i < rows->count; i++)
        if (rows->at[i].closed)
            longest = fmax(longest, matrix_row(&rows->features, i)[FEATURE_DAYS_IN_STATUS]);
    return longest + DAYS_PER_YEAR;
}

bool xgb_fit(Model *model, const Training *training, Error *error)
{
    Rows rows = rows_build(model, training, row_limits);
    Xgb *xgb = model->state = ARENA_NEW(&model->arena, Xgb, 1);
    *xgb = (Xgb){.bands = bands_make(&rows, &model->arena),
                 .closed_days = longest_closure_days(&rows),
                 .has_horizon = model->basis->settings->model.horizon_years > 0,
                 .from_loss_runs = rows.from_loss_runs};
    bool ok = fit_parts(model, &rows, &training->experience, error);
    value_add_integer(model->summary, "rows", (int64_t)rows.count);
    value_add_integer(model->summary, "bands", (int64_t)xgb->bands.count);
    rows_free(&rows);
    return ok;
}
