// The SHAP values of a reserve that is a sum of tree models, each on the same covariates and in money.
#pragma once

#include "../contributions.h"
#include "covariates.h"

// `row` holds all the claim's covariates.
void explanation_add(Shares *sum, const Ensemble *trees, double scale, Picks picks, const float *row,
                     Arena *arena);
Explanation explanation_finish(const Shares *sum, const Model *model, const Position *position, Picks picks,
                               const float *row, Arena *arena);
