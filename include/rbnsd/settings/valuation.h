#pragma once

#include "rbnsd/settings/family.h"

typedef struct {
    int year_end; // a month
    const char *by;
    int simulations;
    double model_error;
    double discount_rate; // NaN if unset
    const char *yield_curve;
} ValuationSettings;
