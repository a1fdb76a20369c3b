#pragma once

#include "rbnsd/alert.h"

NumberText amount_text(double units);  // 1,250
NumberText signed_text(double units);  // +1,250
NumberText percent_text(double share); // 12%, or 1.2%

// `value` may be empty, and `amount` NaN.
void reason_add(Value *reasons, const char *kind, Text name, Text value, double amount, const char *text);
