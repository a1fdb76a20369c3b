// Which member of a group has a claim.
#pragma once

#include "rbnsd/store_roster.h"

// Where the claim is, if it exists at all. The roster must have partitions.
Whereabouts whereabouts_of_claim(const Value *roster, Text id);
