// What reading and wording a portfolio's alert share.
#pragma once

#include "measure.h"

#include "rbnsd/alert.h"

// The part of a valuation, or of its movement or drift, that is about the segment: itself if none is named.
const Value *part_for(const Value *whole, Text segment);
double number_in(const Value *map, const char *key); // NaN if it is not there
const Value *outturn_drift(const Outturn *outturn);  // of the later valuation
const Value *outturn_movement(const Outturn *outturn);
// The class of new claims that the rule finds most out of line, or NULL.
const Value *outturn_mix_shift(const AlertRule *rule, const Outturn *outturn);
