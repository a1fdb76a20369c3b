// Results laid out for people: the tables that a terminal and a report both show.
#pragma once

#include "rbnsd/value.h"

typedef enum {
    STYLE_TEXT,
    STYLE_COUNT,
    STYLE_WHOLE,          // money: 1,250
    STYLE_CENTS,          // money: 1,250.40
    STYLE_SIGNED_CENTS,   // money: +1,250.40
    STYLE_PERCENT,        // 3.2 as 3.2%
    STYLE_SIGNED_PERCENT, // 3.2 as +3.2%
    STYLE_SHARE,          // 0.032 as 3.2%
    STYLE_SIGNED_SHARE,   // 0.032 as +3.20%
    STYLE_SCORE,          // 0.921
} Style;

typedef struct {
    const char *key; // or a path, as value_at_path reads it
    const char *heading;
    Style style;
} Column;

// "-" for a value that is null or absent.
Text view_cell(const Value *value, Style style, Arena *arena);
// Rows of formatted cells under their headings, for table_write or a page; numbers are VALUE_DECIMAL, so
// that they stand to the right. `columns` ends with {0}. One that no row has a value for is left out.
Value *view_table(const Value *rows, const Column *columns, Arena *arena);
// The tables of a backtest, under their titles.
Value *view_backtest(const Value *backtest, Arena *arena);
// The same of a claim's explanation, or of a portfolio's.
Value *view_explanation(const Value *explained, Arena *arena);
// Its contributions as one list, for a spreadsheet.
Value *view_explanation_rows(const Value *explained, Arena *arena);

// A copy at the end of `parent`, under the same key.
Value *view_copy(Value *parent, const Value *value);
