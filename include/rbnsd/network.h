// A small neural network with two heads on two shared layers: the chance of an outcome, and an amount.
#pragma once

#include "rbnsd/glm.h"

typedef struct {
    size_t inputs;
    double *parameters;
    size_t parameter_count;
    double scale; // the unit of the amount head
} Network;

typedef struct {
    int epochs;
    double learning_rate;
    uint64_t seed;
} NetworkSettings;

typedef struct {
    double chance, amount;
} NetworkAnswer;

// The rows give the inputs, which should be of about unit size, the weights and, as their responses, the
// amounts, which must not be negative. `outcomes` are 0 or 1. The loss is the log loss plus the Poisson
// deviance.
MUST_CHECK bool network_fit(const GlmData *data, const float *outcomes, const NetworkSettings *settings,
                            Arena *arena, Network *network, Error *error);
NetworkAnswer network_predict(const Network *network, const GlmTerm *terms, size_t count);
void network_archive(Archive *archive, Network *network);

// Returns one row's weighted loss, and adds its slope in each parameter to `gradient`.
double network_loss(const Network *network, const GlmData *data, size_t row, double outcome,
                    double *gradient);
