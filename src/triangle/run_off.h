#pragma once

#include "rbnsd/triangle_data.h"

// Period 0 holds the plan's date.
Day origin_start(const TrianglePlan *plan, size_t periods_ago);
Day valuation_day(const TrianglePlan *plan, size_t periods_ago);

// Counted so that the month of `start` is the first.
int months_through(Day start, Day day);
// The share of the period that lies after the valuation.
double share_unexpired(Day start, int months, Day valuation);
