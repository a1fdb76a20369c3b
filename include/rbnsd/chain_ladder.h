// The chain ladder by report period, net of recoveries and with no tail. It needs totals alone, so every
// valuation can be shown beside it.
#pragma once

#include "rbnsd/training.h"

// The claims reported in one period. Periods count back from the valuation date, so none is a part period.
typedef struct {
    double reserve, ultimate;
    int64_t claims;
    int64_t payable_claims, open_claims; // within their horizon
} LadderOrigin;

typedef struct {
    int period;            // in quarters
    LadderOrigin *origins; // the latest first
    size_t count;
} Ladder;

// An ERROR_INPUT where there is too little history.
MUST_CHECK bool ladder_fit(const Training *training, Arena *arena, Ladder *ladder, Error *error);
Money ladder_total(const Ladder *ladder); // the sum of its claims' shares
