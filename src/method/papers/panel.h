// Rows to learn from: a claim's covariates at a period end, and its outcome in a later period. Where there
// are too many, a priority sample of them, which favours open claims, large amounts and late development.
#pragma once

#include "development.h"

#include "rbnsd/boost.h"

enum { LEAST_ROWS = 30 };

typedef struct {
    Outcome outcome;
    double weight;
    size_t claim; // in the sample; a claim's rows are together
    double importance, priority;
} Step;

typedef struct {
    LIST(Step) steps;
    Matrix covariates;
    size_t room, most_rows;
    double threshold;
    double unit; // of money: about the size of a claim
} Panel;

Panel panel_start(const Model *model, const Training *training, size_t most_rows);
// Offers the outcome of one period, seen from the end of an earlier one, as `copies` such rows. Returns the
// row for the covariates if it is kept. `from` = `period` offers the period of the report itself.
float *panel_offer(Panel *panel, Development *development, int from, int period, double copies);
void panel_finish(Panel *panel);
void panel_free(Panel *panel);

// Every step from one period end to the next.
enum { STEPS_OF_OPEN_CLAIMS = 0, STEPS_OF_CLOSED_CLAIMS = 1, STEPS_OF_REPORT_PERIOD = 2 };
Panel panel_of_steps(const Model *model, const Training *training, int period, size_t most_rows,
                     unsigned steps);
// Refuses a panel with too few rows, or with no payments.
MUST_CHECK bool panel_check(const Panel *panel, int period, Error *error);
int panel_largest(const Panel *panel, Covariate covariate);

// The picked covariates, with the weights, and with net payments in the panel's unit as labels.
Examples panel_examples(const Panel *panel, Picks picks);

#define BOOST_SETTINGS "papers.trees, papers.depth, papers.learning_rate, papers.leaf_rows"
// Boosts as the settings say, and keeps only what scoring needs.
MUST_CHECK bool papers_boost(const Model *model, const Examples *examples, BoostObjective objective, int bins,
                             Arena *arena, Boost *boost, Error *error);
