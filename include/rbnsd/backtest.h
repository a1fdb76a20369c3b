// Predictions at past dates, set against what followed.
#pragma once

#include "rbnsd/model.h"

// One claim's prediction and its outcome.
typedef struct {
    Figures figures;
    Money predicted;     // the part of the reserve that was due within the data
    Money case_due;      // the same part of the case reserve
    Money actual;        // net payments over the same time
    int closed_after[2]; // one and four quarters: 1, 0, or OUTCOME_UNSEEN
    Text claim_id;
    const Method *method;
    Day as_of;
} Outcome;

enum { OUTCOME_UNSEEN = -1 };

Value *outcome_value(const Outcome *outcome, Arena *arena); // a row of `backtest --claims`

typedef struct {
    const Settings *settings;
    const Day *dates; // rising
    size_t date_count;
    const Method *const *methods;
    size_t method_count;
    Day until; // outcomes are followed to this day; DAY_NONE for that of the latest event
    void (*visit)(void *context, const Outcome *outcome); // optional
    void *context;
    bool quiet; // no line of progress for each date and method
} BacktestPlan;

// A map of `until`, `results` (by date and method), `summary` (by method) and `warnings`. Where a method
// cannot use the data, its result has a `problem` and no figures.
MUST_CHECK Value *backtest_run(Portfolio *portfolio, const BacktestPlan *plan, Arena *arena, Error *error);
