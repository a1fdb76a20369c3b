// Discount factors, from a flat rate or a yield curve.
#pragma once

#include "development.h"

typedef struct {
    bool given;
    double factors[MOST_QUARTERS + 1]; // for the middle of each future quarter, from the first
} Discount;

void discount_archive(Archive *archive, Discount *discount);
MUST_CHECK bool discount_read(const Settings *settings, Discount *discount, Error *error);
