#pragma once

#include "rbnsd/settings/family.h"

typedef struct {
    const char *type;
    SettingFamily columns;
    const char *bad_rows;
} InputSettings;
