// One file of claims data, a table or JSON, a record at a time.
#pragma once

#include "document.h"
#include "number_format.h"
#include "rbnsd/settings.h"
#include "table_file.h"

typedef enum { SYNTAX_TABLE, SYNTAX_JSON_LINES, SYNTAX_JSON } Syntax;

typedef struct {
    InputSettings input; // this file's own
    TableFile table;
    Syntax syntax;
    Day stated_day; // in its title or its name; or DAY_NONE
    bool in_thousands, empty;

    // Of a table.
    LIST(Text) header;
    size_t header_line, header_cells;
    Layout layout;
    size_t width;     // the cells that a row may have
    size_t last_line; // of its last regular row, once surveyed
    bool ragged;      // some row has had fewer cells than the header
    size_t total_rows, note_rows;

    // Of JSON.
    DocumentReader documents;
    bool in_list;

    Arena arena, row_arena;
} ClaimsFile;

// A row of a table, or a document. A bad one has filled the error.
typedef struct {
    bool ended, bad;
    bool regular; // a row with a claim and a date
    size_t cells; // that the row came with
    Value *document;
    Record record;
} Entry;

// Close it whether this succeeds or not. It must not move while it is open.
MUST_CHECK bool claims_file_open(ClaimsFile *file, const Settings *settings, const char *path, Error *error);
MUST_CHECK bool claims_file_retype(ClaimsFile *file, const char *type, Error *error); // as input.type would
MUST_CHECK bool claims_file_rewind(ClaimsFile *file, Error *error);
MUST_CHECK bool claims_file_next(ClaimsFile *file, Entry *entry,
                                 Error *error); // past titles, totals and notes
// For a survey: whether the entry has a record worth looking at, which this fills for a document.
bool claims_file_lay_out(ClaimsFile *file, Entry *entry);
void claims_file_close(ClaimsFile *file);

MUST_CHECK bool header_find(ClaimsFile *file, Error *error);
MUST_CHECK bool json_next(ClaimsFile *file, Error *error); // the next document's text, as the table's row
Syntax syntax_of(Text start);
bool is_json_comment(Text line);

// What a first reading of whole columns has shown.
typedef struct {
    size_t rows;
    DateEvidence dates[FIELDS];
    NumberEvidence numbers[FIELDS];
    bool has_reports; // rows of its own
    bool one_date;    // in its date column
} Survey;

// Decides the formats. Fails if one needs a setting.
MUST_CHECK bool survey_file(ClaimsFile *file, Survey *survey, Interpreter *interpreter, Error *error);
// The latest real date in any of its date columns, or DAY_NONE.
MUST_CHECK bool survey_latest_day(ClaimsFile *file, const Interpreter *interpreter, Day *latest,
                                  Error *error);
