// Duval and Pigeon, section 3.1: a claim's payments in each period, on its development period and covariates.
#pragma once

#include "design.h"

typedef struct {
    int period;
    int last_development; // from the accident
    double unit;
    double dispersion, power; // a period's payments have a variance of dispersion * mean^power
    Design design;
    Glm glm;
} IndividualGlm;

MUST_CHECK bool individual_glm_fit(Model *model, const Training *training, PaymentFamily family,
                                   IndividualGlm *glm, Error *error);
// Gives the expected payments of each coming period, and returns how many there are.
size_t individual_glm_project(const IndividualGlm *glm, const Model *model, const Position *position,
                              double means[MAX_PERIODS]);

#define BOOTSTRAP_SETTINGS "papers.refits, papers.split, papers.process_error"
