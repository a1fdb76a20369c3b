// The predictive distribution of the reserve, in total and by segment.
#pragma once

#include "pattern.h"
#include "segments.h"

typedef struct {
    const Training *training;
    const Model *model;
    Pattern *pattern;
    Segments *segments; // finished
    const Totals *whole;
    double yearly_exposure; // as in a Schedule
} DistributionInput;

// Adds `distribution` to the valuation and to each of its segments, or else a warning.
MUST_CHECK bool distribution_write(const DistributionInput *input, Value *valuation, Value *segment_rows,
                                   Value *warnings, Error *error);
