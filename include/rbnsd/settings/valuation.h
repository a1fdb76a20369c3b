#pragma once

#include "rbnsd/settings/family.h"

typedef struct {
    int year_end; // a month
    const char *by;
} ValuationSettings;
