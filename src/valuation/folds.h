// The default method fitted on each half of the training claims. Trees flatter the claims that they were
// grown on, so honest errors come from the fit that has not seen a claim.
#pragma once

#include "rbnsd/model.h"

#define FOLD_METHOD "xgb"
enum { FOLDS = 2 };

typedef struct {
    const Training *training;
    Method method;
    Model *models[FOLDS];
} Folds;

MUST_CHECK bool folds_fit(Folds *folds, const Training *training, Error *error); // free it either way
const Model *folds_scorer(const Folds *folds, size_t claim); // also for positions before the valuation date
void folds_free(Folds *folds);
