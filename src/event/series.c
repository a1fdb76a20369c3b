#include "rbnsd/sheet.h"

#include <math.h>

typedef struct {
    Day day;
    double value;
    size_t row;
} Point;

static int compare_points(const void *a, const void *b)
{
    const Point *x = a;
    const Point *y = b;
    return x->day != y->day ? COMPARE(x->day, y->day) : COMPARE(x->row, y->row);
}

// With two columns their names do not matter, unless they say that the date comes second.
static bool find_columns(const Sheet *sheet, size_t *dates, size_t *values, Error *error)
{
    *dates = sheet_find_column(sheet, "date,datum,day,period,time period,observation date");
    *values = sheet_find_column(sheet, "index,value,obs value,cpi");
    if (sheet->columns == 2) {
        *dates = *dates != SIZE_MAX ? *dates : *values == 0;
        *values = 1 - *dates;
    }
    if (*dates == SIZE_MAX)
        *dates = sheet_find_column(sheet, "month,quarter,year");
    return (*dates != SIZE_MAX && *values != SIZE_MAX) ||
           fail_input(error, "%s needs the columns date and index", sheet->path);
}

static bool sort_series(const Sheet *sheet, SheetBlock dates, size_t values, Arena *arena, Series *series,
                        Error *error)
{
    Point *points = ARENA_NEW(arena, Point, dates.rows);
    for (size_t i = 0; i < dates.rows; i++) {
        Point point = {series->days[i], series->values[i], dates.row + i};
        if (point.day == DAY_NONE)
            return fail_input(error, "the date is missing") ||
                   sheet_fail_at(sheet, point.row, dates.column, error);
        if (!(point.value > 0))
            return fail_input(error,
                              isnan(point.value) ? "the index is missing" : "an index must be above zero") ||
                   sheet_fail_at(sheet, point.row, values, error);
        points[i] = point;
    }
    SORT(points, dates.rows, compare_points);
    for (size_t i = 0; i < dates.rows; i++) {
        if (i && points[i].day == points[i - 1].day)
            return fail_input(error, "%s is also on line %zu", day_text(points[i].day).at,
                              sheet->lines[points[i - 1].row]) ||
                   sheet_fail_at(sheet, points[i].row, dates.column, error);
        series->days[i] = points[i].day;
        series->values[i] = points[i].value;
    }
    return true;
}

bool series_read(const Settings *settings, const char *path, Arena *arena, Series *series, Error *error)
{
    Sheet sheet;
    size_t dates = 0;
    size_t values = 0;
    if (!sheet_read(settings, path, arena, &sheet, error) || !find_columns(&sheet, &dates, &values, error))
        return false;
    size_t first = !sheet_is_number(sheet_cell(&sheet, 0, values));
    size_t end =
        sheet.rows - (sheet.rows > first && sheet_is_total(sheet_cell(&sheet, sheet.rows - 1, dates)));
    size_t count = end - first;
    if (!count)
        return fail_input(error, "%s has no rows under its header", sheet.path);
    *series = (Series){ARENA_NEW(arena, Day, count), ARENA_NEW(arena, double, count), count};
    SheetBlock block = {first, dates, count, 1};
    return sheet_days(&sheet, block, series->days, error) &&
           sheet_numbers(&sheet, (SheetBlock){first, values, count, 1}, series->values, error) &&
           sort_series(&sheet, block, values, arena, series, error);
}
