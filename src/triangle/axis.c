#include "layout.h"

#include "rbnsd/dictionary.h"

#include <math.h>

enum { FIRST_YEAR = 1900, LAST_YEAR = 2199 };

double label_number(Text label)
{
    double number = 0;
    if (text_to_real(label, &number))
        return number;
    size_t at = 0;
    while (at < label.size && !is_digit(label.at[at]))
        at++;
    if (at == label.size)
        return NAN;
    for (number = 0; at < label.size && is_digit(label.at[at]); at++)
        number = 10 * number + (label.at[at] - '0');
    if (at < label.size && (label.at[at] == '.' || label.at[at] == ','))
        for (double unit = 0.1; ++at < label.size && is_digit(label.at[at]); unit /= 10)
            number += unit * (label.at[at] - '0');
    return number;
}

static void set_day(Label *label, Day day)
{
    Date date = day_date(day);
    label->day = day;
    label->key = 12 * date.year + date.month;
}

// "2021", "AY 2021" or "FY2021", but not "2021-03".
static bool is_year(const Label *label)
{
    double number = 0;
    size_t digits = 0;
    for (size_t i = 0; i < label->text.size; i++)
        digits += is_digit(label->text.at[i]);
    return label->key >= FIRST_YEAR && label->key <= LAST_YEAR && label->key == floor(label->key) &&
           (text_to_real(label->text, &number) || (digits == 4 && !sheet_is_date(label->text)));
}

// A year is named by its end.
static bool read_years(Axis *axis, int month)
{
    for (size_t i = 0; i < axis->count; i++)
        if (!is_year(&axis->labels[i]))
            return false;
    for (Label *label = axis->labels; label < axis->labels + axis->count; label++)
        set_day(label, day_of((int)label->key, month, days_in_month((int)label->key, month)));
    return true;
}

// Bare numbers may be dates too, as 20210331 or as a spreadsheet's count of days.
static bool may_be_dates(const Axis *axis)
{
    for (const Label *label = axis->labels; label < axis->labels + axis->count; label++)
        if (!sheet_is_date(label->text) && !(sheet_is_number(label->text) && label->key >= FIRST_YEAR))
            return false;
    return true;
}

// Labels are in the order of their numbers if these tell them apart, and otherwise in that of the file.
static void order_labels(Axis *axis)
{
    Dictionary texts = {0};
    Dictionary keys = {0};
    axis->kind = LABELS_NUMBER;
    for (const Label *label = axis->labels; label < axis->labels + axis->count; label++) {
        size_t text = dictionary_add(&texts, label->text);
        if (isnan(label->key) ||
            text != dictionary_add(&keys, (Text){(const char *)&label->key, sizeof label->key}))
            axis->kind = LABELS_TEXT;
    }
    for (size_t i = 0; axis->kind == LABELS_TEXT && i < axis->count; i++)
        axis->labels[i].key = (double)dictionary_find(&texts, axis->labels[i].text);
    dictionary_free(&texts);
    dictionary_free(&keys);
}

// A row of averages or of earlier years, read as an origin, would spoil every factor.
static bool check_labels(const Sheet *sheet, const Axis *axis, Error *error)
{
    size_t numbered = 0;
    for (size_t i = 0; i < axis->count; i++)
        numbered += !isnan(axis->labels[i].key);
    for (const Label *label = axis->labels; label < axis->labels + axis->count; label++) {
        if (sheet_is_blank(label->text))
            error_set(error, ERROR_INPUT, "", "an origin or an age is missing here");
        else if (isnan(label->key) && 2 * numbered > axis->count)
            error_set(error, ERROR_INPUT, "",
                      "\"%.*s\" is not a period as the others are; name its period, or remove it",
                      TEXT_SHOWN(label->text));
        else
            continue;
        return sheet_fail_at(sheet, label->place.row, label->place.column, error);
    }
    return true;
}

bool axis_read(const Sheet *sheet, SheetBlock block, int year_end, Arena *arena, Axis *axis, Error *error)
{
    size_t count = block.rows * block.columns;
    *axis = (Axis){ARENA_NEW(arena, Label, count), count, LABELS_DATE};
    bool spelled_as_dates = false;
    for (size_t i = 0; i < count; i++) {
        Place place = {block.row + i / block.columns, block.column + i % block.columns};
        Text text = sheet_cell(sheet, place.row, place.column);
        axis->labels[i] = (Label){place, text, label_number(text), DAY_NONE};
        spelled_as_dates |= sheet_is_date(text);
    }
    if (!check_labels(sheet, axis, error))
        return false;
    if (read_years(axis, year_end))
        return true;
    if (may_be_dates(axis)) {
        Day *days = ARENA_NEW(arena, Day, count);
        bool dated = sheet_days(sheet, block, days, error);
        for (size_t i = 0; dated && i < count; i++)
            set_day(&axis->labels[i], days[i]);
        if (dated || spelled_as_dates)
            return dated;
    }
    order_labels(axis);
    return true;
}

Axis axis_numbered(size_t count, Arena *arena)
{
    Axis axis = {ARENA_NEW(arena, Label, count), count, LABELS_NUMBER};
    for (size_t i = 0; i < count; i++)
        axis.labels[i] = (Label){{0, 0}, text_of(arena_format(arena, "%zu", i + 1)), (double)i + 1, DAY_NONE};
    return axis;
}
