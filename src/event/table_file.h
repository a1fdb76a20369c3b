// A table's rows, whether its file is delimited text or a workbook.
#pragma once

#include "rbnsd/settings/input.h"
#include "source.h"
#include "workbook.h"

typedef struct {
    const char *name; // for messages
    const char *sheet_wanted;
    Source source;
    Workbook book;
    size_t sheet;
    char delimiter; // 0 in a workbook
    Row row;
    Arena arena, row_arena;
} TableFile;

// Reads rows from the start, and says whether they hold the table that is looked for.
typedef bool TableProbe(TableFile *file, void *context, bool *found, Error *error);

// The path may end in #SHEET. Close the file whether this succeeds or not.
MUST_CHECK bool table_file_open(TableFile *file, const char *path, const InputSettings *input, Error *error);
// Settles on the likeliest delimiter, or the only sheet, that the probe accepts; failing that, on the first.
MUST_CHECK bool table_file_choose(TableFile *file, const InputSettings *input, TableProbe *probe,
                                  void *context, Error *error);
MUST_CHECK bool table_file_rewind(TableFile *file, Error *error);
MUST_CHECK bool table_file_next(TableFile *file, Error *error); // into `row`
void table_file_close(TableFile *file);
