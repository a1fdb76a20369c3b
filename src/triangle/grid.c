// What the shape of a triangle says about the cells that its file leaves out.
#include "layout.h"
#include "projection.h"

#include <math.h>

// Calendar time, counted in ages.
typedef struct {
    const Grid *grid;
    double origin_step, age_step;
    double ages_per_origin;
    double first, last; // of the known cells
} Calendar;

double least_step(const double *keys, size_t count)
{
    double least = INFINITY;
    for (size_t i = 1; i < count; i++)
        least = fmin(least, keys[i] - keys[i - 1]);
    return least;
}

static double time_of(const Calendar *calendar, size_t origin, size_t age)
{
    const Grid *grid = calendar->grid;
    return round(calendar->ages_per_origin * (grid->origin_keys[origin] - grid->origin_keys[0]) /
                     calendar->origin_step +
                 (grid->age_keys[age] - grid->age_keys[0]) / calendar->age_step);
}

// Sets the span of the known cells, and returns how many of them lie on the latest diagonal.
static size_t find_span(Calendar *calendar)
{
    const Triangle *triangle = calendar->grid->triangle;
    calendar->first = INFINITY;
    calendar->last = -INFINITY;
    size_t on_last = 0;
    for (size_t origin = 0; origin < triangle->origins; origin++) {
        for (size_t age = 0; age < triangle->ages; age++) {
            if (isnan(triangle_row(triangle, origin)[age]))
                continue;
            double time = time_of(calendar, origin, age);
            on_last = time > calendar->last ? 1 : on_last + (time == calendar->last);
            calendar->first = fmin(calendar->first, time);
            calendar->last = fmax(calendar->last, time);
        }
    }
    return on_last;
}

// Years may develop by quarter, say. The right ratio is the one that lines up the latest cells.
static Calendar find_calendar(const Grid *grid)
{
    static const double ratios[] = {1, 2, 3, 4, 12};
    Calendar best = {0};
    size_t most = 0;
    for (size_t i = 0; i < COUNT_OF(ratios); i++) {
        Calendar calendar = {grid, least_step(grid->origin_keys, grid->triangle->origins),
                             least_step(grid->age_keys, grid->triangle->ages), ratios[i]};
        size_t on_last = find_span(&calendar);
        if (i == 0 || on_last > most) {
            best = calendar;
            most = on_last;
        }
    }
    return best;
}

// Spreadsheets and pivot tables often fill the future with zeros. A full rectangle has nothing to project, so
// if its lower corner is all zeros, that is what happened.
static void blank_future_zeros(const Grid *grid, Value *warnings)
{
    Triangle *triangle = grid->triangle;
    size_t count = triangle->origins * triangle->ages;
    for (size_t cell = 0; cell < count; cell++)
        if (isnan(triangle->cells[cell]))
            return;
    for (size_t cell = 0; cell < count; cell++)
        triangle->cells[cell] = triangle->cells[cell] == 0 ? NAN : triangle->cells[cell];
    Calendar calendar = find_calendar(grid);
    double now = fmax(calendar.last, time_of(&calendar, triangle->origins - 1, 0));
    Oddity future = {0};
    for (size_t cell = 0; cell < count; cell++) {
        if (time_of(&calendar, cell / triangle->ages, cell % triangle->ages) > now)
            oddity_note(&future, cell / triangle->ages, cell % triangle->ages);
        else if (isnan(triangle->cells[cell]))
            triangle->cells[cell] = 0;
    }
    oddity_warn(&future, triangle, warnings, "a zero below the latest diagonal is read as a blank");
}

// A query that sums payments has no row for a period without any.
static void fill_unlisted(const Calendar *calendar, Value *warnings)
{
    Triangle *triangle = calendar->grid->triangle;
    Oddity unlisted = {0};
    for (size_t cell = 0; cell < triangle->origins * triangle->ages; cell++) {
        double time = time_of(calendar, cell / triangle->ages, cell % triangle->ages);
        if (calendar->grid->listed[cell] || time < calendar->first || time > calendar->last)
            continue;
        triangle->cells[cell] = 0;
        oddity_note(&unlisted, cell / triangle->ages, cell % triangle->ages);
    }
    oddity_warn(&unlisted, triangle, warnings, "the file has no increment for it, so it is taken as zero");
}

static bool accumulate(Triangle *triangle, Error *error)
{
    for (size_t origin = 0; origin < triangle->origins; origin++) {
        double *row = triangle_row(triangle, origin);
        for (size_t age = 0, reach = triangle_reach(triangle, origin); age < reach; age++) {
            if (isnan(row[age]))
                return fail_input(error,
                                  "%s: the increment is unknown, so the later ones cannot be added up; "
                                  "write 0 if nothing moved",
                                  cell_name(triangle, origin, age).at);
            row[age] += age ? row[age - 1] : 0;
        }
    }
    return true;
}

// Mistaking one kind of triangle for the other gives a figure, and a very wrong one.
static void warn_of_kind(const Grid *grid, Value *warnings)
{
    const Triangle *triangle = grid->triangle;
    size_t steps = 0;
    size_t falls = 0;
    for (size_t cell = 0; cell < triangle->origins * triangle->ages; cell++) {
        double step = cell % triangle->ages ? triangle->cells[cell] - triangle->cells[cell - 1] : NAN;
        steps += !isnan(step);
        falls += step < 0;
    }
    if (steps >= 6 && grid->incremental && falls == 0)
        value_add_string(warnings, NULL,
                         "no amount ever falls; if they are cumulative, leave out --incremental");
    if (steps >= 3 && !grid->incremental && 2 * falls > steps)
        value_add_string(warnings, NULL,
                         "most amounts fall with age; if they are increments, give --incremental");
}

static void warn_of_short_rows(const Calendar *calendar, Value *warnings)
{
    const Triangle *triangle = calendar->grid->triangle;
    Oddity behind = {0};
    for (size_t origin = 0; origin < triangle->origins; origin++) {
        size_t reach = triangle_reach(triangle, origin);
        if (reach > 0 && reach < triangle->ages && time_of(calendar, origin, reach) <= calendar->last)
            oddity_note(&behind, origin, reach);
    }
    oddity_warn(&behind, triangle, warnings,
                "blank, though other origins are known by then; the reserve counts from the cell before");
}

bool grid_complete(const Grid *grid, Value *warnings, Error *error)
{
    blank_future_zeros(grid, warnings);
    warn_of_kind(grid, warnings);
    Calendar calendar = find_calendar(grid);
    if (grid->incremental) {
        fill_unlisted(&calendar, warnings);
        if (!accumulate(grid->triangle, error))
            return false;
    }
    warn_of_short_rows(&calendar, warnings);
    triangle_trim(grid->triangle);
    return true;
}
