// How well predictions met their outcomes. Every sum is an integer, so the claims' order cannot matter.
#pragma once

#include "rbnsd/backtest.h"

enum { CHANCE_STEPS = 10000 }; // chances are published to four decimals

// Open claims by their predicted chance, and by whether they then stood closed.
typedef struct {
    int64_t counts[CHANCE_STEPS + 1][2];
} ChanceTable;

// Starts as zeros.
typedef struct {
    int64_t claims, open_claims, claims_unlike_case;
    Money reserve, case_reserve, predicted, actual;
    Money misses;
    unsigned __int128 squared_cents;
    Money open_money, won_money;
    ChanceTable closures[2];
} Measures;

void measures_add(Measures *measures, const Outcome *outcome);
// Always the same keys, null where there is nothing to measure. `distribution` may be NULL.
void measures_describe(const Measures *measures, const Value *distribution, Value *result);

// A row for each method, over the dates at which it has figures.
void summarize_results(const BacktestPlan *plan, const Value *results, Value *summary);

// Null unless finite.
void add_rounded(Value *map, const char *key, double real, int decimals);
void add_money_if(Value *map, const char *key, bool present, Money money);
