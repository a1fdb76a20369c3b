// How each sampled claim stood at each earlier quarter end, in a byte. It is taken once for a fit, and lets
// the reserve and the status choose their rows without replaying a history.
#pragma once

#include "rbnsd/model.h"

// A day on which the portfolio is looked at.
typedef struct {
    Day day;
    int quarters_ago;
    double growth;       // to the valuation date
    double step_growth;  // to the next moment
    double step_restate; // of money that moves before the next moment
} Moment;

typedef uint8_t Standing;
enum {
    STANDS_LIVE = 1 << 0, // known, and within the horizon
    STANDS_CLOSED = 1 << 1,
    STANDS_OPEN_LATER = 1 << 2,  // at some moment up to the valuation date
    STANDS_PAYING_LATER = 1 << 3 // likewise, in either direction and within the horizon
};

// One claim, from the first moment that can concern it to the last.
typedef struct {
    size_t first;
    Standing *standings;
    double draw; // from 0 to 1, by its id and the seed
} Trail;

typedef struct Census {
    LIST(Moment) moments; // in order of time; the last is the valuation date
    bool from_loss_runs;  // some quarters have no snapshot, and so no moment
    Trail *trails;        // for each claim of the sample
    Arena arena;
} Census;

Census census_take(const Model *model, const Training *training);
void census_free(Census *census);
