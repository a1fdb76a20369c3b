// Path-dependent SHAP values. A leaf's part of the game is a product with one factor for each feature on its
// path: whether the row follows the path if the feature is known, and the share of cover that does if not.
// The Shapley value of such a product is the integral of a polynomial, which Gauss-Legendre quadrature gives
// exactly.
#include "rbnsd/ensemble.h"

#include <math.h>

enum { MAX_POINTS = TREE_MAX_DEPTH / 2 + 1 };

typedef struct {
    size_t feature;
    double share;
    double followed; // 0 or 1
} Factor;

typedef struct {
    const float *row;
    double *contributions;
    double *interactions; // or NULL
    size_t side;
    int point_count;
    double points[MAX_POINTS], weights[MAX_POINTS];
    Factor path[TREE_MAX_DEPTH];
} Walk;

// On (0, 1), by Newton's method on the Legendre polynomial.
static void place_points(Walk *walk, int count)
{
    walk->point_count = count;
    for (int i = 0; i < count; i++) {
        double x = cos(M_PI * (i + 0.75) / (count + 0.5));
        double slope = 1;
        for (int step = 0; step < 6; step++) {
            double lower = 1;
            double value = x;
            for (int degree = 2; degree <= count; degree++) {
                double higher = ((2 * degree - 1) * x * value - (degree - 1) * lower) / degree;
                lower = value;
                value = higher;
            }
            slope = count * (x * value - lower) / (x * x - 1);
            x -= value / slope;
        }
        walk->points[i] = (1 + x) / 2;
        walk->weights[i] = 1 / ((1 - x * x) * slope * slope);
    }
}

static void credit_leaf(const Walk *walk, int length, double value)
{
    const Factor *path = walk->path;
    for (int p = 0; p < walk->point_count; p++) {
        double product = value * walk->weights[p];
        double slopes[TREE_MAX_DEPTH]; // of the logarithm of each factor
        for (int i = 0; i < length; i++) {
            double rise = path[i].followed - path[i].share;
            double factor = path[i].share + rise * walk->points[p];
            product *= factor;
            slopes[i] = factor > 0 ? rise / factor : 0;
        }
        for (int i = 0; i < length; i++) {
            walk->contributions[path[i].feature] += product * slopes[i];
            for (int j = 0; walk->interactions && j < i; j++) {
                double half = product * slopes[i] * slopes[j] / 2;
                walk->interactions[path[i].feature * walk->side + path[j].feature] += half;
                walk->interactions[path[j].feature * walk->side + path[i].feature] += half;
            }
        }
    }
}

static void descend(Walk *walk, const TreeNode *nodes, int index, int length)
{
    const TreeNode *node = &nodes[index];
    if (!node->left) {
        credit_leaf(walk, length, node->value);
        return;
    }
    int place = 0;
    while (place < length && walk->path[place].feature != (size_t)node->feature)
        place++;
    Factor before = place < length ? walk->path[place] : (Factor){(size_t)node->feature, 1, 1};
    double cover = (double)nodes[node->left].cover + nodes[node->left + 1].cover;
    int taken = tree_child(node, walk->row);
    for (int child = node->left; child <= node->left + 1; child++) {
        double share = cover > 0 ? nodes[child].cover / cover : 0.5;
        walk->path[place] =
            (Factor){before.feature, before.share * share, child == taken ? before.followed : 0};
        descend(walk, nodes, child, MAX(length, place + 1));
    }
    walk->path[place] = before;
}

static void start_from_expected(const Ensemble *ensemble, double *contributions)
{
    memset(contributions, 0, ensemble->feature_count * sizeof *contributions);
    contributions[ensemble->feature_count] = ensemble->base;
    for (size_t t = 0; t < ensemble->tree_count; t++)
        contributions[ensemble->feature_count] += ensemble->trees[t].nodes[0].value;
}

static void walk_trees(const Ensemble *ensemble, const float *row, double *contributions,
                       double *interactions)
{
    Walk walk = {row, contributions, interactions, ensemble->feature_count + 1};
    place_points(&walk, ((int)MIN((size_t)ensemble->depth, ensemble->feature_count) + 1) / 2);
    start_from_expected(ensemble, contributions);
    for (size_t t = 0; t < ensemble->tree_count; t++)
        descend(&walk, ensemble->trees[t].nodes, 0, 0);
}

void ensemble_shap(const Ensemble *ensemble, const float *row, double *contributions)
{
    walk_trees(ensemble, row, contributions, NULL);
}

void ensemble_shap_interactions(const Ensemble *ensemble, const float *row, double *interactions)
{
    size_t side = ensemble->feature_count + 1;
    double *contributions = NEW(double, side);
    memset(interactions, 0, side * side * sizeof *interactions);
    walk_trees(ensemble, row, contributions, interactions);
    for (size_t i = 0; i < side; i++) {
        for (size_t j = 0; j < side; j++)
            contributions[i] -= interactions[i * side + j];
        interactions[i * side + i] = contributions[i];
    }
    free(contributions);
}

void ensemble_shap_approximate(const Ensemble *ensemble, const float *row, double *contributions)
{
    start_from_expected(ensemble, contributions);
    for (size_t t = 0; t < ensemble->tree_count; t++) {
        const TreeNode *nodes = ensemble->trees[t].nodes;
        for (const TreeNode *node = nodes; node->left;) {
            const TreeNode *child = &nodes[tree_child(node, row)];
            contributions[node->feature] += (double)child->value - node->value;
            node = child;
        }
    }
}
