// Regression trees under weighted squared error: one pruned tree (CART), random forests and extra trees.
// Each gives an Ensemble, which scores them and has their SHAP values.
#pragma once

#include "rbnsd/ensemble.h"

// Features cut into at most 255 bins. Any number of threads may fit to it at once.
typedef struct CartData CartData;

// It lives in `arena`. There must be a row with a weight above 0; rows without are left out of every fit.
CartData *cart_data_new(const Matrix *features, const float *weights, Arena *arena);

typedef struct {
    int min_leaf_rows;
    int depth; // 0: no limit
    // A leaf must take this much off the mean squared error. With `folds`, cross-validation picks it instead.
    double cost;
    int folds;
    uint64_t seed;
} CartSettings;

void cart_fit(const CartData *data, const float *labels, const CartSettings *settings, Arena *arena,
              Ensemble *tree);

typedef struct {
    int trees;
    int min_leaf_rows;
    double column_share; // tried at each node
    bool extra;          // all rows and one random cut a feature, in place of a bootstrap and the best cut
    uint64_t seed;
} ForestSettings;

void forest_fit(const CartData *data, const float *labels, const ForestSettings *settings, Arena *arena,
                Ensemble *forest);
