// Claims with very many events stay in memory between batches, indexed and with their position, so that a
// further event costs no more than another claim's does.
#pragma once

#include "rbnsd/claim.h"

enum { LONG_CLAIM_EVENTS = 500 };

typedef struct {
    uint64_t number;
    History history;
    Claim claim;       // over a copy of the bytes, since the history's own move as it grows
    size_t read_bytes; // of the history, that the claim has; 0 if it must be opened again
} LongClaim;

// The least recently used first. Starts as {0}.
typedef LIST(LongClaim *) LongClaims;

LongClaim *long_claims_take(LongClaims *claims, uint64_t number); // out of the list; NULL if it is not there
void long_claims_keep(LongClaims *claims, LongClaim *claim); // and drops the oldest, if there are too many
void long_claims_clear(LongClaims *claims);                  // when the store may not hold what they do

// Brings `claim->claim` up to its history. False if the bytes are damaged.
bool long_claim_open(LongClaim *claim, Text id, const char *categories);
void long_claim_free(LongClaim *claim); // accepts NULL
