// How far the data reaches, and what the reader of a backtest must be told of its limits.
#pragma once

#include "rbnsd/backtest.h"

enum { LAST_CLAIMS = 5 };

typedef struct {
    Day until;
    Day last_days[LAST_CLAIMS + 1]; // of the claims with the latest events, falling; and a place to drop out
} DataEnd;

// Refuses a plan whose dates the data cannot test.
MUST_CHECK bool find_data_end(Portfolio *portfolio, const BacktestPlan *plan, DataEnd *end, Error *error);
void warn_of_results(const BacktestPlan *plan, const Value *results, DataEnd end, Value *warnings);
