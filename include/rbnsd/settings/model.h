#pragma once

#include "rbnsd/settings/family.h"

typedef enum { PERIOD_DEFAULT, PERIOD_QUARTER, PERIOD_YEAR } PeriodChoice;

typedef struct {
    int trees, depth, tree_rows;
    double learning_rate, min_child_weight, lambda, tweedie_power;
    double half_life_quarters;
    double look_ahead;
} XgbSettings;

typedef struct {
    const char *method;
    int seed;
    int threads;
    int horizon_years; // 0: to ultimate
    int period;        // a PeriodChoice
    int sample_claims;
    const char *categories;
    const char *numeric, *categorical, *ignore; // lists of attributes

    const char *index_path;
    double future_inflation;

    XgbSettings xgb;
} ModelSettings;
