// The trees. A claim's value at the valuation date is part of its own earlier targets, so trees that learn
// one claim by heart raise it from fit to fit. Until the last fit, each is scored by trees that never saw it.
#include "xgb.h"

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
    return tree_sample_prepare(whole, fit->rows, error) &&
           tree_sample_prepare(&growing->halves[0], fit->rows, error) &&
           tree_sample_prepare(&growing->halves[1], fit->rows, error);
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

// Adds the Tweedie loss on a sample's rows with none of the trees, with the first, with the first two...
static void add_losses(const TreeSample *sample, const Fit *fit, const Ensemble *trees, double *losses)
{
    float power = (float)settings_of(fit)->tweedie_power;
    for (size_t i = 0; i < sample->rows.count; i++) {
        const float *features = matrix_row(&fit->rows->features, sample->rows.at[i]);
        float margin = sample->margins[i];
        for (size_t t = 0;; t++) {
            losses[t] += sample->weights[i] * (sample->labels[i] * expf((1 - power) * margin) / (power - 1) +
                                               expf((2 - power) * margin) / (2 - power));
            if (t == trees->tree_count)
                break;
            const TreeNode *node = trees->trees[t].nodes;
            while (node->left)
                node = &trees->trees[t].nodes[tree_child(node, features)];
            margin += node->value;
        }
    }
}

static size_t count_useful_trees(const Growing *growing, const Fit *fit, const Boost grown[static 2])
{
    size_t count = grown[0].ensemble.tree_count;
    if (count != grown[1].ensemble.tree_count)
        return 0;
    double *losses = NEW(double, count + 1);
    for (size_t half = 0; half < 2; half++)
        add_losses(&growing->halves[half], fit, &grown[1 - half].ensemble, losses);
    size_t best = 0;
    for (size_t t = 1; t <= count; t++)
        best = losses[t] < losses[best] ? t : best;
    free(losses);
    return best;
}

bool xgb_try_trees(Growing *growing, Fit *fit, Error *error)
{
    double trees = settings_of(fit)->trees * trial_share;
    Arena arena = {0};
    Boost grown[2];
    bool ok = true;
    for (size_t half = 0; ok && half < 2; half++)
        ok = boost(&growing->halves[half], fit, trees, trial_pace, &arena, &grown[half], error);
    size_t useful = ok ? count_useful_trees(growing, fit, grown) : 0;
    growing->useful_share = fmin(1, (double)useful / trees);
    for (size_t half = 0; ok && half < 2; half++) {
        grown[half].ensemble.tree_count = useful;
        ok = ensemble_finish(&grown[half].ensemble, &arena) || fail(error, "the trees cannot be cut short");
    }
    for (size_t i = 0; ok && useful && i < fit->rows->count; i++) {
        const Boost *unseen = &grown[1 - half_of(&fit->rows->at[i])];
        fit->shapes[i] *= expf(boost_margin(unseen, matrix_row(&fit->rows->features, i), 0));
    }
    arena_free(&arena);
    return ok;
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
    for (size_t i = 0; i < fit->rows->count; i++)
        fit->shapes[i] =
            fitted->unit * exp(xgb_margin(fitted, matrix_row(&fit->rows->features, i), fit->base_margins[i]));
    return true;
}

void xgb_free_trees(Growing *growing)
{
    tree_sample_free(&growing->whole);
    tree_sample_free(&growing->halves[0]);
    tree_sample_free(&growing->halves[1]);
}
