#pragma once

#include "rbnsd/engine.h"

// The model for a valuation: the pinned one, a new one, or the last good one. NULL with an error if there is
// none of these. Where it is not the one that the settings ask for, `why_not` says so in a sentence.
MUST_CHECK Model *retrain(Engine *engine, const Training *training, const Model *previous, Buffer *why_not,
                          Error *error);
