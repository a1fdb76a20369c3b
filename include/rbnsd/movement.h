// Why the reserve moved between two valuations, and how the quarter after the first went against its
// forecast.
#pragma once

#include "rbnsd/valuation.h"

typedef struct Movement Movement;

// `previous` is the model of the valuation at `from`, or NULL if there was none. It is borrowed.
Movement *movement_new(const Model *previous, Day from, Day to);
// Takes every claim that is in either valuation; the result of one that it is not in is NULL.
void movement_add(Movement *movement, Claim *claim, const ClaimResult *opening, const ClaimResult *closing);
// Parts of a portfolio add up to the whole. Bytes that are damaged, or of other dates or another model, are
// refused.
void movement_save_part(const Movement *movement, Buffer *out);
MUST_CHECK bool movement_add_part(Movement *movement, Text part, Error *error);
// Adds `movement` and `actual_vs_expected`.
void movement_finish(Movement *movement, Value *report);
void movement_free(Movement *movement);
