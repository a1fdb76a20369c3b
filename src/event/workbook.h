// The sheets of an .xlsx workbook, a row at a time. Cells formatted as dates come out in ISO 8601.
#pragma once

#include "package.h"
#include "row.h"

typedef struct {
    const char *name, *relation, *part;
    bool hidden;
} Worksheet;

typedef struct {
    bool date;
    int digits; // to which the format pads a whole number with zeros, as ids often are
} CellStyle;

typedef struct {
    zip_t *package;
    uint64_t packed;
    LIST(Worksheet) sheets;
    LIST(CellStyle) styles;
    Buffer strings;
    LIST(uint32_t) string_ends;
    bool from_1904;
    Arena arena;

    // The sheet being read.
    Part part;
    Row *row;
    Arena row_arena;
    size_t line, column, row_bytes;
    char cell_type;
    CellStyle cell_style;
    bool has_formula, has_value, phonetic;
} Workbook;

// Close it whether this succeeds or not.
MUST_CHECK bool workbook_open(Workbook *book, int descriptor, uint64_t size, Error *error);
void workbook_close(Workbook *book);

MUST_CHECK bool worksheet_start(Workbook *book, size_t sheet, Error *error);
MUST_CHECK bool worksheet_next(Workbook *book, Row *row, Error *error);
