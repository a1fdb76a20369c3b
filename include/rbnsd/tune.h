// A search over settings, judged by backtests that see nothing after the valuation date.
#pragma once

#include "rbnsd/model.h"

typedef struct {
    const char *name;
    Text *values;
    size_t count;
} GridAxis;

// Starts as {0}.
typedef struct {
    LIST(GridAxis) axes;
    Arena arena;
} Grid;

// Adds "name=a,b,c name=d,e". Values that are lists themselves are separated by "|" instead. Each is checked.
MUST_CHECK bool grid_add(Grid *grid, Text description, const Settings *settings, Error *error);
size_t grid_size(const Grid *grid);
Text grid_value(const Grid *grid, size_t point, size_t axis);
void grid_free(Grid *grid);

typedef enum { JUDGE_BOTH, JUDGE_TOTAL, JUDGE_CLAIMS } Judge;

typedef struct {
    const Settings *settings;
    const Grid *grid;
    Day as_of;
    const Day *dates; // of the backtests, rising; with none, they are chosen from the length of the history
    size_t date_count;
    Judge judge;
} TunePlan;

// A map of `as_of`, `dates`, `candidates` (the best first), the best one's `settings`, and `warnings`.
MUST_CHECK Value *tune_run(Portfolio *portfolio, const TunePlan *plan, Arena *arena, Error *error);
