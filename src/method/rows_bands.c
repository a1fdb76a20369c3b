#include "rows_bands.h"

#include <math.h>

enum { SINGLE_QUARTERS = 8, STEPS = SINGLE_QUARTERS + 100, LEAST_ROWS = 200 };

// Single quarters at first, then years.
static int first_day_of_step(int step)
{
    int quarter = step < SINGLE_QUARTERS ? step : SINGLE_QUARTERS + 4 * (step - SINGLE_QUARTERS);
    return (int)ceil(quarter * DAYS_PER_QUARTER);
}

static int step_of(double days)
{
    int quarter = (int)(fmax(0, days) / DAYS_PER_QUARTER);
    return quarter < SINGLE_QUARTERS ? quarter
                                     : MIN(SINGLE_QUARTERS + (quarter - SINGLE_QUARTERS) / 4, STEPS - 1);
}

// Merges steps from the oldest down. The oldest band carries the tail, so it must not rest on a few claims.
static void add_bands(Bands *bands, const Rows *rows, bool closed)
{
    double least_share = 0.004;
    size_t counts[STEPS] = {0};
    size_t younger = 0;
    for (size_t i = 0; i < rows->count; i++)
        if (rows->at[i].quarters_ago && rows->at[i].closed == closed) {
            counts[step_of(matrix_row(&rows->features, i)[bands_clock(closed)])]++;
            younger++;
        }
    if (!younger)
        return;
    size_t least = MAX((size_t)LEAST_ROWS, (size_t)(least_share * (double)younger));
    int starts[STEPS];
    size_t count = 0;
    size_t held = 0;
    for (int step = STEPS - 1; step > 0; step--) {
        held += counts[step];
        younger -= counts[step];
        if (held >= least && younger >= least) {
            starts[count++] = first_day_of_step(step);
            held = 0;
        }
    }
    bands->first_days[bands->count++] = 0;
    while (count)
        bands->first_days[bands->count++] = starts[--count];
}

Bands bands_make(const Rows *rows, Arena *arena)
{
    Bands bands = {ARENA_NEW(arena, int, 2 * (size_t)STEPS)};
    add_bands(&bands, rows, false);
    bands.open_count = bands.count;
    add_bands(&bands, rows, true);
    return bands;
}

void bands_archive(Archive *archive, Bands *bands)
{
    ARCHIVE_ARRAY(archive, bands->first_days, bands->count);
    for (size_t i = 0; i < bands->count; i++)
        archive_int(archive, &bands->first_days[i]);
    archive_size(archive, &bands->open_count);
    archive->damaged |= bands->open_count > bands->count;
}

size_t bands_find(const Bands *bands, const float *features)
{
    bool closed = features[FEATURE_CLOSED] != 0;
    size_t band = closed ? bands->open_count : 0;
    size_t end = closed ? bands->count : bands->open_count;
    if (band == end)
        return bands->count;
    while (band + 1 < end && (float)bands->first_days[band + 1] <= features[bands_clock(closed)])
        band++;
    return band;
}
