// One valuation: every claim scored with one model, and the object that is printed and published.
#pragma once

#include "rbnsd/model.h"

// One claim's part in a valuation.
typedef struct {
    Figures figures;
    Money expected_1q; // the net payments expected in the next quarter
    Text segment; // its own name, even if its totals are shown under "(other)"; valid until the next claim
} ClaimResult;

typedef struct Valuation Valuation;

// Reads the files that the settings name, so that a bad one is refused before any work is done.
MUST_CHECK bool valuation_check(const Settings *settings, Error *error);

// Borrows both. The date and the settings are the training's; the model may be an older one.
MUST_CHECK Valuation *valuation_start(const Training *training, const Model *model, Error *error);
// Scores and counts a known position of the valuation date. Claims come in any order.
ClaimResult valuation_add(Valuation *valuation, const Position *position);
// The share of the reserve of the claim last added that is expected to be paid by the end of a day.
double valuation_share_paid_by(const Valuation *valuation, Day day);
// Once only. docs/valuation.md describes the object.
MUST_CHECK Value *valuation_finish(Valuation *valuation, Arena *arena, Error *error);
void valuation_free(Valuation *valuation);

// Parts of a portfolio may be valued apart, each by the plan of one valuation, which then adds them up. The
// result is that of one pass. Bytes that are damaged, or of another date or model, are refused.
void valuation_save_plan(const Valuation *valuation, Buffer *out);
// Borrows the basis and the model, and reads no file. It can take claims and be saved, but not finish.
MUST_CHECK Valuation *valuation_from_plan(Text plan, const Basis *basis, const Model *model, Error *error);
void valuation_save_part(const Valuation *valuation, Buffer *out);
MUST_CHECK bool valuation_add_part(Valuation *valuation, Text part, Error *error);

// The claim may be moved through time. It has its later events only if the model's method reads the future.
typedef bool ResultVisitor(void *context, Claim *claim, const ClaimResult *result, Error *error);
// All of the above, over a portfolio. `visit` may be NULL.
MUST_CHECK Value *valuation_run(Portfolio *portfolio, const Training *training, const Model *model,
                                ResultVisitor *visit, void *context, Arena *arena, Error *error);

// Appends the name of the claim's segment under `valuation.by`. Different values give different names.
void segment_name(const Settings *settings, const Position *position, Buffer *out);
