// A claim's accepted events as stored bytes, in order of arrival. Only a redaction ever rewrites them.
#pragma once

#include "rbnsd/event.h"

// How an event came in. Ingest numbers rise through a store's life, so the events that a valuation read are
// a prefix of each history.
typedef struct {
    uint64_t ingest;
    int partition;
    int64_t offset; // -1 if it came from a file
} Receipt;

// Starts as {0}.
typedef struct {
    Buffer bytes;
    size_t count;
    size_t attribute_total; // over all events, so at least the number of distinct names
    size_t stored_bytes;    // how many at the start a store has already; a redaction resets it
    uint64_t id_bits;       // one for the hash of each event id; 0 until they are wanted
    bool redacted;
    struct HistoryIndex *index; // made once a history is too long to search
} History;

// Adds the event unless it is a duplicate. False, and no change, if it conflicts with one or breaks a limit.
MUST_CHECK bool history_add(History *history, const Event *event, Receipt receipt, bool *added, Error *error);
void history_reserve(History *history, size_t bytes); // for that many, and a few events more
void history_free(History *history);

// Takes the next event off stored bytes. False at their end, or with `archive->damaged` set.
bool history_next(Archive *archive, Event *event, Receipt *receipt, Arena *arena);
Text history_up_to_ingest(Text bytes, uint64_t last_ingest);
void history_copy_up_to_day(Text bytes, Day last_day, Buffer *out);
