// What `rbnsd status` shows of a store.
#pragma once

#include "rbnsd/store_valuations.h"

// A map of counts, dates, `live` totals, `quarter_so_far` against what was expected, `offsets`, and the
// valuations `in_progress`. Of a head, they are the group's, with its roster as `cluster`, and `store_bytes`
// counts every store under `store_path`.
Value *store_status(Transaction *transaction, const char *store_path, Arena *arena);
void live_totals_describe(const LiveTotals *totals, Value *map);
