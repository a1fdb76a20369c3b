// One figure over the latest quarters, and how far chance alone moves it.
#pragma once

#include "rbnsd/value.h"

enum { MEASURED_QUARTERS = 9 }; // the latest is 0

typedef struct {
    double rows, weight, squared_weight, sum, squares;
} Moments;

typedef struct {
    Moments quarters[MEASURED_QUARTERS];
} Measure;

// NaN where there is too little to go by. `sd` is that of actual less usual.
typedef struct {
    double actual, usual, sd;
} Comparison;

void moments_add(Moments *moments, double weight, double value);
Moments measure_earlier(const Measure *measure); // all but the latest quarter, pooled

// Only the latest `quarters` count.
Comparison measure_compare_means(const Measure *measure, int quarters);
Comparison measure_compare_counts(const Measure *measure, int quarters);

Comparison comparison_exponential(Comparison logarithms);
void comparison_write(Comparison comparison, Value *map);
Comparison comparison_read(const Value *map); // accepts NULL
