// How many claims have occurred and are yet to be reported. After Antonio and Plat: claims occur as a
// Poisson process with a rate for each quarter, each is reported after a random delay, and the two are fitted
// together, since only those reported by the valuation date are seen.
#pragma once

#include "rbnsd/archive.h"

enum { MOST_MONTHS = 600 };

// Months count back from the valuation date, whose own month is 0.
typedef struct {
    int64_t *by_delay[MOST_MONTHS]; // by month of the loss, then by months until the report
    int report_months;              // how far back reports go
    Arena arena;
} ReportCounts;

void report_counts_add(ReportCounts *counts, int loss_month, int report_month);
void report_counts_merge(Archive *archive, ReportCounts *counts); // saves them, or adds those saved

// The claims expected for a month of loss and a delay are the product of the two.
typedef struct {
    double rates[MOST_MONTHS], delays[MOST_MONTHS];
    int months;
} Reporting;

Reporting reporting_fit(const ReportCounts *counts);
