// Where triangles come from, files or claims, and how they and their projections are shown.
#pragma once

#include "rbnsd/portfolio.h"
#include "rbnsd/settings.h"
#include "rbnsd/triangle.h"

typedef struct {
    const char *path;
    const char *columns; // of a long file, "ORIGIN,AGE"; NULL to go by the usual names
    const char *measure; // its column of amounts, likewise
    Day as_of;           // later valuations are left out; DAY_NONE for all
    bool incremental;
} TriangleFile;

// Wide or long. Adds texts to the list `warnings`, whose arena holds the triangle.
MUST_CHECK bool triangle_read(const Settings *settings, const TriangleFile *file, Triangle *triangle,
                              Value *warnings, Error *error);

typedef enum {
    MEASURE_PAID,
    MEASURE_RECOVERED,
    MEASURE_NET_PAID,
    MEASURE_CASE_RESERVE,
    MEASURE_INCURRED,
    MEASURE_NET_INCURRED,
    MEASURE_REPORTED, // this and the rest are counts of claims
    MEASURE_CLOSED,
    MEASURE_OPEN,
    MEASURES
} Measure;

extern const char *const measure_names[MEASURES + 1]; // ends with NULL

typedef struct {
    Day as_of;
    int months;   // in a period: 3 or 12
    int year_end; // a month
    bool by_report;
    const char *categories; // empty for all
} TrianglePlan;

typedef struct {
    Money amounts[MEASURES]; // a claim counts as one unit of money
    bool unknown;
} RunOffCell;

// Exact triangles of every measure. Origins are fiscal periods, and valuations count back from the plan's
// date, so a part period makes all ages short by the same amount and no diagonal is out of step.
typedef struct {
    TrianglePlan plan;
    size_t origins;
    RunOffCell **rows; // the oldest origin first; row i has origins - i cells
} RunOff;

MUST_CHECK bool run_off_build(Portfolio *portfolio, const TrianglePlan *plan, RunOff *run_off,
                              Value *warnings,
                              Error *error); // in the arena of `warnings`
Triangle run_off_triangle(const RunOff *run_off, Measure measure, Arena *arena);
// A row for each known cell: origin (its first day), valuation, age (in months) and every measure.
Value *run_off_long(const RunOff *run_off, Arena *arena);
// For people: a row for each origin and a column for each age, to the cent.
Value *run_off_wide(const RunOff *run_off, Measure measure, Arena *arena);

// Adds the totals, `factors`, `origins`, `development` and any `distribution` to a map, and to `warnings`.
void projection_report(const Triangle *triangle, const Projection *projection, Value *map, Value *warnings);
