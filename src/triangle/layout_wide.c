#include "layout.h"

#include <ctype.h>
#include <math.h>

// Whether the labels of a row or a column rise or fall in equal steps, as ages and years do.
static bool is_regular(const Sheet *sheet, SheetBlock block)
{
    double step = 0;
    double previous = NAN;
    for (size_t i = 0; i < block.rows * block.columns; i++) {
        double number =
            label_number(sheet_cell(sheet, block.row + i / block.columns, block.column + i % block.columns));
        step = i == 1 ? number - previous : step;
        if (isnan(number) || (i > 0 && (number - previous != step || step == 0)))
            return false;
        previous = number;
    }
    return true;
}

static bool has_word(Text header)
{
    for (size_t i = 0; i < header.size; i++)
        if (isalpha((unsigned char)header.at[i]))
            return true;
    return false;
}

// Columns such as "Premium" or "Ultimate" may stand before the ages or after them, but not among them.
static bool drop_other_columns(const LayoutReader *reader, Error *error)
{
    Sheet *sheet = &reader->layout->sheet;
    bool *kept = ARENA_NEW(reader->arena, bool, sheet->columns);
    size_t first = ABSENT;
    size_t last = 0;
    for (size_t column = 1; column < sheet->columns; column++) {
        kept[column] = !isnan(label_number(sheet_cell(sheet, 0, column)));
        first = kept[column] ? MIN(first, column) : first;
        last = kept[column] ? column : last;
    }
    kept[0] = true;
    for (size_t column = 1; column < sheet->columns; column++) {
        Text header = sheet_cell(sheet, 0, column);
        if (kept[column] || sheet_is_total(header))
            continue;
        if (column < last && (column > first || sheet_is_blank(header) || !has_word(header)))
            return fail_input(error, "\"%.*s\" is not an age such as 12", TEXT_SHOWN(header)) ||
                   sheet_fail_at(sheet, 0, column, error);
        value_add_format(reader->warnings, NULL, "column %zu (%.*s) is not an age, and is left out",
                         sheet->file_columns[column] + 1, TEXT_SHOWN(header));
    }
    layout_narrow(sheet, NULL, kept);
    return true;
}

// Where the corner holds a number, the file lacks its header, its column of origins, or both.
static SheetBlock find_body(const Sheet *sheet)
{
    Text corner = sheet_cell(sheet, 0, 0);
    bool header_from_corner = is_regular(sheet, (SheetBlock){0, 0, 1, sheet->columns});
    size_t top = 1;
    size_t left = 1;
    if (header_from_corner && sheet->columns > 2) {
        left = is_regular(sheet, sheet_column(sheet, 0)) && label_number(corner) == 0;
    } else if (sheet_is_number(corner) || sheet_is_date(corner)) {
        top = sheet->columns > 3 && is_regular(sheet, (SheetBlock){0, 1, 1, sheet->columns - 1});
        left = top || sheet_is_date(corner) || is_regular(sheet, (SheetBlock){0, 0, sheet->rows, 1});
    }
    return (SheetBlock){top, left, sheet->rows - top, sheet->columns - left};
}

// Dates across the top are valuations if the last column is full, and origins if ages run down the side.
static bool is_transposed(const Layout *layout)
{
    return layout->ages.kind == LABELS_DATE && layout->origins.kind == LABELS_NUMBER &&
           isnan(layout->entries[layout->count - 1].amount);
}

bool layout_read_wide(const LayoutReader *reader, Error *error)
{
    Layout *layout = reader->layout;
    const Sheet *sheet = &layout->sheet;
    if (reader->file->measure)
        return fail_input(error, "%s is a wide triangle, which has no measures to choose from", sheet->path);
    Text corner = sheet_cell(sheet, 0, 0);
    if (!sheet_is_number(corner) && !sheet_is_date(corner) && !drop_other_columns(reader, error))
        return false;
    SheetBlock body = find_body(sheet);
    if (!body.row && !body.column)
        return fail_input(error,
                          "%s needs a first row of ages and a first column of origins, such as "
                          "origin,12,24,36",
                          sheet->path);
    if (!layout_read_axes(reader, (SheetBlock){body.row, 0, body.column ? body.rows : 0, 1},
                          (SheetBlock){0, body.column, 1, body.row ? body.columns : 0}, error) ||
        !layout_read_amounts(reader, body, error))
        return false;
    layout->origins = body.column ? layout->origins : axis_numbered(body.rows, reader->arena);
    layout->ages = body.row ? layout->ages : axis_numbered(body.columns, reader->arena);
    bool transposed = is_transposed(layout);
    for (size_t i = 0; i < layout->count; i++) {
        const Label *side = &layout->origins.labels[i / body.columns];
        const Label *top = &layout->ages.labels[i % body.columns];
        layout->entries[i].origin = transposed ? top : side;
        layout->entries[i].age = transposed ? side : top;
    }
    Axis side = layout->origins;
    layout->origins = transposed ? layout->ages : side;
    layout->ages = transposed ? side : layout->ages;
    layout->by_calendar = layout->ages.kind == LABELS_DATE;
    return true;
}
