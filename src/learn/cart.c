// Cost-complexity pruning, and forests.
#include "grower.h"

#include <assert.h>
#include <math.h>

// Cross-validation tries costs that fall geometrically from the variance of the labels to a millionth of it.
enum { COSTS = 48 };
static const double COST_STEP = 0.75;

// For each node, what the best subtree under it gains after paying for its leaves. Zero means prune here.
static void find_profits(const Grower *grower, double cost, double *profits)
{
    double leaf_cost = cost * grower->nodes.at[0].cover;
    for (size_t i = grower->nodes.count; i-- > 0;) {
        int left = grower->nodes.at[i].left;
        profits[i] =
            left ? fmax(grower->splits.at[i].gain - leaf_cost + profits[left] + profits[left + 1], 0) : 0;
    }
}

static double pruned_error(const Grower *grower, int node, const double *profits, const double *errors)
{
    int left = grower->nodes.at[node].left;
    if (profits[node] == 0)
        return errors[node];
    return pruned_error(grower, left, profits, errors) + pruned_error(grower, left + 1, profits, errors);
}

static void add_held_out_errors(const Grower *grower, const uint32_t *rows, size_t count, double variance,
                                double totals[COSTS])
{
    double *errors = NEW(double, grower->nodes.count); // if the node were a leaf
    double *profits = NEW(double, grower->nodes.count);
    for (size_t i = 0; i < count; i++) {
        for (int node = 0;; node = grower_child(grower, node, rows[i])) {
            double miss = (double)grower->labels[rows[i]] - grower->nodes.at[node].value;
            errors[node] += grower->data->weights[rows[i]] * miss * miss;
            if (!grower->nodes.at[node].left)
                break;
        }
    }
    for (int k = 0; k < COSTS; k++) {
        find_profits(grower, variance * pow(COST_STEP, k), profits);
        totals[k] += pruned_error(grower, 0, profits, errors);
    }
    free(errors);
    free(profits);
}

static double label_variance(const Grower *grower, const uint32_t *rows, size_t count)
{
    double total = 0, sum = 0, squares = 0;
    for (size_t i = 0; i < count; i++) {
        double weight = grower->data->weights[rows[i]];
        double label = grower->labels[rows[i]];
        total += weight;
        sum += weight * label;
        squares += weight * label * label;
    }
    return fmax(squares - sum * sum / total, 0) / total;
}

static double cross_validate(Grower *grower, uint32_t *rows, size_t count, size_t folds)
{
    double variance = label_variance(grower, rows, count);
    double totals[COSTS] = {0};
    uint32_t *training = NEW(uint32_t, count);
    random_shuffle(&grower->random, rows, count, sizeof *rows);
    for (size_t fold = 0; fold < folds; fold++) {
        size_t from = count * fold / folds;
        size_t to = count * (fold + 1) / folds;
        memcpy(training, rows, from * sizeof *rows);
        memcpy(training + from, rows + to, (count - to) * sizeof *rows);
        grower_grow(grower, training, count - (to - from));
        add_held_out_errors(grower, rows + from, to - from, variance, totals);
    }
    free(training);
    int best = 0;
    for (int k = 1; k < COSTS; k++)
        best = totals[k] < totals[best] ? k : best;
    return variance * pow(COST_STEP, best);
}

// Copies the nodes that pruning leaves, with their values times `scale`.
static Tree keep_tree(const Grower *grower, double cost, double scale, Arena *arena)
{
    double *profits = NEW(double, grower->nodes.count);
    TreeNode *nodes = NEW(TreeNode, grower->nodes.count);
    int *sources = NEW(int, grower->nodes.count);
    find_profits(grower, cost, profits);
    size_t count = 1;
    for (size_t i = 0; i < count; i++) {
        nodes[i] = grower->nodes.at[sources[i]];
        nodes[i].value = (float)(nodes[i].value * scale);
        int left = nodes[i].left;
        nodes[i].left = profits[sources[i]] > 0 ? (int)count : 0;
        if (nodes[i].left) {
            sources[count++] = left;
            sources[count++] = left + 1;
        }
    }
    Tree tree = {arena_copy(arena, nodes, count * sizeof *nodes), count};
    free(profits);
    free(nodes);
    free(sources);
    return tree;
}

static void finish(Ensemble *ensemble, Grower *grower, Arena *arena)
{
    bool sound = ensemble_finish(ensemble, arena);
    assert(sound);
    grower_free(grower);
}

void cart_fit(const CartData *data, const float *labels, const CartSettings *settings, Arena *arena,
              Ensemble *tree)
{
    Grower grower = {data,
                     labels,
                     (size_t)MAX(settings->min_leaf_rows, 1),
                     settings->depth > 0 ? MIN(settings->depth, TREE_MAX_DEPTH) : TREE_MAX_DEPTH,
                     data->columns,
                     .random = random_stream(settings->seed, 0)};
    size_t count = 0;
    uint32_t *rows = cart_data_rows(data, &count);
    size_t folds = MIN((size_t)settings->folds, count);
    double cost = folds > 1 ? cross_validate(&grower, rows, count, folds) : settings->cost;
    grower_grow(&grower, rows, count);
    *tree = (Ensemble){ARENA_NEW(arena, Tree, 1), 1, data->columns};
    tree->trees[0] = keep_tree(&grower, cost, 1, arena);
    finish(tree, &grower, arena);
    free(rows);
}

void forest_fit(const CartData *data, const float *labels, const ForestSettings *settings, Arena *arena,
                Ensemble *forest)
{
    size_t tried = (size_t)fmax(1, round(settings->column_share * (double)data->columns));
    Grower grower = {data,           labels, (size_t)MAX(settings->min_leaf_rows, 1),
                     TREE_MAX_DEPTH, tried,  settings->extra};
    size_t count = 0;
    uint32_t *rows = cart_data_rows(data, &count);
    uint32_t *drawn = NEW(uint32_t, count);
    *forest =
        (Ensemble){ARENA_NEW(arena, Tree, (size_t)settings->trees), (size_t)settings->trees, data->columns};
    for (size_t t = 0; t < forest->tree_count; t++) {
        grower.random = random_stream(settings->seed, t);
        for (size_t i = 0; i < count; i++)
            drawn[i] = rows[settings->extra ? i : random_below(&grower.random, count)];
        grower_grow(&grower, drawn, count);
        forest->trees[t] = keep_tree(&grower, 0, 1.0 / settings->trees, arena);
    }
    finish(forest, &grower, arena);
    free(rows);
    free(drawn);
}
