// Tells a long file from a wide one, and reads the long.
#include "layout.h"

#include <math.h>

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

void layout_narrow(Sheet *sheet, const bool *rows, const bool *columns)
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

static bool has_no_figure(const Sheet *sheet, size_t row)
{
    for (size_t column = 0; column < sheet->columns; column++)
        if (!isnan(label_number(sheet_cell(sheet, row, column))))
            return false;
    return true;
}

// Also rows of units. A column that says "Total" all the way down names the segment, and marks no row.
static void drop_totals(Sheet *sheet, Arena *arena)
{
    bool *rows = ARENA_NEW(arena, bool, sheet->rows);
    for (size_t row = 0; row < sheet->rows; row++)
        rows[row] = row == 0 || !(repeats_header(sheet, row) || has_no_figure(sheet, row));
    for (size_t column = 0; column < sheet->columns; column++) {
        size_t totals = 0;
        for (size_t row = 1; row < sheet->rows; row++)
            totals += sheet_is_total(sheet_cell(sheet, row, column));
        for (size_t row = 1; totals < sheet->rows - 1 && row < sheet->rows; row++)
            rows[row] &= !sheet_is_total(sheet_cell(sheet, row, column));
    }
    layout_narrow(sheet, rows, NULL);
}

bool layout_read_axes(const LayoutReader *reader, SheetBlock origins, SheetBlock ages, Error *error)
{
    Layout *layout = reader->layout;
    AxisSource source = {&layout->sheet, origins, ages, reader->year_end};
    AxisSource other = {&layout->sheet, ages, origins, reader->year_end};
    return axis_read(&source, reader->arena, &layout->origins, error) &&
           axis_read(&other, reader->arena, &layout->ages, error);
}

bool layout_read_amounts(const LayoutReader *reader, SheetBlock block, Error *error)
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
static size_t find_amounts(const LayoutReader *reader, size_t origin, size_t age)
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

static bool read_long(const LayoutReader *reader, size_t origin, size_t age, Error *error)
{
    Layout *layout = reader->layout;
    const Sheet *sheet = &layout->sheet;
    size_t amounts = find_amounts(reader, origin, age);
    if (amounts == ABSENT || amounts == origin || amounts == age)
        return fail_with_columns(sheet, "name its column of amounts with --measure", error);
    if (!layout_read_axes(reader, sheet_column(sheet, origin), sheet_column(sheet, age), error) ||
        !layout_read_amounts(reader, sheet_column(sheet, amounts), error))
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

static bool read_named_columns(const LayoutReader *reader, Error *error)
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
    LayoutReader reader = {file, settings->valuation.year_end, layout, warnings, warnings->arena};
    *layout = (Layout){0};
    Sheet *sheet = &layout->sheet;
    if (!sheet_read(settings, file->path, reader.arena, sheet, error)) {
        bool may_be_events = strstr(file->path, ".jsonl") || text_ends_with(text_of(file->path), ".gz");
        return may_be_events && fail_at(error, "not a triangle (for events, give --build)");
    }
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
        return layout_read_wide(&reader, error);
    if (origin != ABSENT && age != ABSENT)
        return read_long(&reader, origin, age, error);
    if (sheet->columns == 3 && (origin == ABSENT || origin == 0) && (age == ABSENT || age == 1))
        return read_long(&reader, 0, 1, error);
    return fail_with_columns(sheet,
                             "this is not a triangle as it stands: give --build if it holds events, or "
                             "--columns ORIGIN,AGE if it is a long triangle",
                             error);
}
