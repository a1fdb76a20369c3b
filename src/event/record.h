// A row or a message, with its cells read into fields, and the events that these make.
#pragma once

#include "date_format.h"
#include "layout.h"
#include "rbnsd/event.h"
#include "row.h"

typedef struct {
    const Layout *layout;
    const Cell *cells;     // one for each column
    Attribute *attributes; // from a document's own map, sorted by name
    size_t attribute_count;
    bool from_feed; // of changes, whose bare numbers count from 1970
    Moment stamp;   // its date, if no field gives one; or DAY_NONE
} Record;

// What a row can be, beyond the types of event.
typedef enum { ROW_REVERSAL = EVENT_TYPES, ROW_OPENING, ROW_CHANGE, ROW_IGNORED, ROW_KINDS } RowKind;

// What went by without being a mistake, for warnings.
typedef struct {
    size_t placeholders[FIELDS];
    size_t ignored, blank_paid, unused_amounts, cancelled, dated_at_export;
    Money register_paid;
} Oddities;

// Starts as {0}, with the first two groups filled in.
typedef struct {
    DateFormat dates[FIELDS];
    DecimalMark marks[FIELDS];
    unsigned blank_marks; // see blank_mark_bit: those that the file has in its dates and amounts
    bool point_zero_ids;  // a data frame has written the claim 7 as 7.0
    bool of_messages;

    // What the other files have shown.
    bool after_payments, beside_ledger, beside_estimates, beside_register, has_history_start;
    Day history_start;
    char currency[16];

    // Of the latest record.
    LIST(Event) events;
    size_t facts; // the first so many state facts of the claim that other rows may repeat, and have their ids
    bool halts;   // its error needs a setting, so skipping the row would be no remedy

    Oddities oddities;
    Buffer scratch;
} Interpreter;

// The EventType or RowKind that a word stands for; ROW_KINDS if none.
int row_kind(const InputSettings *input, Text word);

// The events borrow from the record and the arena. Those after the facts have ids only if the row gave one.
MUST_CHECK bool record_interpret(Interpreter *interpreter, const Record *record, Arena *arena, Error *error);
void interpreter_free(Interpreter *interpreter);

uint64_t events_hash(const Event *events, size_t count, Buffer *scratch); // of all but their ids
// The id itself for one event, and ID~1, ID~2... for several.
MUST_CHECK bool events_name(Event *events, size_t count, Text id, Arena *arena, Error *error);
// ORDINAL-HASH, which sorts by the ordinal.
Text derived_id(uint64_t ordinal, uint64_t hash, Arena *arena);
