// Checks of a store against itself. Each returns a map with `agrees`, and fails only if it cannot read.
#pragma once

#include "rbnsd/store_valuations.h"

// Every checksum, and each claim's figures and all totals against the histories. `problems` lists the first
// few.
MUST_CHECK Value *audit_store(Store *store, const Settings *settings, Arena *arena, Error *error);
// The same of a backup, but it fails unless the backup agrees.
MUST_CHECK Value *audit_copy(const char *folder, const Settings *settings, Arena *arena, Error *error);
// A published valuation, computed again from the events, settings and model that it recorded. Revision 0 is
// the latest. `differences` lists the claims that come out otherwise, and why.
MUST_CHECK Value *audit_valuation(Store *store, Day as_of, int revision, Arena *arena, Error *error);
