// The part of a claim's state that a list shows, read several times faster than the whole.
#pragma once

#include "rbnsd/store_claims.h"

// The texts point into the store.
typedef struct {
    Figures figures;
    Text id, segment;
    Day as_of, last_day;
    bool known;
} ClaimGlance;

void claim_glance_read(Transaction *transaction, Text bytes, ClaimGlance *glance); // from TABLE_CLAIM_STATES
