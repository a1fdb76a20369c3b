// Puts a file's entries on a grid of origins and ages.
#include "layout.h"
#include "projection.h"
#include "run_off.h"

#include <math.h>

enum { MOST_PERIODS = 1200 }; // the quarters of all the dates that are accepted

typedef LIST(double) Keys;

typedef struct {
    Layout layout;
    Keys origins, ages;
    int months; // in an origin, where origins are dates and their length shows
    Arena *arena;
} Reading;

static void sort_distinct(Keys *keys)
{
    SORT(keys->at, keys->count, real_order);
    size_t count = 0;
    for (size_t i = 0; i < keys->count; i++)
        if (count == 0 || keys->at[i] != keys->at[count - 1])
            keys->at[count++] = keys->at[i];
    keys->count = count;
}

static size_t key_place(const Keys *keys, double key)
{
    const double *found = bsearch(&key, keys->at, keys->count, sizeof key, real_order);
    return (size_t)(found - keys->at);
}

static double age_key(const Layout *layout, const Entry *entry)
{
    if (!layout->by_calendar)
        return entry->age->key;
    // Origins that are merely numbered, beside dates, are taken to be years.
    bool numbered = layout->ages.kind == LABELS_DATE && layout->origins.kind != LABELS_DATE;
    return entry->age->key - entry->origin->key * (numbered ? 12 : 1);
}

static bool is_day_one(Day day)
{
    return day_date(day).day == 1;
}

// An origin's date is the first day of its period, or the last.
static Day origin_start_of(const Reading *reading, const Label *origin)
{
    return is_day_one(origin->day) ? origin->day : day_add_months(origin->day + 1, -reading->months);
}

static bool cut_at(Layout *layout, Day as_of, Error *error)
{
    if (as_of != DAY_NONE && layout->ages.kind != LABELS_DATE)
        return fail_input(error, "%s has no valuation dates for --as-of to choose from", layout->sheet.path);
    size_t count = 0;
    for (const Entry *entry = layout->entries; entry < layout->entries + layout->count; entry++)
        // Blanks before an origin's start, in a file laid out by calendar, are not cells at all.
        if ((as_of == DAY_NONE || entry->age->day <= as_of) &&
            !(layout->by_calendar && !layout->measure && isnan(entry->amount)))
            layout->entries[count++] = *entry;
    layout->count = count;
    return count || fail_input(error, "%s has no amounts%s", layout->sheet.path,
                               as_of == DAY_NONE ? "" : " by that date");
}

static void drop_early_zeros(Reading *reading)
{
    Layout *layout = &reading->layout;
    size_t count = 0;
    for (const Entry *entry = layout->entries; entry < layout->entries + layout->count; entry++)
        if (entry->age->day >= origin_start_of(reading, entry->origin) || fabs(entry->amount) > 0)
            layout->entries[count++] = *entry;
    layout->count = count;
}

// Three months of payments, taken for a year's, would pull down every factor.
static bool check_last_diagonal(const Reading *reading, Error *error)
{
    const Layout *layout = &reading->layout;
    const Entry *last[3] = {NULL}; // of the latest three valuations
    for (size_t i = 0; i < COUNT_OF(last); i++) {
        for (const Entry *entry = layout->entries; entry < layout->entries + layout->count; entry++)
            if (!isnan(entry->amount) && (i == 0 || entry->age->key < last[i - 1]->age->key) &&
                (!last[i] || entry->age->key > last[i]->age->key))
                last[i] = entry;
        if (!last[i])
            return true;
    }
    double months = last[0]->age->key - last[1]->age->key;
    double usual = last[1]->age->key - last[2]->age->key;
    if (months >= usual || fmod(usual, MAX(reading->months, 1)) != 0 || months >= reading->months)
        return true;
    error_set(
        error, ERROR_INPUT, "",
        "origin %.*s at %s is a part period: %g months after the valuation before, where the others are %g "
        "apart. Leave it out with --as-of %s, or give every valuation at that time of year, as --build does",
        TEXT_SHOWN(last[0]->origin->text), day_text(last[0]->age->day).at, months, usual,
        day_text(last[1]->age->day).at);
    return sheet_fail_at(&layout->sheet, last[0]->place.row, last[0]->place.column, error);
}

static bool check_dates(const Reading *reading, Error *error)
{
    const Layout *layout = &reading->layout;
    for (const Entry *entry = layout->entries; entry < layout->entries + layout->count; entry++)
        if (entry->age->day < origin_start_of(reading, entry->origin))
            return fail_input(error, "origin %.*s has an amount on %s, before it starts",
                              TEXT_SHOWN(entry->origin->text), day_text(entry->age->day).at) ||
                   sheet_fail_at(&layout->sheet, entry->place.row, entry->place.column, error);
    return check_last_diagonal(reading, error);
}

static bool is_dated(const Layout *layout)
{
    return layout->origins.kind == LABELS_DATE && layout->ages.kind == LABELS_DATE;
}

