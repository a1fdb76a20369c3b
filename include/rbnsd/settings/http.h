#pragma once

#include "rbnsd/settings/family.h"

typedef struct {
    const char *listen;
} HttpSettings;
