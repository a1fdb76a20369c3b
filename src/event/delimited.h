// Rows of a text whose cells are separated by commas, semicolons, tabs or bars.
#pragma once

#include "row.h"
#include "source.h"

enum { DELIMITERS = 4 };

// The possible delimiters, likeliest first, from the start of the text. A sep= line leaves just one.
size_t delimiters_rank(Text start, char ranked[DELIMITERS]);

// Cells point into the source or the arena, which this resets. False means that the file cannot be read on.
MUST_CHECK bool delimited_next(Source *source, char delimiter, Arena *arena, Row *row, Error *error);
// A row of one cell that holds the whole line.
MUST_CHECK bool line_next(Source *source, Row *row, Error *error);
