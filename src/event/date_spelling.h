// A date's spelling taken apart, before anything is known of its column.
#pragma once

#include "rbnsd/calendar.h"

typedef struct {
    int value;
    int digits; // 0 for a month's name
} DatePart;

typedef struct {
    DatePart parts[3];
    int count;
    char separator; // between the first two parts
    bool quarter;   // the part with no digits is a quarter
    int64_t time_us;
} DateSpelling;

bool date_spelling_parse(Text text, DateSpelling *spelling);
