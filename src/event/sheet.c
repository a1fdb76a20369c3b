#include "rbnsd/sheet.h"

#include "date_format.h"
#include "number_format.h"
#include "rbnsd/settings.h"
#include "table_file.h"
#include "words.h"

#include <math.h>

enum { MOST_CELLS = 1 << 20, MOST_BYTES = 32 << 20 };

typedef struct {
    Cell *cells;
    size_t count, filled, line;
} SheetRow;

typedef struct {
    LIST(SheetRow) rows; // those with something in them
    size_t cells, bytes, columns;
} Grid;

bool sheet_is_blank(Text cell)
{
    return is_blank_mark(cell);
}

bool sheet_is_total(Text cell)
{
    return is_total_label(cell);
}

bool sheet_is_number(Text cell)
{
    Number number;
    return number_read(cell, DECIMAL_AUTO, &number) != NUMBER_INVALID;
}

bool sheet_is_date(Text cell)
{
    Moment moment;
    return !sheet_is_number(cell) &&
           date_read(cell, (DateFormat){.periods = true}, &moment) < DATE_IMPOSSIBLE;
}

static bool is_value(Text cell)
{
    return sheet_is_number(cell) || sheet_is_date(cell);
}

// Two rows that each have a number after their first cell make a table.
static bool probe(TableFile *file, __attribute__((unused)) void *context, bool *found, Error *error)
{
    for (size_t rows = 0, tried = 0; !*found && tried < 100; tried++) {
        if (!table_file_next(file, error))
            return false;
        bool numbers = false;
        for (size_t i = 1; i < file->row.cells.count && !numbers; i++)
            numbers = sheet_is_number(file->row.cells.at[i].text);
        rows += numbers;
        *found = rows >= (file->delimiter ? 1 : 2);
    }
    return true;
}

static bool read_grid(TableFile *file, Arena *arena, Grid *grid, Error *error)
{
    const Row *row = &file->row;
    while (table_file_next(file, error)) {
        if (row->ended)
            return true;
        if (row->fault)
            return fail_input(error, "%s:%zu: %s", file->name, row->line, row->fault);
        SheetRow kept = {.line = row->line};
        for (size_t i = 0; i < row->cells.count; i++) {
            kept.count = row->cells.at[i].text.size ? i + 1 : kept.count;
            kept.filled += row->cells.at[i].text.size > 0;
            grid->bytes += row->cells.at[i].text.size;
        }
        if (!kept.count || text_starts_with(row->cells.at[0].text, "# ")) // a comment
            continue;
        grid->columns = MAX(grid->columns, kept.count);
        if (grid->columns * (grid->rows.count + 1) > MOST_CELLS || grid->bytes > MOST_BYTES)
            return fail_input(error,
                              "%s is too large for such a table: the limit is 1,048,576 cells and 32 MiB",
                              file->name);
        kept.cells = ARENA_NEW(arena, Cell, kept.count);
        for (size_t i = 0; i < kept.count; i++)
            kept.cells[i] = (Cell){text_copy(arena, row->cells.at[i].text), row->cells.at[i].typed};
        LIST_ADD(&grid->rows, kept);
    }
    return false;
}

static size_t count_values(SheetRow row)
{
    size_t values = 0;
    for (size_t i = 0; i < row.count; i++)
        values += is_value(row.cells[i].text);
    return values;
}

static bool is_all_words(SheetRow row)
{
    for (size_t i = 0; i < row.count; i++)
        if (blank_mark_bit(row.cells[i].text))
            return false;
    return !count_values(row);
}

// A title is much narrower than the table, or has a row of words as wide as itself under it.
static size_t find_header(const Grid *grid)
{
    size_t widest = 0;
    for (size_t i = 0; i < grid->rows.count; i++)
        widest = MAX(widest, grid->rows.at[i].filled);
    size_t first = 0;
    for (; first + 1 < grid->rows.count; first++) {
        SheetRow row = grid->rows.at[first];
        SheetRow next = grid->rows.at[first + 1];
        bool narrow = row.filled < MIN(widest, 2) || (2 * row.filled <= widest && row.filled < next.filled);
        bool single = row.filled == 1 && next.filled == 1;
        bool labelled_above = next.filled >= row.filled && is_all_words(next) && count_values(row) < 2 &&
                              first + 2 < grid->rows.count;
        if (!narrow && !single && !labelled_above && !(row.filled == 2 && widest > 4))
            break;
    }
    return first;
}

static bool is_note(SheetRow row)
{
    return !count_values(row) && row.filled == 1;
}

static void fill_sheet(const Grid *grid, size_t first, size_t end, Arena *arena, Sheet *sheet)
{
    sheet->rows = end - first;
    sheet->file_columns = ARENA_NEW(arena, size_t, grid->columns);
    for (size_t column = 0; column < grid->columns; column++) {
        bool used = false;
        for (size_t i = first; i < end && !used; i++)
            used = column < grid->rows.at[i].count && grid->rows.at[i].cells[column].text.size;
        if (used)
            sheet->file_columns[sheet->columns++] = column;
    }
    sheet->cells = ARENA_NEW(arena, Text, sheet->rows * sheet->columns);
    sheet->typed = ARENA_NEW(arena, bool, sheet->rows * sheet->columns);
    sheet->lines = ARENA_NEW(arena, size_t, sheet->rows);
    for (size_t i = 0; i < sheet->rows; i++) {
        SheetRow row = grid->rows.at[first + i];
        sheet->lines[i] = row.line;
        for (size_t j = 0; j < sheet->columns; j++) {
            Cell cell =
                sheet->file_columns[j] < row.count ? row.cells[sheet->file_columns[j]] : (Cell){TEXT("")};
            sheet->cells[i * sheet->columns + j] = cell.text;
            sheet->typed[i * sheet->columns + j] = cell.typed;
        }
    }
}

