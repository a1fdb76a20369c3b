// Why a model gives its figures: for one claim, and over a portfolio.
#pragma once

#include "rbnsd/model.h"

// The claim's events up to a day, each with the position at the end of its day. Texts are copied.
Value *explain_history(Claim *claim, Day as_of, Arena *arena);

// The claim's figures on that day, its `attributes` and `history`, `explanations` (of `reserve`,
// `p_closed_1q` and `p_closed_4q`, each a `base` and `contributions` that add up to it, or null) and
// `warnings`. `history` is as Portfolio.find gives it. The day must not be before the model's. A claim that
// is not known on that day is an ERROR_INPUT.
MUST_CHECK Value *explain_claim(const Model *model, Text id, Text history, Day as_of, Arena *arena,
                                Error *error);

// `importances`, `closure_importances` and `interactions` over the training's open claims, the strongest
// first, and `warnings`. A list is empty where the method has no such contributions.
MUST_CHECK Value *explain_portfolio(const Training *training, const Model *model, Arena *arena, Error *error);
