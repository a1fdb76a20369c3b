#include "workbook.h"

#include "date_format.h"
#include "rbnsd/encoding.h"
#include "rbnsd/event.h"

#include <math.h>

static void start_cell(Workbook *book, const char **attributes)
{
    size_t column = 0;
    for (const char *at = part_attribute(attributes, "r");
         *at >= 'A' && *at <= 'Z' && column <= ROW_MAX_CELLS; at++)
        column = 26 * column + (size_t)(*at - 'A' + 1);
    book->column = column ? column : book->column + 1;

    const char *type = part_attribute(attributes, "t");
    book->cell_type = strcmp(type, "str") == 0 ? 'i' : type[0]; // a formula's text is as good as inline
    int64_t style = 0;
    bool styled = text_to_integer(text_of(part_attribute(attributes, "s")), &style) && style >= 0 &&
                  (size_t)style < book->styles.count;
    book->cell_style = styled ? book->styles.at[style] : (CellStyle){0};
    book->has_formula = book->has_value = false;
    book->part.text.size = 0;
}

static void on_start(Part *part, const char *element, const char **attributes)
{
    Workbook *book = part->context;
    part->collecting = (strcmp(element, "v") == 0 || strcmp(element, "t") == 0) && !book->phonetic;
    book->has_value |= part->collecting;
    book->has_formula |= strcmp(element, "f") == 0;
    book->phonetic |= strcmp(element, "rPh") == 0;
    if (strcmp(element, "c") == 0) {
        start_cell(book, attributes);
    } else if (strcmp(element, "row") == 0) {
        int64_t line = 0;
        bool numbered = text_to_integer(text_of(part_attribute(attributes, "r")), &line) && line > 0;
        book->line = numbered ? (size_t)line : book->line + 1;
        book->column = 0;
    }
}

static Cell number_cell(Workbook *book, Text text)
{
    Arena *arena = &book->row_arena;
    double number = 0;
    Moment moment;
    if (!text_to_real(text, &number))
        return (Cell){text_copy(arena, text), false};
    if (book->cell_style.date &&
        moment_of_serial(number, book->from_1904 ? SERIAL_EXCEL_1904 : SERIAL_EXCEL, &moment))
        return (Cell){moment_text(moment, arena), false};
    if (number >= 0 && number < 1e15 && number == floor(number))
        return (Cell){text_of(arena_format(arena, "%0*.0f", book->cell_style.digits, number)), true};
    // Spreadsheets show 15 digits; the file has 17, of which the last are noise.
    return (Cell){text_of(arena_format(arena, "%.15g", number)), true};
}

// A carriage return within a cell is stored as _x000D_.
static Cell text_cell(Workbook *book, Text text)
{
    char *copy = ARENA_NEW(&book->row_arena, char, text.size);
    size_t size = 0;
    for (size_t at = 0; at < text.size; at++) {
        if (text.at[at] == '_' && text_starts_with((Text){text.at + at, text.size - at}, "_x000D_"))
            at += strlen("_x000D_") - 1;
        else
            copy[size++] = text.at[at];
    }
    return (Cell){text_trim_unicode((Text){copy, size}), false};
}

static Cell finished_cell(Workbook *book)
{
    Text text = text_trim(buffer_text(&book->part.text));
    int64_t index = 0;
    if (!text.size && book->has_formula && !(book->has_value && book->cell_type == 'i'))
        return (Cell){TEXT("#UNCALCULATED"), false};
    if (!text.size)
        return (Cell){TEXT(""), false};
    if (book->cell_type == 'b')
        return (Cell){text_is(text, "0") ? TEXT("FALSE") : TEXT("TRUE"), false};
    if (book->cell_type == 'n' || !book->cell_type)
        return number_cell(book, text);
    if (book->cell_type != 's')
        return text_cell(book, text);
    if (!text_to_integer(text, &index) || index < 0 || (size_t)index >= book->string_ends.count) {
        book->part.fault = "a cell refers to a text that it lacks";
        return (Cell){TEXT(""), false};
    }
    size_t start = index ? book->string_ends.at[index - 1] : 0;
    return text_cell(book, (Text){book->strings.at + start, book->string_ends.at[index] - start});
}

static void end_cell(Workbook *book)
{
    Row *row = book->row;
    Cell cell = row->fault ? (Cell){0} : finished_cell(book);
    book->row_bytes += cell.text.size + 1;
    // A shared text or a distant column is much work for few bytes, so it counts as expansion.
    book->part.expanded +=
        cell.text.size +
        (cell.text.size && book->column > row->cells.count ? book->column - row->cells.count : 0);
    if (book->row_bytes > EVENT_MAX_BYTES)
        row->fault = "the row is over 1 MiB";
    if (book->column > ROW_MAX_CELLS || book->column == 0)
        book->part.fault = "a cell lies outside the sheet";
    if (!cell.text.size || book->part.fault)
        return;
    while (row->cells.count < book->column)
        LIST_ADD(&row->cells, (Cell){TEXT(""), false});
    row->cells.at[book->column - 1] = cell;
}

static void on_end(Part *part, const char *element)
{
    Workbook *book = part->context;
    part->collecting = false;
    book->phonetic &= strcmp(element, "rPh") != 0;
    if (strcmp(element, "c") == 0)
        end_cell(book);
    part->pause |= strcmp(element, "row") == 0;
}

bool worksheet_start(Workbook *book, size_t sheet, Error *error)
{
    part_close(&book->part);
    book->part = (Part){.context = book, .start = on_start, .end = on_end, .packed = book->packed};
    book->line = book->column = 0;
    book->phonetic = false;
    return part_open(&book->part, book->package, book->sheets.at[sheet].part, error);
}

bool worksheet_next(Workbook *book, Row *row, Error *error)
{
    arena_reset(&book->row_arena);
    row_start(row, 0);
    book->row = row;
    book->row_bytes = 0;
    if (!part_read(&book->part, error))
        return false;
    row->line = book->line;
    row->ended = !book->part.pause;
    if (row->fault)
        row->cells.count = 0;
    return true;
}
