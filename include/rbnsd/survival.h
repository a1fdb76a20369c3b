// The Kaplan-Meier estimate of a survival curve.
#pragma once

#include "rbnsd/memory.h"

typedef struct {
    double duration;
    double weight;
    bool ended; // if not, it was censored, and is still at risk at that duration
} Spell;

typedef struct {
    double *durations; // at which the curve steps down
    double *survival;  // from there on
    size_t count;
} SurvivalCurve;

SurvivalCurve survival_fit(Spell *spells, size_t count, Arena *arena); // reorders the spells
double survival_beyond(const SurvivalCurve *curve, double duration);   // the chance of lasting longer
double survival_until(const SurvivalCurve *curve, double duration);    // of lasting at least as long
