// What each family makes of one response y, at a weight of 1.
#pragma once

#include "rbnsd/glm.h"

typedef struct {
    double loss;        // the part of the deviance that depends on the fit
    double score;       // minus half its slope in the linear predictor
    double information; // the expected curvature
    double curvature;   // the observed one, where that is always positive
} GlmPoint;

GlmPoint glm_point(const GlmSettings *settings, double y, double linear);
double glm_best_loss(const GlmSettings *settings, double y);          // of the saturated model
double glm_first_guess(GlmFamily family, double y, double mean_size); // of the linear predictor
MUST_CHECK bool glm_check_response(GlmFamily family, double y, Error *error);
