// Simulated outcomes of a reserve, and the figures that sum them up.
#pragma once

#include "rbnsd/value.h"

typedef struct {
    double *at;
    size_t count;
} Outcomes;

// Moves them so that their mean is the reserve.
void outcomes_centre(Outcomes outcomes, Money reserve);
// Sorts them, and adds `mean`, `sd`, `quantiles` and `tvar` to the map.
void outcomes_describe(Outcomes outcomes, Value *map);
void outcomes_histogram(Outcomes sorted, Value *rows);
