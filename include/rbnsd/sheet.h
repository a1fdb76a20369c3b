// A small table (a triangle, an index, a yield curve) read whole, in any encoding or delimiter, or from
// .xlsx.
#pragma once

#include "rbnsd/settings/input.h"

typedef struct Settings Settings;

// Row 0 is the first row of the table proper: its header, unless it has none. Titles above it, notes below
// it, and empty rows and columns are gone. Rows and columns of totals are kept: see sheet_is_total.
typedef struct {
    const InputSettings *input;
    const char *path;
    size_t rows, columns;
    Text *cells;          // by row; trimmed UTF-8, NUL-terminated
    bool *typed;          // by cell: a workbook's number, whose decimal mark is beyond doubt
    size_t *lines;        // each row's line in the file
    size_t *file_columns; // each column's place in the file, from 0
    char delimiter;       // 0 in a workbook
} Sheet;

// Rows `row` to `row + rows - 1` of columns `column` to `column + columns - 1`.
typedef struct {
    size_t row, column, rows, columns;
} SheetBlock;

MUST_CHECK bool sheet_read(const Settings *settings, const char *path, Arena *arena, Sheet *sheet,
                           Error *error);

static inline Text sheet_cell(const Sheet *sheet, size_t row, size_t column)
{
    return sheet->cells[row * sheet->columns + column];
}

// A column without its header.
static inline SheetBlock sheet_column(const Sheet *sheet, size_t column)
{
    return (SheetBlock){1, column, sheet->rows - 1, 1};
}

// The first column headed by one of the comma-separated names, in any case and spacing; SIZE_MAX if none is.
size_t sheet_find_column(const Sheet *sheet, const char *names);

bool sheet_is_blank(Text cell);  // empty, or a mark such as NA, NULL or a dash
bool sheet_is_total(Text cell);  // a label such as "Total" or "Summe"
bool sheet_is_number(Text cell); // in some format
bool sheet_is_date(Text cell);   // in some spelling other than a bare number

// Each decides one format for the whole block, and fills `rows * columns` values by row. An error names the
// cell. A blank is NaN, and 2.5% is 0.025. A dash is zero in a block whose last corner is empty.
MUST_CHECK bool sheet_numbers(const Sheet *sheet, SheetBlock block, double *values, Error *error);
// A blank is DAY_NONE. A year, a quarter or a month (2023, 2023Q1, 2023-03, Mar 2023) is its last day.
MUST_CHECK bool sheet_days(const Sheet *sheet, SheetBlock block, Day *days, Error *error);

// Puts the file, line and column before the error's message, and returns false.
bool sheet_fail_at(const Sheet *sheet, size_t row, size_t column, Error *error);

// A `date,index` file: sorted by date, with values above zero and no date twice.
typedef struct {
    Day *days;
    double *values;
    size_t count;
} Series;

MUST_CHECK bool series_read(const Settings *settings, const char *path, Arena *arena, Series *series,
                            Error *error);
