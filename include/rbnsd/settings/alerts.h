#pragma once

#include "rbnsd/settings/family.h"

typedef struct {
    bool enabled;
} AlertSettings;
