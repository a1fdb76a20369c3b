// One row of a table, or one message laid out as a row.
#pragma once

#include "rbnsd/text.h"

enum { ROW_MAX_CELLS = 16384 };

typedef struct {
    Text text;
    bool typed; // a number of a workbook or a message, and so in plain notation
    bool odd;   // a message's boolean, list or bytes, which only an attribute can hold
} Cell;

// It lasts until the next row is read. The list is reused: free it at the end.
typedef struct {
    LIST(Cell) cells;
    size_t line;
    Text raw;          // as the file has it; empty in a workbook
    const char *fault; // why it has no cells, if it is unreadable
    bool unfinished;   // the file ends here, with no line end
    bool ended;        // there was no row left
} Row;

static inline void row_start(Row *row, size_t line)
{
    *row = (Row){.cells = {row->cells.at, 0, row->cells.capacity}, .line = line};
}

static inline Cell row_cell(const Row *row, size_t column)
{
    return column < row->cells.count ? row->cells.at[column] : (Cell){{"", 0}};
}
