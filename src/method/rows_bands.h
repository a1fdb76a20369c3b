// Groups of rows that share a level: open claims by time since the report, closed ones by time since closure.
#pragma once

#include "rows.h"

typedef struct {
    int *first_days; // of each band: the open ones from young to old, then the closed ones
    size_t count, open_count;
} Bands;

Bands bands_make(const Rows *rows, Arena *arena);
void bands_archive(Archive *archive, Bands *bands);

static inline Feature bands_clock(bool closed)
{
    return closed ? FEATURE_DAYS_IN_STATUS : FEATURE_DAYS_SINCE_REPORT;
}

// `bands->count` for a status that has no rows.
size_t bands_find(const Bands *bands, const float *features);
