// Distributions from a bootstrap of the claims.
#pragma once

#include "development.h"

// The arguments of a method's `simulate`.
typedef struct {
    const Model *model;
    const Training *training;
    const size_t *segments;
    size_t segment_count;
    size_t simulations;
    double *totals;
} Simulation;

// Uses the model that was fitted to resample number `index`. Several run at once.
typedef void ResampleUser(void *context, const Model *refitted, size_t index);

// Fits the model's method to `count` resamples of its claims, leaving out those held out if `split`. While it
// is fitted, a resample's model starts with the state of the original.
MUST_CHECK bool resamples_fit(const Simulation *simulation, size_t count, bool split, ResampleUser *use,
                              void *context, Error *error);

// Duval and Pigeon's distribution of the reserve. The payments of a claim with reserve r are taken to have a
// variance of dispersion * r^power.
MUST_CHECK bool resampled_reserves(const Simulation *simulation, double dispersion, double power,
                                   Error *error);
