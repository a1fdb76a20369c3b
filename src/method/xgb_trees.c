// The trees. A claim's value at the valuation date is part of its own earlier targets, so trees that learn
// one claim by heart raise it from fit to fit. Until the last fit, each is scored by trees that never saw it.
#include "xgb.h"

#include "rbnsd/parallel.h"

#include <math.h>

enum { ROWS_A_CLAIM = 4 };

// A trial grows fewer trees, with longer steps.
static const double trial_share = 1.0 / 3;
static const double trial_pace = 2;

static size_t half_of(const Row *row)
{
    return row->claim % 2;
}

static const XgbSettings *settings_of(const Fit *fit)
{
    return &fit->model->basis->settings->model.xgb;
}

// A Tweedie loss weighs a row by its value, until one large claim could fill a leaf. This levels that off.
static void restrain_large_claims(TreeSample *sample, const Fit *fit)
{
    static const double large = 2; // in units
    for (size_t i = 0; i < sample->rows.count; i++) {
        double excess = fit->shapes[sample->rows.at[i]] / (large * fit->fitted->unit);
        sample->weights[i] *= excess > 1 ? (float)pow(excess, settings_of(fit)->tweedie_power - 2) : 1;
    }
}

typedef struct {
    Growing *growing;
    const Rows *rows;
} Preparing;

static bool prepare_sample(void *context, size_t index, Error *error)
{
    const Preparing *preparing = context;
    Growing *growing = preparing->growing;
    return tree_sample_prepare(index ? &growing->halves[index - 1] : &growing->whole, preparing->rows, error);
}

bool xgb_start_trees(Growing *growing, const Fit *fit, size_t claims, Error *error)
{
    TreeSample *whole = &growing->whole;
    double *importance = NEW(double, fit->rows->count);
    for (size_t i = 0; i < fit->rows->count; i++)
        importance[i] = fit->rows->at[i].quarters_ago ? sqrt(fit->shapes[i]) : 0;
    tree_sample_draw(whole, fit->rows, importance,
                     MIN((size_t)settings_of(fit)->tree_rows, ROWS_A_CLAIM * claims),
                     (uint64_t)fit->model->basis->settings->model.seed);
    free(importance);
    restrain_large_claims(whole, fit);
    for (size_t half = 0; half < 2; half++)
        growing->halves[half].weights = NEW(float, whole->rows.count);
    for (size_t i = 0; i < whole->rows.count; i++) {
        TreeSample *half = &growing->halves[half_of(&fit->rows->at[whole->rows.at[i]])];
        half->weights[half->rows.count] = whole->weights[i];
        LIST_ADD(&half->rows, whole->rows.at[i]);
    }
    growing->useful_share = 1;
    return parallel_run(model_threads(fit->model), 3, prepare_sample, &(Preparing){growing, fit->rows},
                        error);
}

static bool boost(const TreeSample *sample, const Fit *fit, double trees, double pace, Arena *arena,
                  Boost *grown, Error *error)
{
    for (size_t i = 0; i < sample->rows.count; i++) {
        sample->labels[i] = (float)(fmax(0, fit->targets[sample->rows.at[i]]) / fit->fitted->unit);
        sample->margins[i] = (float)fit->base_margins[sample->rows.at[i]];
    }
    const XgbSettings *xgb = settings_of(fit);
    BoostSettings settings = {.objective = BOOST_TWEEDIE,
                              .tweedie_power = xgb->tweedie_power,
                              .trees = (int)fmax(1, round(trees)),
                              .depth = xgb->depth,
                              .learning_rate = fmin(1, xgb->learning_rate * pace),
                              .min_child_weight = xgb->min_child_weight,
                              .lambda = xgb->lambda,
                              .row_share = 0.7,
                              .column_share = 0.7,
                              .seed = (uint64_t)fit->model->basis->settings->model.seed};
    return tree_sample_fit(sample, &fit->model->schema, &settings, arena, grown, error);
}

// Trees grown on each half of the claims.
typedef struct {
    const Growing *growing;
    const Fit *fit;
    double trees;
    Boost grown[2];
    double *losses[2]; // on each half's rows, of the other's trees: none, the first, the first two...
    Arena arenas[2];
} Trial;

