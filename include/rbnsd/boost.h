// Gradient boosting. libxgboost grows the trees, on the calling thread alone, so run fits
// side by side with parallel_run. The result is an Ensemble: see ensemble.h for SHAP values, which are on the
// scale of the margin.
#pragma once

#include "rbnsd/ensemble.h"

typedef enum {
    BOOST_SQUARED_ERROR, // the margin is the prediction
    BOOST_LOGISTIC,      // the margin is the log-odds; labels from 0 to 1
    BOOST_TWEEDIE,       // here and below the margin is a logarithm; labels of 0 or more
    BOOST_POISSON,
    BOOST_GAMMA, // labels above 0
    BOOST_OBJECTIVES
} BoostObjective;

// Zero takes the default in brackets.
typedef struct {
    BoostObjective objective;
    double tweedie_power; // [1.5]
    int trees;
    int depth;               // [6]
    double learning_rate;    // [0.3]
    double min_child_weight; // [0]
    double lambda;           // [0]
    double min_split_gain;   // [0]
    double max_step;         // the largest leaf before the learning rate [none; 0.7 for Poisson]
    double row_share;        // for each tree [1]
    double column_share;     // for each node [1]
    uint64_t seed;
} BoostSettings;

typedef struct {
    Ensemble ensemble;
    BoostObjective objective;
    Text json; // XGBoost's own model, for export. Empty it before saving where it is not wanted.
} Boost;

// Rows that are binned once and can be fitted many times, by one thread at a time. It keeps its own copy.
typedef struct BoostData BoostData;

// `weights` may be NULL. `bins` 0 means 64.
MUST_CHECK BoostData *boost_data_new(const Matrix *features, const float *weights, int bins, Error *error);
void boost_data_free(BoostData *data); // accepts NULL

// With `margins` the trees correct those, and the caller gives each row's margin again as `offset` when
// scoring. With NULL they start from the weighted mean label, and `offset` is 0. The model lives in `arena`.
MUST_CHECK bool boost_fit(BoostData *data, const float *labels, const float *margins,
                          const BoostSettings *settings, Arena *arena, Boost *model, Error *error);
// All three steps at once.
MUST_CHECK bool boost_fit_examples(const Examples *examples, const BoostSettings *settings, Arena *arena,
                                   Boost *model, Error *error);
void boost_archive(Archive *archive, Boost *model);

// The same bits as libxgboost gives.
static inline float boost_margin(const Boost *model, const float *row, float offset)
{
    return ensemble_sum(&model->ensemble, row, offset);
}

double boost_predict(const Boost *model, const float *row, float offset); // on the scale of the labels
