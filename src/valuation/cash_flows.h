// Spreads each claim's reserve over future quarters. Its sums are integers, so claims may come in any order.
#pragma once

#include "discount.h"
#include "pattern.h"

typedef struct {
    Timing timing;
    double haste;
    Money first_quarter; // to the cent
    Money discounted;    // finer than a cent
} ClaimFlows;

// Set the first three, and leave the rest zero.
typedef struct {
    const Basis *basis;
    const Pattern *pattern;
    const Discount *discount;
    struct AlikeClaims *alike[STATUSES][MOST_QUARTERS]; // then by the quarters that they have left
    Money reserve, first_quarter;
    Arena arena;
} CashFlows;

ClaimFlows cash_flows_add(CashFlows *flows, const Position *position, const Figures *figures);
void cash_flows_save(const CashFlows *flows, Archive *out);
void cash_flows_add_saved(CashFlows *flows, Archive *in);
void cash_flows_free(CashFlows *flows);

// The amounts are whole cents, and add up to the reserve.
typedef struct {
    Money amounts[MOST_QUARTERS + 1], discounted[MOST_QUARTERS + 1]; // from 1
    int quarters;
    Money discounted_reserve;
    double yearly_exposure; // the sum of the shares that are unpaid at the start of each future year
} Schedule;

Schedule cash_flows_schedule(const CashFlows *flows);
void cash_flows_write(const CashFlows *flows, const Schedule *schedule, Value *rows);