static bool grow_half(void *context, size_t half, Error *error)
{
    Trial *trial = context;
    return boost(&trial->growing->halves[half], trial->fit, trial->trees, trial_pace, &trial->arenas[half],
                 &trial->grown[half], error);
}

static void measure_tweedie_losses(void *context, size_t half)
{
    Trial *trial = context;
    const TreeSample *sample = &trial->growing->halves[half];
    const Ensemble *trees = &trial->grown[1 - half].ensemble;
    double *losses = trial->losses[half] = ARENA_NEW(&trial->arenas[half], double, trees->tree_count + 1);
    float *leaves = ARENA_NEW(&trial->arenas[half], float, trees->tree_count + 1);
    float power = (float)settings_of(trial->fit)->tweedie_power;
    for (size_t i = 0; i < sample->rows.count; i++) {
        ensemble_leaves(trees, matrix_row(&trial->fit->rows->features, sample->rows.at[i]), leaves);
        float margin = sample->margins[i];
        float label = sample->labels[i];
        for (size_t t = 0; t <= trees->tree_count; margin += leaves[t++]) {
            float observed = label * expf((1 - power) * margin) / (power - 1);
            losses[t] += sample->weights[i] * (observed + expf((2 - power) * margin) / (2 - power));
        }
    }
}

static size_t count_useful_trees(Trial *trial)
{
    size_t count = trial->grown[0].ensemble.tree_count;
    if (count != trial->grown[1].ensemble.tree_count)
        return 0;
    parallel_each(model_threads(trial->fit->model), 2, measure_tweedie_losses, trial);
    double **losses = trial->losses;
    size_t best = 0;
    for (size_t t = 1; t <= count; t++)
        best = losses[0][t] + losses[1][t] < losses[0][best] + losses[1][best] ? t : best;
    return best;
}

static void correct_shapes(void *context, size_t first, size_t end)
{
    const Trial *trial = context;
    const Fit *fit = trial->fit;
    for (size_t i = first; i < end; i++) {
        const Boost *unseen = &trial->grown[1 - half_of(&fit->rows->at[i])];
        fit->shapes[i] *= expf(boost_margin(unseen, matrix_row(&fit->rows->features, i), 0));
    }
}

bool xgb_try_trees(Growing *growing, Fit *fit, Error *error)
{
    Trial trial = {growing, fit, settings_of(fit)->trees * trial_share};
    bool ok = parallel_run(model_threads(fit->model), 2, grow_half, &trial, error);
    size_t useful = ok ? count_useful_trees(&trial) : 0;
    growing->useful_share = fmin(1, (double)useful / trial.trees);
    for (size_t half = 0; ok && half < 2; half++) {
        trial.grown[half].ensemble.tree_count = useful;
        ok = ensemble_finish(&trial.grown[half].ensemble, &trial.arenas[half]) ||
             fail(error, "the trees cannot be cut short");
    }
    if (ok && useful)
        parallel_ranges(model_threads(fit->model), fit->rows->count, correct_shapes, &trial);
    arena_free(&trial.arenas[0]);
    arena_free(&trial.arenas[1]);
    return ok;
}

static void set_shapes(void *context, size_t first, size_t end)
{
    const Fit *fit = context;
    for (size_t i = first; i < end; i++)
        fit->shapes[i] = fit->fitted->unit * exp(xgb_margin(fit->fitted, matrix_row(&fit->rows->features, i),
                                                            fit->base_margins[i]));
}

bool xgb_grow_trees(const Growing *growing, Fit *fit, Arena *arena, Error *error)
{
    const TreeSample *sample = &growing->whole;
    PartModel *fitted = fit->fitted;
    if (!boost(sample, fit, settings_of(fit)->trees * growing->useful_share, 1, arena, &fitted->trees, error))
        return false;
    fitted->ceiling = 0;
    for (size_t i = 0; i < sample->rows.count; i++) {
        const float *features = matrix_row(&fit->rows->features, sample->rows.at[i]);
        fitted->ceiling = fmax(fitted->ceiling, boost_margin(&fitted->trees, features, sample->margins[i]));
    }
    parallel_ranges(model_threads(fit->model), fit->rows->count, set_shapes, fit);
    return true;
}

void xgb_free_trees(Growing *growing)
{
    tree_sample_free(&growing->whole);
    tree_sample_free(&growing->halves[0]);
    tree_sample_free(&growing->halves[1]);
}
