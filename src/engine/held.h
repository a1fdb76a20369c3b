// The claims that a batch has events of. Each is scored and written once.
#pragma once

#include "work.h"

typedef struct {
    History history;
    LongClaim *kept; // where it came from memory; its history is the one above
    Text id;
    uint64_t number;
    bool is_new, changed, newly_redacted;
} Held;

// Starts as {0}.
typedef struct {
    Dictionary ids;
    LIST(Held) list;
} HeldClaims;

Held *held_claim(HeldClaims *claims, Work *work, Text id); // valid until the next call
// Scores and stores those that changed, with their output unless silent, and lets all go.
void held_claims_write(HeldClaims *claims, Work *work, bool silent);
void held_claims_free(HeldClaims *claims, Work *work);
