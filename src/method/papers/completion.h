// Ways to guess what each claim has still to pay, so that a learner can be shown an ultimate cost for all.
#pragma once

#include "individual_glm.h"

typedef enum {
    COMPLETE_NONE,       // learn from closed claims alone
    COMPLETE_TRUTH,      // what was later paid
    COMPLETE_MACK,       // open claims, by a quantile of each bootstrapped development factor
    COMPLETE_BY_PERIOD,  // all claims, by a quantile of each period under the individual GLM
    COMPLETE_COLLECTIVE, // open claims, by a quantile of their total under a GLM on the triangle
    COMPLETE_INDIVIDUAL, // the same under the individual GLM
} Completion;

// One amount for each claim of the sample, to be released with free(): NaN for a claim to leave out.
MUST_CHECK double *complete_claims(Model *model, const Training *training, Completion completion,
                                   Error *error);
MUST_CHECK bool check_closed_claim_count(size_t count, Error *error);
