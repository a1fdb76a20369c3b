#include "rows_bands.h"

#include <math.h>

enum { SINGLE_QUARTERS = 8, STEPS = SINGLE_QUARTERS + 100 };
enum {
    LEAST_ROWS = 200,
    MOST_BANDS = 250, // no band holds less than one row in so many
    TAIL_CLOSURES = 150,
};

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

typedef struct {
    size_t rows, closures;
} Tally;

static bool ends_open_spell(const Rows *rows, size_t index)
{
    const Row *row = &rows->at[index];
    return !row->closed && (index + 1 == rows->count || row[1].claim != row->claim || row[1].closed);
}

static Tally tally_steps(const Rows *rows, bool closed, Tally *steps)
{
    Tally all = {0};
    for (size_t i = 0; i < rows->count; i++) {
        if (!rows->at[i].quarters_ago || rows->at[i].closed != closed)
            continue;
        Tally *step = &steps[step_of(matrix_row(&rows->features, i)[bands_clock(closed)])];
        step->rows++;
        all.rows++;
        step->closures += ends_open_spell(rows, i);
        all.closures += ends_open_spell(rows, i);
    }
    return all;
}

// Merges steps from the oldest down. The oldest band carries the tail, so it must have seen claims end.
static void add_bands(Bands *bands, const Rows *rows, bool closed)
{
    Tally steps[STEPS] = {0};
    Tally all = tally_steps(rows, closed, steps);
    if (!all.rows)
        return;
    size_t least_rows = MAX((size_t)LEAST_ROWS, all.rows / MOST_BANDS);
    size_t least_closures = MIN(TAIL_CLOSURES, (all.closures - steps[0].closures) / 2);
    int starts[STEPS];
    size_t count = 0;
    Tally older = {0};
    size_t taken = 0;
    for (int step = STEPS - 1; step > 0; step--) {
        older.rows += steps[step].rows;
        older.closures += steps[step].closures;
        if (older.rows - taken >= least_rows && all.rows - older.rows >= least_rows &&
            older.closures >= least_closures) {
            starts[count++] = first_day_of_step(step);
            taken = older.rows;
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
