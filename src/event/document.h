// A decoded message or line of JSON, laid out as a row, so that one mapping serves tables and messages alike.
#pragma once

#include "record.h"

typedef struct {
    uint64_t key;
    bool built;
    Layout layout;
    Error *error; // if these keys make no layout
} CachedLayout;

// Starts as {0}, with the settings filled in.
typedef struct {
    const InputSettings *input;
    const InputSettings *plain; // for messages in our own format, if they are to bypass the mapping
    LIST(Text) names;
    LIST(Cell) cells;
    Buffer scratch;
    CachedLayout *cache;
} DocumentReader;

// A row of a database, as a change feed sends it.
typedef struct {
    const Value *envelope; // NULL for a bare document
    const Value *row, *before;
    char operation;   // c, r, u, d; 0 for a bare document; another letter has no row
    int64_t time_ms;  // of the change; 0 if it is not given
    int64_t position; // in the database's log, or else the time
} Change;

// Takes off Kafka Connect's and Debezium's envelopes, and turns their dates and decimals into text in place.
MUST_CHECK bool change_unwrap(Value *document, Change *change, Error *error);
// A decimal's two's complement bytes, or their Base64, as digits. Empty if they are not that.
Text binary_decimal(Text bytes, bool base64, int64_t scale, Arena *arena);

// The record lasts until the next call.
MUST_CHECK bool document_record(DocumentReader *reader, const Change *change, const Value *row, Arena *arena,
                                Record *record, Error *error);
// Leaves the events in the interpreter.
MUST_CHECK bool document_interpret(DocumentReader *reader, Interpreter *interpreter, Value *document,
                                   Day stamp, Arena *arena, Error *error);
void document_reader_free(DocumentReader *reader);
