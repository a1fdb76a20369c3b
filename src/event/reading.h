// One run over a set of files.
#pragma once

#include "rbnsd/output_file.h"
#include "rbnsd/reader.h"
#include "stretch.h"

// How often each key has come up. Starts as {0}.
typedef struct {
    uint64_t *keys;
    uint32_t *counts;
    size_t used, slots;
} Counter;

uint32_t counter_add(Counter *counter, uint64_t key); // the new count
void counter_free(Counter *counter);

// Of the file being read.
typedef struct {
    Shape shape;
    Day stamp; // the date of rows that have none
    bool stamp_is_guess;
    bool has_paid, has_estimates; // in any but a register
    size_t rows, events, bad_rows, repeats;
    size_t amounts[EVENT_TYPES], negatives[EVENT_TYPES];
} FileTally;

typedef struct {
    const Settings *settings;
    EventSink *sink;
    void *context;
    Value *report; // when inspecting; otherwise what there is to say is logged

    EventHint *hint; // or NULL

    size_t file_count;
    Interpreter interpreter;
    Counter counter;
    Buffer scratch;
    FileTally tally;
    Day latest, first_payment, first_balance;
    Money paid;

    OutputFile *skipped;
    size_t bad_rows;
    Error first_bad;
    Arena arena;
} Reading;

// Reads a surveyed file's rows into the sink.
MUST_CHECK bool reading_rows(Reading *reading, ClaimsFile *file, Error *error);

MUST_CHECK bool bad_rows_start(Reading *reading, const char *const *paths, size_t count, Error *error);
// Takes a row's error. False if the run ends here.
MUST_CHECK bool bad_row_take(Reading *reading, const ClaimsFile *file, const ReadRow *row, Error *error);
MUST_CHECK bool bad_rows_finish(Reading *reading, bool ok, Error *error);
bool bad_rows_have_stopped(const Reading *reading); // the run is lost, and goes on only to list a few more

void reading_warn(const Reading *reading, const char *format, ...) PRINTF_LIKE(2, 3);
// Says what was taken for what, and what looks wrong. `layout` is that of the first document, or NULL.
void describe_file(Reading *reading, const ClaimsFile *file, const Layout *layout, const Survey *survey);
void describe_oddities(const Reading *reading, const ClaimsFile *file);
