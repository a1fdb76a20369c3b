#include "layout.h"

#include <math.h>

#define ABSENT SIZE_MAX

static const char origin_names[] =
    "origin,origin period,origin year,origin quarter,origin date,accident year,accident quarter,accident "
    "period,"
    "accident month,ay,loss year,report year,report quarter,report period,underwriting year,uw year,uwy,"
    "policy year,cohort,year";
static const char valuation_names[] =
    "valuation,valuation date,valuation year,evaluation,evaluation date,as of,as of date,development year,"
    "development date,date";
static const char calendar_names[] =
    "calendar,calendar year,calendar quarter,calendar period,cy,payment year,payment period";
static const char age_names[] =
    "development,dev,age,lag,development lag,dev lag,development period,dev period,"
    "dev year,development quarter,development month,development months,months,maturity";
static const char *const amount_names[] = {"net paid", "paid", "value,values,amount"};

typedef struct {
    const TriangleFile *file;
    int year_end;
    Layout *layout;
    Value *warnings;
    Arena *arena;
} Reader;

// Keeps these rows and columns. A NULL keeps all.
static void narrow_sheet(Sheet *sheet, const bool *rows, const bool *columns)
{
    size_t cells = 0;
    size_t row_count = 0;
    size_t column_count = 0;
    for (size_t cell = 0; cell < sheet->rows * sheet->columns; cell++) {
        if ((rows && !rows[cell / sheet->columns]) || (columns && !columns[cell % sheet->columns]))
            continue;
        sheet->cells[cells] = sheet->cells[cell];
        sheet->typed[cells++] = sheet->typed[cell];
    }
    for (size_t row = 0; row < sheet->rows; row++)
        if (!rows || rows[row])
            sheet->lines[row_count++] = sheet->lines[row];
    for (size_t column = 0; column < sheet->columns; column++)
        if (!columns || columns[column])
            sheet->file_columns[column_count++] = sheet->file_columns[column];
    sheet->rows = row_count;
    sheet->columns = column_count;
}

static bool repeats_header(const Sheet *sheet, size_t row)
{
    for (size_t column = 0; column < sheet->columns; column++)
        if (!text_equal(sheet_cell(sheet, row, column), sheet_cell(sheet, 0, column)))
            return false;
    return !sheet_is_number(sheet_cell(sheet, row, 0));
}

static void drop_totals(Sheet *sheet, Arena *arena)
{
    bool *rows = ARENA_NEW(arena, bool, sheet->rows);
    rows[0] = true;
    for (size_t row = 1; row < sheet->rows; row++) {
        rows[row] = !repeats_header(sheet, row);
        for (size_t column = 0; column < sheet->columns; column++)
            rows[row] &= !sheet_is_total(sheet_cell(sheet, row, column));
    }
    narrow_sheet(sheet, rows, NULL);
}

static bool read_axes(const Reader *reader, SheetBlock origins, SheetBlock ages, Error *error)
{
    Layout *layout = reader->layout;
    return axis_read(&layout->sheet, origins, reader->year_end, reader->arena, &layout->origins, error) &&
           axis_read(&layout->sheet, ages, reader->year_end, reader->arena, &layout->ages, error);
}

// Leaves the entries without their labels.
static bool read_amounts(const Reader *reader, SheetBlock block, Error *error)
{
    Layout *layout = reader->layout;
    layout->count = block.rows * block.columns;
    double *amounts = ARENA_NEW(reader->arena, double, layout->count);
    if (!sheet_numbers(&layout->sheet, block, amounts, error))
        return false;
    layout->entries = ARENA_NEW(reader->arena, Entry, layout->count);
    for (size_t i = 0; i < layout->count; i++) {
        Place place = {block.row + i / block.columns, block.column + i % block.columns};
        layout->entries[i] = (Entry){.place = place, .amount = amounts[i]};
        if (fabs(amounts[i]) >= 1e18)
            return fail_input(error, "the amount is too large: the limit is 10^18") ||
                   sheet_fail_at(&layout->sheet, place.row, place.column, error);
    }
    return true;
}

static bool fail_with_columns(const Sheet *sheet, const char *problem, Error *error)
{
    Buffer names = {0};
    for (size_t column = 0; column < sheet->columns; column++)
        buffer_format(&names, "%s%.*s", column ? ", " : "", TEXT_SHOWN(sheet_cell(sheet, 0, column)));
    error_set(error, ERROR_INPUT, "", "%s: %s; its columns are: %s", sheet->path, problem,
              buffer_string(&names));
    buffer_free(&names);
    return false;
}

// The one asked for, one with a usual name, or the only one left that holds numbers.
static size_t find_amounts(const Reader *reader, size_t origin, size_t age)
{
    const Sheet *sheet = &reader->layout->sheet;
    if (reader->file->measure)
        return sheet_find_column(sheet, reader->file->measure);
    size_t found = ABSENT;
    for (size_t i = 0; i < COUNT_OF(amount_names) && found == ABSENT; i++)
        found = sheet_find_column(sheet, amount_names[i]);
    if (found != ABSENT)
        return found;
    for (size_t column = 0; column < sheet->columns; column++) {
        bool is_label = column == origin || column == age || column == sheet_find_column(sheet, age_names);
        bool has_text = !sheet_is_number(sheet_cell(sheet, 1, column)) && sheet->columns > 3;
        if (is_label || has_text || !sheet_cell(sheet, 0, column).size)
            continue;
        if (found != ABSENT)
            return ABSENT;
        found = column;
    }
    return found;
}

