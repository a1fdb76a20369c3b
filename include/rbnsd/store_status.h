// What `rbnsd status` shows of a store.
#pragma once

#include "rbnsd/store_valuations.h"

// A map of counts, dates, `live` totals, `quarter_so_far` against what was expected, `offsets`, and the
// valuations `in_progress`.
Value *store_status(Transaction *transaction, Arena *arena);
void live_totals_describe(const LiveTotals *totals, Value *map);
