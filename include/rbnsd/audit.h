// Checks of a store against itself. Each returns a map with `agrees`, and fails only if it cannot read.
#pragma once

#include "rbnsd/store_valuations.h"

// Every checksum, and each claim's figures and all totals against the histories. `problems` lists the first
// few.
MUST_CHECK Value *audit_store(Store *store, const Settings *settings, Arena *arena, Error *error);
// Of a group's head, which has no claims: every checksum, its totals against its segments, and its models.
MUST_CHECK Value *audit_head(Store *store, Arena *arena, Error *error);
// As audit_store of a backup, but it fails unless the backup agrees.
MUST_CHECK Value *audit_copy(const char *folder, const Settings *settings, Arena *arena, Error *error);
// A published valuation, computed again from the events, settings and model that it recorded. Revision 0 is
// the latest. `differences` lists the claims that come out otherwise, and why. A shard is held to its part.
MUST_CHECK Value *audit_valuation(Store *store, Day as_of, int revision, Arena *arena, Error *error);
// The record that it starts from. The error is an ERROR_INPUT if the store has none.
MUST_CHECK bool audit_find_valuation(Store *store, Day as_of, int revision, Arena *arena,
                                     ValuationRecord *record, Error *error);

// The totals that a store's own claims add up to.
static inline const Value *audit_own_totals(const ValuationRecord *record)
{
    const Value *part = value_get(record->report, "part");
    return part ? part : record->report;
}
