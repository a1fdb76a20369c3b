// When claims are paid, by status and by quarters in that status. It rests on payments and closures alone, so
// it serves every method.
#pragma once

#include "development.h"

// What an average claim is expected to pay within 0, 1, 2... quarters, at the prices of those quarters.
typedef struct {
    double net[MOST_QUARTERS + 1], gross[MOST_QUARTERS + 1];
    int quarters; // after which next to nothing is left
} Payout;

typedef struct {
    Payout payouts[STATUSES][MOST_QUARTERS];
    double rows[STATUSES][MOST_QUARTERS]; // how many quarters of training claims began at each age
    double usual_closure[MOST_QUARTERS];  // open claims' chance of closing in a year, weighted by reserve
    double growth;                        // of a new claim's cost by future inflation
    bool learned;                         // from any payment at all
} Pattern;

Pattern *pattern_learn(const Training *training, const Model *model); // release with free()
void pattern_archive(Archive *archive, Pattern *pattern); // what timing needs; loads into a zeroed one

// One payout, cut at a horizon.
typedef struct {
    const double *paid; // NULL where the history shows no payment
    int quarters;
} Timing;

Timing pattern_timing(const Pattern *pattern, bool closed, int age, int quarters_left);
// From -1 to 1: how much sooner than others of its age an open claim is likely to close.
double pattern_haste(const Pattern *pattern, int age, Closure closure);
// The share of a reserve that is unpaid after some quarters. It is linear in the haste, so claims whose haste
// averages zero keep the timing between them.
double timing_unpaid(Timing timing, int quarters, double haste);
