// Options that take several dates.
#pragma once

#include "cli.h"

typedef struct {
    Day *at; // rising and distinct, in the call's arena
    size_t count;
} DateList;

// Every use of the option: dates separated by commas, where FROM..TO steps back from TO by --every.
MUST_CHECK bool call_dates(Call *call, const char *name, DateList *dates, Error *error);