// Such a number is usually the rest of one whose comma had no quotes.
static bool check_width(const Sheet *sheet, Error *error)
{
    size_t last = sheet->columns - 1;
    for (size_t row = 1; !sheet_cell(sheet, 0, last).size && row < sheet->rows; row++)
        if (sheet_is_number(sheet_cell(sheet, row, last)))
            return fail_input(error, "the row has more cells than the header") ||
                   sheet_fail_at(sheet, row, last, error);
    return true;
}

bool sheet_read(const Settings *settings, const char *path, Arena *arena, Sheet *sheet, Error *error)
{
    InputSettings *input = ARENA_NEW(arena, InputSettings, 1);
    *input = input_for_file(settings, path, arena);
    TableFile file;
    Grid grid = {0};
    bool ok = table_file_open(&file, path, input, error) &&
              table_file_choose(&file, input, probe, NULL, error) && read_grid(&file, arena, &grid, error) &&
              (grid.rows.count || fail_input(error, "%s is empty", file.name));
    if (ok) {
        size_t first = find_header(&grid);
        size_t end = grid.rows.count;
        while (end > first + 1 && is_note(grid.rows.at[end - 1]))
            end--;
        *sheet = (Sheet){
            .input = input, .path = text_copy(arena, text_of(file.name)).at, .delimiter = file.delimiter};
        fill_sheet(&grid, first, end, arena, sheet);
        ok = check_width(sheet, error);
    }
    free(grid.rows.at);
    table_file_close(&file);
    return ok;
}

size_t sheet_find_column(const Sheet *sheet, const char *names)
{
    for (size_t column = 0; column < sheet->columns; column++)
        if (list_holds(names, sheet_cell(sheet, 0, column), false))
            return column;
    return SIZE_MAX;
}

bool sheet_fail_at(const Sheet *sheet, size_t row, size_t column, Error *error)
{
    Text header = sheet_cell(sheet, 0, column);
    if (row == 0 || !header.size || is_value(header))
        return fail_at(error, "%s:%zu: column %zu", sheet->path, sheet->lines[row],
                       sheet->file_columns[column] + 1);
    return fail_at(error, "%s:%zu: column %zu (%.*s)", sheet->path, sheet->lines[row],
                   sheet->file_columns[column] + 1, TEXT_SHOWN(header));
}

static size_t place_in(const Sheet *sheet, SheetBlock block, size_t i)
{
    return (block.row + i / block.columns) * sheet->columns + block.column + i % block.columns;
}

static bool fail_in_block(const Sheet *sheet, SheetBlock block, size_t i, Error *error)
{
    return sheet_fail_at(sheet, block.row + i / block.columns, block.column + i % block.columns, error);
}

static bool read_real(Text cell, DecimalMark mark, double *value, Error *error)
{
    Number number;
    NumberReading reading = number_read(cell, mark, &number);
    if (reading != NUMBER_READ)
        return number_refuse(reading, cell, mark, error);
    if (!text_to_real(number_text(&number), value))
        return number_refuse(NUMBER_INVALID, cell, mark, error);
    *value /= number.percent ? 100 : 1;
    return true;
}

bool sheet_numbers(const Sheet *sheet, SheetBlock block, double *values, Error *error)
{
    NumberEvidence evidence = {0};
    for (size_t i = 0; i < block.rows * block.columns; i++)
        if (!sheet->typed[place_in(sheet, block, i)])
            number_evidence_add(&evidence, sheet->cells[place_in(sheet, block, i)]);
    DecimalMark mark = sheet->input->decimal ? (DecimalMark)sheet->input->decimal
                                             : decimal_mark_decide(&evidence, &evidence, sheet->delimiter);
    // Where a triangle's unknown corner is left empty, a dash is an accountant's zero.
    bool dash_is_zero = block.rows > 1 && block.columns > 1 &&
                        !sheet->cells[place_in(sheet, block, block.rows * block.columns - 1)].size;
    for (size_t i = 0; i < block.rows * block.columns; i++) {
        size_t at = place_in(sheet, block, i);
        values[i] = dash_is_zero && is_dash(sheet->cells[at]) ? 0 : NAN;
        if (!is_blank_mark(sheet->cells[at]) &&
            !read_real(sheet->cells[at], sheet->typed[at] ? DECIMAL_POINT : mark, &values[i], error))
            return fail_in_block(sheet, block, i, error);
    }
    return true;
}

static bool is_year(Text cell, int64_t *year)
{
    return cell.size == 4 && text_to_integer(cell, year) && *year >= 1900 && *year <= 2199;
}

bool sheet_days(const Sheet *sheet, SheetBlock block, Day *days, Error *error)
{
    DateEvidence evidence = {0};
    for (size_t i = 0; i < block.rows * block.columns; i++)
        date_evidence_add(&evidence, sheet->cells[place_in(sheet, block, i)]);
    DateFormat format = date_format_decide(&evidence, &evidence, sheet->input);
    format.periods = true;
    for (size_t i = 0; i < block.rows * block.columns; i++) {
        Text cell = sheet->cells[place_in(sheet, block, i)];
        Moment moment = {DAY_NONE};
        int64_t year = 0;
        DateReading reading = DATE_READ;
        if (is_year(cell, &year))
            moment.day = day_of((int)year, 12, 31);
        else if (!is_blank_mark(cell))
            reading = date_read(cell, format, &moment);
        if (reading != DATE_READ)
            return date_refuse(reading, cell, format, error) || fail_in_block(sheet, block, i, error);
        days[i] = moment.day;
    }
    return true;
}
