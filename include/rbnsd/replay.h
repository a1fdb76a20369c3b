// The engine with no broker: files in date order, and the output as JSON Lines.
#pragma once

#include "rbnsd/timeline.h"

// Events before `from` load in silence, and each quarter that ends from then on closes. DAY_NONE is the first
// event's day. Adds a row to `valuations` for each.
MUST_CHECK bool replay(const Settings *settings, const Timeline *timeline, Day from, const char *folder,
                       Value *valuations, Error *error);
