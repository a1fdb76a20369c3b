// Some thousands of a file's rows, made into events. It borrows nothing from the file, so one thread can hand
// these on while another reads the next stretch.
#pragma once

#include "claims_file.h"

typedef struct {
    size_t line;
    Text text;                     // as the file has it
    size_t first_event, end_event; // none in a bad row
    size_t facts;                  // as in an Interpreter
    Error *error;                  // of a bad row
    bool halts;                    // likewise
} ReadRow;

// Starts as {0}, and is reused.
typedef struct {
    LIST(ReadRow) rows;
    LIST(Event) events;
    uint64_t position; // in the file, after it
    bool ended;        // with the file, or with a failure to read on
    Error *failure;
    Arena arena;
} Stretch;

// `stamp` is the date of rows that have none.
void stretch_read(Stretch *stretch, ClaimsFile *file, Interpreter *interpreter, Day stamp);
void stretch_free(Stretch *stretch);
