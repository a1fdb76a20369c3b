// The cost of claims that have occurred and are yet to be reported. Its sums are integers, so claims may come
// in any order.
#pragma once

#include "reporting.h"

#include "rbnsd/basis.h"

enum { DELAY_BANDS = 9, COST_QUARTERS = 40 };

typedef struct {
    int64_t claims;
    Money ultimate; // at the prices of the valuation date
} CostSum;

typedef struct {
    const Basis *basis;
    double growth; // of a claim's future payments by inflation
    ReportCounts counts;
    CostSum costs[COST_QUARTERS][DELAY_BANDS]; // by quarters since the report
    int64_t claims, without_loss_date, without_report_date;
    Day last_new_claim, last_snapshot;
} Ibnr;

Ibnr ibnr_start(const Basis *basis, double growth);
void ibnr_add(Ibnr *ibnr, const Position *position, Money reserve);
void ibnr_merge(Archive *archive, Ibnr *ibnr);                        // saves its sums, or adds those saved
void ibnr_write(const Ibnr *ibnr, Value *valuation, Value *warnings); // `ibnr` and `ibnr_claims`
void ibnr_free(Ibnr *ibnr);
