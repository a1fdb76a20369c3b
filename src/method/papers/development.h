// A sampled claim's past, cut into periods. They are numbered backwards: period 0 ends on the valuation date.
#pragma once

#include "covariates.h"

// What happened to a claim in one period.
typedef struct {
    double paid, recovered;
    int payments;
    bool closed; // at its end
} Outcome;

static inline double outcome_net(const Outcome *outcome)
{
    return outcome->paid - outcome->recovered;
}

// Starts as {model, training, period}; then call development_next until it is false.
typedef struct {
    const Model *model;
    const Training *training;
    int period;

    size_t index; // in the sample
    double weight;
    Random random; // the claim's own
    Claim claim;
    int count;                     // the period ends at which it was known
    int report_period;             // at least count - 1, and more where it came in a late snapshot
    int accident_period;           // at least the report's
    int past_horizon;              // how many of the latest periods lie wholly past it
    Outcome outcomes[MAX_PERIODS]; // of periods 0 to count - 1

    size_t next;
    Day ends[MAX_PERIODS + 1];
} Development;

bool development_next(Development *development); // releases all after the last claim
// The covariates at a period's end. The cheap order is oldest first.
void development_covariates(Development *development, int end, float *row);

// Each adds a warning to the model if the assumption is far from true of these claims.
enum { ASSUMES_NO_TAIL = 1, ASSUMES_CLOSED_STAY_CLOSED = 2, ASSUMES_FLAT_PRICES = 4 };
void check_assumptions(Model *model, const Training *training, int period, unsigned assumptions);

// Refuses a fitted model whose reserves are out of all proportion to what has been paid. With
// `from_ultimates`, warns of the negative ones.
MUST_CHECK bool check_reserves(Model *model, const Training *training, bool from_ultimates, Error *error);
