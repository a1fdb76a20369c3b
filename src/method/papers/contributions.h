// The SHAP values of a reserve that is a sum of tree models, each on the same covariates and in money.
#pragma once

#include "covariates.h"

#include "rbnsd/ensemble.h"

// Starts as {picks, row, depth}, with the claim's covariates as `row`.
typedef struct {
    Picks picks;
    const float *row;
    ExplainDepth depth;
    double *sums;
} Contributions;

void contributions_add(Contributions *contributions, const Ensemble *ensemble, double scale);
// Moves them into `arena`, under the names of the covariates.
Explanation contributions_finish(Contributions *contributions, const Model *model, const Position *position,
                                 Arena *arena);
