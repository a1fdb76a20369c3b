#include "rbnsd/table.h"

#include <math.h>

enum { GAP = 2 };

static bool is_nested(const Value *value)
{
    return value->type == VALUE_LIST || value->type == VALUE_MAP;
}

static bool is_number(const Value *value)
{
    return value->type >= VALUE_INTEGER && value->type <= VALUE_MONEY;
}

static Text for_people(const Value *value, Arena *arena)
{
    if (value->type == VALUE_INTEGER)
        return text_copy(arena, text_of(count_grouped(value->integer).at));
    if (value->type == VALUE_MONEY)
        return text_copy(arena, text_of(money_grouped(value->money).at));
    if (value->type == VALUE_REAL && fabs(value->real) >= 1000 && fabs(value->real) < 1e20)
        return text_copy(arena, text_of(money_grouped(money_round(value->real)).at));
    if (value->type == VALUE_REAL)
        return text_of(arena_format(arena, "%.4f", value->real));
    if (value->type == VALUE_NULL)
        return TEXT("-");
    Buffer printable = {0};
    buffer_add_printable(&printable, value_spelling(value, arena));
    Text text = text_copy(arena, buffer_text(&printable));
    buffer_free(&printable);
    return text;
}

static Text heading(Text key, Arena *arena)
{
    Text printable = for_people(&(Value){.type = VALUE_TEXT, .text = key}, arena);
    char *spaced = arena_copy(arena, printable.at, printable.size);
    for (char *underscore = spaced; (underscore = strchr(underscore, '_'));)
        *underscore = ' ';
    return (Text){spaced, printable.size};
}

static int width_of(Text text)
{
    int width = 0;
    for (size_t i = 0; i < text.size; i++)
        width += (text.at[i] & 0xc0) != 0x80;
    return width;
}

// Cells row by row, to be measured before any is written.
typedef struct {
    LIST(Text) cells;
    size_t columns;
    bool *to_right;
    Arena arena;
} Grid;

static void write_and_free(Grid *grid, Buffer *out)
{
    int *widths = ARENA_NEW(&grid->arena, int, grid->columns);
    for (size_t i = 0; i < grid->cells.count; i++)
        widths[i % grid->columns] = MAX(widths[i % grid->columns], width_of(grid->cells.at[i]));
    int owed = 0; // spaces are written only before a cell, so that no line ends in them
    for (size_t i = 0; i < grid->cells.count; i++) {
        size_t column = i % grid->columns;
        int slack = widths[column] - width_of(grid->cells.at[i]);
        owed += grid->to_right[column] ? slack : 0;
        if (grid->cells.at[i].size) {
            buffer_format(out, "%*s", owed, "");
            buffer_add(out, grid->cells.at[i]);
            owed = 0;
        }
        owed += GAP + (grid->to_right[column] ? 0 : slack);
        if (column + 1 == grid->columns) {
            buffer_add_byte(out, '\n');
            owed = 0;
        }
    }
    free(grid->cells.at);
    arena_free(&grid->arena);
}

void table_write(const Value *rows, Buffer *out)
{
    Grid grid = {0};
    VALUE_EACH (field, value_first(rows))
        if (!is_nested(field))
            LIST_ADD(&grid.cells, heading(field->key, &grid.arena));
    grid.columns = grid.cells.count;
    grid.to_right = ARENA_NEW(&grid.arena, bool, grid.columns);
    VALUE_EACH (row, rows) {
        size_t column = 0;
        const Value *field = value_first(row);
        for (const Value *head = value_first(value_first(rows)); head; head = head->next) {
            if (!is_nested(head)) {
                grid.to_right[column++] |= field && is_number(field);
                LIST_ADD(&grid.cells, field ? for_people(field, &grid.arena) : TEXT(""));
            }
            field = field ? field->next : NULL;
        }
    }
    if (grid.columns)
        write_and_free(&grid, out);
    else
        arena_free(&grid.arena);
}

void table_write_report(const Value *map, Buffer *out)
{
    bool to_right[] = {false, true};
    Grid grid = {.columns = 2, .to_right = to_right};
    VALUE_EACH (field, map) {
        if (!is_nested(field)) {
            LIST_ADD(&grid.cells, heading(field->key, &grid.arena));
            LIST_ADD(&grid.cells, for_people(field, &grid.arena));
        }
    }
    write_and_free(&grid, out);

    Arena arena = {0};
    VALUE_EACH (field, map) {
        const Value *first = value_first(field);
        if (!first || (field->type == VALUE_LIST && first->type != VALUE_MAP))
            continue;
        buffer_format(out, "\n%s:\n", heading(field->key, &arena).at);
        if (field->type == VALUE_MAP)
            table_write_report(field, out);
        else
            table_write(field, out);
    }
    arena_free(&arena);
}

static bool looks_like_formula(Text text)
{
    double number = 0;
    return text.size && text.at[0] && strchr("=+-@\t\r", text.at[0]) && !text_to_real(text, &number);
}

static void write_csv_text(Text text, Buffer *out)
{
    bool quoted = text_trim(text).size != text.size;
    for (size_t i = 0; i < text.size; i++)
        quoted |= text.at[i] && strchr(",;\t\"\r\n", text.at[i]);
    if (quoted)
        buffer_add_byte(out, '"');
    if (looks_like_formula(text_trim(text)) || looks_like_formula(text))
        buffer_add_byte(out, '\'');
    for (size_t i = 0; i < text.size; i++) {
        if (text.at[i] == '"')
            buffer_add_byte(out, '"');
        buffer_add_byte(out, text.at[i]);
    }
    if (quoted)
        buffer_add_byte(out, '"');
}

static void write_csv_line(const Value *row, bool keys, Buffer *out)
{
    Arena arena = {0};
    bool first = true;
    VALUE_EACH (field, row) {
        if (is_nested(field))
            continue;
        if (!first)
            buffer_add_byte(out, ',');
        first = false;
        write_csv_text(keys ? field->key : value_spelling(field, &arena), out);
    }
    buffer_add_byte(out, '\n');
    arena_free(&arena);
}

void table_write_csv_header(const Value *row, Buffer *out)
{
    write_csv_line(row, true, out);
}

void table_write_csv_row(const Value *row, Buffer *out)
{
    write_csv_line(row, false, out);
}

void table_write_csv(const Value *rows, Buffer *out)
{
    if (value_first(rows))
        table_write_csv_header(value_first(rows), out);
    VALUE_EACH (row, rows)
        table_write_csv_row(row, out);
}
