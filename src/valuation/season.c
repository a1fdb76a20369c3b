#include "season.h"

#include <math.h>
#include <stdbool.h>

static const double least_signal = 3; // times the variance that chance alone gives
static const double least_factor = 0.01;

// Each quarter's actual over expected, over the mean of the four, with the earliest quarter first.
static bool compare_quarters(const double *paid, const double *expected, double ratios[static 4])
{
    double mean = 0;
    for (int ago = 0; ago < 4; ago++) {
        if (!(expected[ago] > 0))
            return false;
        ratios[3 - ago] = paid[ago] / expected[ago];
        mean += ratios[3 - ago] / 4;
    }
    for (int season = 0; mean > 0 && season < 4; season++)
        ratios[season] /= mean;
    return mean > 0;
}

// The seasons' means count as far as they differ by more than the years do.
Seasons seasons_estimate(const double paid[static SEASON_QUARTERS],
                         const double expected[static SEASON_QUARTERS])
{
    Seasons seasons = {{1, 1, 1, 1}};
    double ratios[SEASON_QUARTERS / 4][4];
    int years = 0;
    for (int ago = 0; ago < SEASON_QUARTERS && compare_quarters(&paid[ago], &expected[ago], ratios[years]);
         ago += 4)
        years++;
    if (years < 2)
        return seasons;
    double means[4] = {0};
    double between = 0;
    double chance = 0;
    for (int season = 0; season < 4; season++) {
        for (int year = 0; year < years; year++)
            means[season] += ratios[year][season] / years;
        between += pow(means[season] - 1, 2);
        for (int year = 0; year < years; year++)
            chance += pow(ratios[year][season] - means[season], 2) / (years * (years - 1));
    }
    for (int season = 0; between > least_signal * chance && season < 4; season++)
        seasons.factors[season] = fmax(least_factor, 1 + (1 - chance / between) * (means[season] - 1));
    return seasons;
}
