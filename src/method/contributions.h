// Turns what adds up on the scale of a margin into an Explanation, which adds up on the scale of a
// prediction.
#pragma once

#include "rbnsd/ensemble.h"
#include "rbnsd/model.h"

// An amount for each feature, or with interactions for each pair, and lastly the base.
typedef struct {
    double *at;
    size_t features;
    ExplainDepth depth;
} Shares;

Shares shares_of_trees(const Ensemble *trees, const float *features, ExplainDepth depth, Arena *arena);
Shares shares_new(size_t features, ExplainDepth depth, Arena *arena);
double *shares_own(const Shares *shares, size_t feature); // a feature's main effect; after the last, the base
double shares_total(const Shares *shares);                // without the base
// Adds the features' shares, all stretched alike. The base is left alone.
void shares_add(Shares *sum, const Shares *shares, double stretch);
// The largest first, and without those that are zero. There is a name and a value for each feature.
Explanation shares_explain_as(const Shares *shares, const Text *names, const Text *values, Arena *arena);
// The same for the features of features.h.
Explanation shares_explain(const Shares *shares, const Model *model, const Position *position,
                           const float *features, Arena *arena);
