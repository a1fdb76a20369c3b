// The training claims quarter by quarter, which is what timing and spread are both learned from.
#pragma once

#include "rbnsd/model.h"

enum {
    MOST_QUARTERS = 200, // of a claim's age, and of cash flows
    QUARTERS_BACK = 40,
    STATUSES = 2, // open, then closed
};

// A claim at the end of a quarter. Money is in currency units, at the prices of the valuation date.
typedef struct {
    bool live; // known, and within the horizon
    bool closed;
    int age;           // quarters in this status, below MOST_QUARTERS
    double reserve;    // of an open claim, if a model was given
    double net, gross; // paid in the quarter that follows; gross counts money in either direction
} Stage;

// Arrays go by quarters before the valuation date.
typedef struct {
    const Training *training;
    Day ends[QUARTERS_BACK + 1];
    double recency[QUARTERS_BACK + 1]; // a weight, which is 1 for the latest quarter

    Claim claim;
    double weight;
    int first; // its earliest stage
    Stage stages[QUARTERS_BACK + 1];
} Development;

void development_start(Development *development, const Training *training, double half_life_quarters);
// Follows one training claim, and leaves it at the valuation date. `model` may be NULL.
const Position *development_follow(Development *development, size_t index, const Model *model);
void development_free(Development *development);

int status_age(const Position *position); // as in a Stage

// Ages in each status, grouped so that each group has enough history: quarters at first, then years.
typedef struct {
    int of[STATUSES][MOST_QUARTERS];
    int count;
} AgeBands;

AgeBands age_bands(double rows[STATUSES][MOST_QUARTERS], double least_rows);

static inline int band_of(const AgeBands *bands, const Stage *stage)
{
    return bands->of[stage->closed][stage->age];
}

static inline bool band_is_closed(const AgeBands *bands, size_t band)
{
    return band > (size_t)bands->of[false][0]; // they are numbered from the oldest open one
}
