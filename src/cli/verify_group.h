// `verify` on the folder of a group's member. The results are those of audit.h, with a row for each of the
// `partitions`. Sums are null unless the member could check every one, which `complete` tells.
#pragma once

#include "cli.h"

// With DAY_NONE it checks the stores. Revision 0 is the latest.
MUST_CHECK Value *verify_member(Call *call, Day as_of, int revision, Error *error);
