// A valuation for people to read.
#pragma once

#include "cli.h"

// Takes the object as it was made, or as decoded from JSON or MessagePack.
void valuation_table_write(const Value *valuation, Buffer *out);
// As call_print does, with this table, and with a CSV row for each segment.
MUST_CHECK bool call_print_valuation(const Call *call, const Value *valuation, Error *error);
