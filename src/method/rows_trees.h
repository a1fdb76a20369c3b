// Boosted trees on a sample of rows, for the reserve and for the status alike.
#pragma once

#include "rbnsd/boost.h"
#include "rows.h"

// Starts as {0}.
typedef struct {
    LIST(size_t) rows;
    LIST(size_t) columns;    // the features that vary among these rows
    float *weights;          // an open claim's row has 1 on average
    float *labels, *margins; // for the caller to fill before each fit
    BoostData *data;         // NULL if there is nothing to learn from
} TreeSample;

// Draws about `size` rows, with chances in proportion to `importance`. The caller may then change the
// weights.
void tree_sample_draw(TreeSample *sample, const Rows *rows, const double *importance, size_t size,
                      uint64_t seed);
// Hands the rows and their weights to XGBoost.
MUST_CHECK bool tree_sample_prepare(TreeSample *sample, const Rows *rows, Error *error);
// The trees score whole rows of features. Where there is nothing to learn from, there are none.
MUST_CHECK bool tree_sample_fit(const TreeSample *sample, const Schema *schema, const BoostSettings *settings,
                                Arena *arena, Boost *boost, Error *error);
void tree_sample_free(TreeSample *sample);
