#include "layout.h"

#include "rbnsd/dictionary.h"

#include <math.h>

enum { FIRST_YEAR = 1900, LAST_YEAR = 2199 };

static double first_number(Text label)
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

double label_number(Text label)
{
    double number = first_number(label);
    return fabs(number) < 1e15 ? number : NAN;
}

static void set_day(Label *label, Day day)
{
    Date date = day_date(day);
    label->day = day;
    label->key = 12 * date.year + date.month;
}

// The last day of a period that is written as one number: "2021" or "FY 2021", 20213 for a quarter, or 202109
// for a month. A year is named by its end. DAY_NONE for any other label.
static Day numbered_period(const Label *label, int year_end)
{
    double number = 0;
    size_t digits = 0;
    for (size_t i = 0; i < label->text.size; i++)
        digits += is_digit(label->text.at[i]);
    bool is_plain = text_to_real(label->text, &number) || (digits == 4 && !sheet_is_date(label->text));
    if (!is_plain || label->key != floor(label->key) || label->key < FIRST_YEAR || label->key >= 1e6)
        return DAY_NONE;
    int year = (int)label->key;
    int month = year_end;
    if (year >= 100000) {
        month = year % 100;
        year /= 100;
    } else if (year >= 10000) {
        month = 3 * (year % 10);
        year /= 10;
    }
    bool valid = year >= FIRST_YEAR && year <= LAST_YEAR && month >= 1 && month <= 12;
    return valid ? day_of(year, month, days_in_month(year, month)) : DAY_NONE;
}

static bool read_numbered_periods(Axis *axis, int year_end)
{
    for (size_t i = 0; i < axis->count; i++)
        if (numbered_period(&axis->labels[i], year_end) == DAY_NONE)
            return false;
    for (size_t i = 0; i < axis->count; i++)
        set_day(&axis->labels[i], numbered_period(&axis->labels[i], year_end));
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

// Origins such as 01/04/2021 do not show whether the day comes first, but valuations beside them do.
static bool read_days(const AxisSource *source, Arena *arena, Axis *axis, Error *error)
{
    SheetBlock block = source->block;
    SheetBlock other = source->other;
    size_t left = MIN(block.column, other.column);
    bool paired = block.row == other.row && block.rows == other.rows && block.columns == 1 &&
                  MAX(block.column, other.column) == left + 1 &&
                  sheet_is_date(sheet_cell(source->sheet, block.row, left)) &&
                  sheet_is_date(sheet_cell(source->sheet, block.row, left + 1));
    Day *days = ARENA_NEW(arena, Day, 2 * axis->count);
    if (!sheet_days(source->sheet, paired ? (SheetBlock){block.row, left, block.rows, 2} : block, days,
                    error))
        return false;
    for (size_t i = 0; i < axis->count; i++)
        set_day(&axis->labels[i], days[paired ? 2 * i + block.column - left : i]);
    return true;
}

bool axis_read(const AxisSource *source, Arena *arena, Axis *axis, Error *error)
{
    const Sheet *sheet = source->sheet;
    SheetBlock block = source->block;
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
    if (read_numbered_periods(axis, source->year_end))
        return true;
    if (may_be_dates(axis)) {
        bool dated = read_days(source, arena, axis, error);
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
