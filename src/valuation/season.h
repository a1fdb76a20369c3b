// Whether some quarters of the year pay more than others.
#pragma once

enum { SEASON_QUARTERS = 24 };

typedef struct {
    double factors[4]; // for the next four quarters; they average 1
} Seasons;

// From what past quarters paid and were expected to pay, the latest first.
Seasons seasons_estimate(const double paid[static SEASON_QUARTERS],
                         const double expected[static SEASON_QUARTERS]);