static bool find_keys(Reading *reading, Error *error)
{
    Layout *layout = &reading->layout;
    for (size_t i = 0; i < layout->count; i++)
        LIST_ADD(&reading->origins, layout->entries[i].origin->key);
    sort_distinct(&reading->origins);
    if (layout->origins.kind == LABELS_DATE)
        reading->months = (int)fmin(12, least_step(reading->origins.at, reading->origins.count));
    if (is_dated(layout)) {
        drop_early_zeros(reading);
        if (!check_dates(reading, error))
            return false;
    }
    for (size_t i = 0; i < layout->count; i++)
        LIST_ADD(&reading->ages, age_key(layout, &layout->entries[i]));
    sort_distinct(&reading->ages);
    if (layout->count == 0)
        return fail_input(error, "%s has no amounts from the start of their origins on", layout->sheet.path);
    if (MAX(reading->origins.count, reading->ages.count) > MOST_PERIODS)
        return fail_input(error, "%s has %zu origins and %zu ages, and a triangle can have %d of each",
                          layout->sheet.path, reading->origins.count, reading->ages.count, MOST_PERIODS);
    return true;
}

static const char *age_name(const Reading *reading, const Entry *entry, size_t age)
{
    const Layout *layout = &reading->layout;
    if (!layout->by_calendar)
        return entry->age->text.at;
    if (!is_dated(layout))
        return arena_format(reading->arena, "%zu", age + 1);
    return arena_format(reading->arena, "%d",
                        months_through(origin_start_of(reading, entry->origin), entry->age->day));
}

// Of the last origin, at this entry. Ages in months show a part period too, as 9, 21, 33.
static double find_unexpired(const Reading *reading, const Entry *entry)
{
    const Layout *layout = &reading->layout;
    if (is_dated(layout))
        return is_day_one(entry->age->day) // it names a period, and says nothing of how much has passed
                   ? 0
                   : share_unexpired(origin_start_of(reading, entry->origin), reading->months,
                                     entry->age->day);
    bool in_months = !layout->by_calendar && reading->months == 12 && entry->age->key > 1 &&
                     least_step(reading->ages.at, reading->ages.count) == 12;
    return in_months ? fmax(0, 1 - entry->age->key / 12) : 0;
}

static bool fill_grid(const Reading *reading, Grid *grid, Error *error)
{
    const Layout *layout = &reading->layout;
    Triangle *triangle = grid->triangle;
    size_t *lines = ARENA_NEW(reading->arena, size_t, (triangle->origins * triangle->ages));
    for (const Entry *entry = layout->entries; entry < layout->entries + layout->count; entry++) {
        size_t origin = key_place(&reading->origins, entry->origin->key);
        size_t age = key_place(&reading->ages, age_key(layout, entry));
        size_t cell = origin * triangle->ages + age;
        triangle->origin_names[origin] = entry->origin->text.at;
        triangle->age_names[age] = age_name(reading, entry, age);
        if (grid->listed[cell])
            return fail_input(error, "%s is also on line %zu; a file holds one triangle, with each cell once",
                              cell_name(triangle, origin, age).at, lines[cell]) ||
                   sheet_fail_at(&layout->sheet, entry->place.row, entry->place.column, error);
        grid->listed[cell] = true;
        lines[cell] = layout->sheet.lines[entry->place.row];
        triangle->cells[cell] = entry->amount;
        if (origin + 1 == triangle->origins && triangle_reach(triangle, origin) == age + 1)
            triangle->unexpired = find_unexpired(reading, entry);
    }
    return true;
}

static void warn_of_missing_origins(const Reading *reading, const Triangle *triangle, Value *warnings)
{
    const double *keys = reading->origins.at;
    double step = least_step(keys, triangle->origins);
    for (size_t origin = 1; origin < triangle->origins; origin++) {
        if (keys[origin] - keys[origin - 1] < 1.5 * step)
            continue;
        value_add_format(warnings, NULL,
                         "an origin is missing between %.*s and %.*s, and the reserve leaves it out",
                         TEXT_SHOWN(text_of(triangle->origin_names[origin - 1])),
                         TEXT_SHOWN(text_of(triangle->origin_names[origin])));
    }
}

bool triangle_read(const Settings *settings, const TriangleFile *file, Triangle *triangle, Value *warnings,
                   Error *error)
{
    Reading reading = {.arena = warnings->arena};
    bool ok = layout_read(settings, file, &reading.layout, warnings, error) &&
              cut_at(&reading.layout, file->as_of, error) && find_keys(&reading, error);
    if (ok) {
        *triangle = triangle_new(reading.arena, reading.origins.count, reading.ages.count);
        triangle->measure = reading.layout.measure;
        Grid grid = {triangle, reading.origins.at, reading.ages.at,
                     ARENA_NEW(reading.arena, bool, (triangle->origins * triangle->ages)), file->incremental};
        ok = fill_grid(&reading, &grid, error) &&
             (grid_complete(&grid, warnings, error) || fail_at(error, "%s", reading.layout.sheet.path));
    }
    if (ok)
        warn_of_missing_origins(&reading, triangle, warnings);
    free(reading.origins.at);
    free(reading.ages.at);
    return ok;
}
