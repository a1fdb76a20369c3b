// Crevecoeur and Antonio, sections 3.1 and 3.2: do the claims' attributes say more than a triangle does?
#pragma once

#include "rbnsd/training.h"

// Tests the payment and the size layer, each on report and development period alone against the same with the
// attributes: all together, then one at a time. `level` is the accepted chance of a false alarm.
MUST_CHECK Value *likelihood_ratio_test(const Training *training, double level, Arena *arena, Error *error);
