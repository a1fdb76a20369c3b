// What a method learns from: a bounded sample of claims, and exact totals of the whole portfolio.
#pragma once

#include "rbnsd/basis.h"
#include "rbnsd/portfolio.h"

// The claims reported in one quarter, as they stand at the valuation date.
typedef struct {
    int64_t claims, open_claims;
    Money *net_paid; // by quarters since that of the report
} Cohort;

typedef struct {
    LIST(Cohort) cohorts; // by quarters before the valuation's, which is 0
    Day first_day;        // of the earliest event; snapshots say nothing of when money moved before it
    bool has_opening_balances;
    int64_t claims, open_claims, estimated_claims, claims_without_report;
    Money closed_net_paid, open_net_paid;
} Experience;

void experience_add(Experience *experience, const Position *position);
void experience_free(Experience *experience);

typedef struct {
    Text id;
    Text history;  // cut at the valuation date, unless the method reads the future
    double weight; // how many claims of the portfolio it stands for; 1 while all fit in the sample
} SampleClaim;

typedef struct {
    const Basis *basis;  // borrowed
    SampleClaim *claims; // sorted by id, and each known at the valuation date
    size_t count;
    Experience experience;
    Arena arena; // holds the ids and the histories
} Training;

MUST_CHECK Training *training_gather(Portfolio *portfolio, const Basis *basis, bool with_future,
                                     Error *error);
void training_open(const Training *training, size_t index, Claim *claim);
void training_free(Training *training);
