#pragma once

#include "rbnsd/settings/family.h"

typedef struct {
    double quantile;
} PaperSettings;