static bool read_long(const Reader *reader, size_t origin, size_t age, Error *error)
{
    Layout *layout = reader->layout;
    const Sheet *sheet = &layout->sheet;
    size_t amounts = find_amounts(reader, origin, age);
    if (amounts == ABSENT || amounts == origin || amounts == age)
        return fail_with_columns(sheet, "name its column of amounts with --measure", error);
    if (!read_axes(reader, sheet_column(sheet, origin), sheet_column(sheet, age), error) ||
        !read_amounts(reader, sheet_column(sheet, amounts), error))
        return false;
    if (layout->ages.kind == LABELS_TEXT)
        return fail_input(error, "these are neither ages nor dates, each spelled one way") ||
               sheet_fail_at(sheet, 1, age, error);
    for (size_t i = 0; i < layout->count; i++) {
        layout->entries[i].origin = &layout->origins.labels[i];
        layout->entries[i].age = &layout->ages.labels[i];
    }
    layout->measure = sheet_cell(sheet, 0, amounts).at;
    layout->by_calendar = layout->ages.kind == LABELS_DATE || age == sheet_find_column(sheet, calendar_names);
    return true;
}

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

// Columns such as "Premium" or "Ultimate" may stand beside the ages.
static void drop_other_columns(const Reader *reader)
{
    Sheet *sheet = &reader->layout->sheet;
    bool *kept = ARENA_NEW(reader->arena, bool, sheet->columns);
    kept[0] = true;
    for (size_t column = 1; column < sheet->columns; column++) {
        Text header = sheet_cell(sheet, 0, column);
        kept[column] = !isnan(label_number(header)) || sheet_is_blank(header);
        if (!kept[column] && !sheet_is_total(header))
            value_add_format(reader->warnings, NULL, "the column \"%.*s\" is not an age, and is left out",
                             TEXT_SHOWN(header));
    }
    narrow_sheet(sheet, NULL, kept);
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

static bool read_wide(const Reader *reader, Error *error)
{
    Layout *layout = reader->layout;
    const Sheet *sheet = &layout->sheet;
    if (reader->file->measure)
        return fail_input(error, "%s is a wide triangle, which has no measures to choose from", sheet->path);
    if (!sheet_is_number(sheet_cell(sheet, 0, 0)))
        drop_other_columns(reader);
    SheetBlock body = find_body(sheet);
    if (!body.row && !body.column)
        return fail_input(error,
                          "%s needs a first row of ages and a first column of origins, such as "
                          "origin,12,24,36",
                          sheet->path);
    if (!read_axes(reader, (SheetBlock){body.row, 0, body.column ? body.rows : 0, 1},
                   (SheetBlock){0, body.column, 1, body.row ? body.columns : 0}, error) ||
        !read_amounts(reader, body, error))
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

static bool read_named_columns(const Reader *reader, Error *error)
{
    const Sheet *sheet = &reader->layout->sheet;
    Text rest = text_of(reader->file->columns);
    size_t columns[] = {ABSENT, ABSENT};
    Text name;
    for (size_t i = 0; i < COUNT_OF(columns) && text_split(&rest, ',', &name); i++)
        columns[i] = sheet_find_column(sheet, text_copy(reader->arena, name).at);
    if (columns[0] == ABSENT || columns[1] == ABSENT || columns[0] == columns[1] || rest.size)
        return fail_with_columns(sheet, "--columns takes two of its columns, as ORIGIN,AGE", error);
    return read_long(reader, columns[0], columns[1], error);
}

bool layout_read(const Settings *settings, const TriangleFile *file, Layout *layout, Value *warnings,
                 Error *error)
{
    Reader reader = {file, settings->valuation.year_end, layout, warnings, warnings->arena};
    *layout = (Layout){0};
    Sheet *sheet = &layout->sheet;
    if (!sheet_read(settings, file->path, reader.arena, sheet, error))
        return false;
    drop_totals(sheet, reader.arena);
    if (sheet->rows < 2 || sheet->columns < 2)
        return fail_input(error, "%s has no rows of amounts under a header", sheet->path);
    if (file->columns)
        return read_named_columns(&reader, error);

    const char *const names[] = {valuation_names, calendar_names, age_names};
    size_t origin = sheet_find_column(sheet, origin_names);
    size_t age = ABSENT;
    for (size_t i = 0; i < COUNT_OF(names) && age == ABSENT; i++)
        age = sheet_find_column(sheet, names[i]);
    size_t numbered = 0;
    for (size_t column = 1; column < sheet->columns; column++)
        numbered += !isnan(label_number(sheet_cell(sheet, 0, column)));
    if (2 * numbered >= sheet->columns - 1 || (numbered > 1 && (origin == ABSENT || age == ABSENT)))
        return read_wide(&reader, error);
    if (origin != ABSENT && age != ABSENT)
        return read_long(&reader, origin, age, error);
    if (sheet->columns == 3 && (origin == ABSENT || origin == 0) && (age == ABSENT || age == 1))
        return read_long(&reader, 0, 1, error);
    return fail_with_columns(sheet,
                             "this is not a triangle as it stands: give --build if it holds events, or "
                             "--columns ORIGIN,AGE if it is a long triangle",
                             error);
}
