// Settings whose names the user completes, such as kafka.*.
#pragma once

#include "rbnsd/calendar.h"

typedef struct {
    const char *name; // within a family, what follows the prefix
    const char *value;
    const char *place; // "rbnsd.conf:12" or "--set"
} SettingEntry;

// In the order first given; a name given twice has its later value.
typedef struct {
    SettingEntry *at;
    size_t count;
} SettingFamily;

const SettingEntry *family_find(SettingFamily family, const char *name); // or NULL
