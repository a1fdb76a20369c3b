// Each sampled claim as it stood at earlier quarter ends, with what became of it by the valuation date.
#pragma once

#include "rbnsd/matrix.h"
#include "rbnsd/model.h"

typedef enum { PART_PAYMENTS, PART_RECOVERIES, PARTS } Part;
typedef enum { IN_ONE_QUARTER, IN_FOUR_QUARTERS, HORIZONS } Horizon;

#define ROW_NONE SIZE_MAX

typedef struct {
    // Money from its day to the valuation date, as if prices had been today's then and grown at the future
    // rate.
    double later[PARTS];
    double growth; // of prices over that time, at the future rate
    double weight;
    size_t claim;     // its place in the sample
    size_t last;      // the claim's row at the valuation date, or ROW_NONE if it can move no more
    int quarters_ago; // 0 at the valuation date
    bool closed;
    signed char closed_after[HORIZONS]; // -1 where that day was not seen
} Row;

// Claim by claim, and each claim's in order of time. None lies past the horizon.
typedef struct {
    Row *at;
    size_t count;
    Matrix features;
    int history_quarters;
    int most_quarters_ago;   // of any row, a stray one included
    bool closed_claims_move; // otherwise there is no row of a closed claim
    bool from_loss_runs;     // some quarters have no snapshot, and so no rows
} Rows;

typedef struct {
    size_t open,
        closed; // about how many rows to keep; the rest are thinned out, and the weights make up for it
    bool only_reopening; // money is left out: a closed claim moves only by reopening, and `later` is 0
} RowLimits;

Rows rows_build(const Model *model, const Training *training, RowLimits limits);
void rows_free(Rows *rows);

// A position's features, read as the rows were: between loss runs a claim stands as at the last of them.
// Returns the day that they describe.
Day rows_encode(const Model *model, bool from_loss_runs, const Position *position, float *out);

// A position being scored. Its features are worked out when first wanted, and serve the status and the
// reserve, whose rows come from one census.
typedef struct {
    const Position *position;
    float *features;
    Day day;        // that they describe
    float few[128]; // room for them, unless there are very many attributes
} Scored;

void scored_start(Scored *scored, const Position *position);
const float *scored_features(Scored *scored, const Model *model, bool from_loss_runs);
void scored_free(Scored *scored);
