// A claim in the store: its number, its history and its live state.
#pragma once

#include "rbnsd/model.h"
#include "rbnsd/store_state.h"

// Small and apart from the history, so that a valuation rewrites little and a list scans little.
typedef struct {
    Figures figures;
    Money published_reserve; // in its last message
    Money valued_net_paid;   // at `valued_day`
    Money quarter_paid;      // in the quarter after it
    Text id;
    Text segment;
    uint64_t seq;         // of its last message
    uint64_t last_ingest; // of its last event to arrive
    uint64_t latches;     // the alert rules' to use
    Day as_of;
    Day last_day;   // of its latest event
    Day valued_day; // of the last valuation that it was in, or DAY_NONE
    bool known;
    bool unpublished; // it changed in silence
    bool announced;   // the store's predecessor published its part of the valuation in progress
    bool valued_open;
    bool quarter_closed; // it was open at `valued_day`, and closed in the quarter after
} ClaimState;

bool figures_differ(const Figures *a, const Figures *b); // in money or status
void figures_archive(Archive *archive, Figures *figures);
LiveTotals claim_state_totals(const ClaimState *state);

bool claim_number_get(Transaction *transaction, Text id, uint64_t *number);
void claim_number_put(Transaction *transaction, Text id, uint64_t number);

// Every claim number below the count has both. Texts point into the store, unless there is an arena.
void claim_state_get(Transaction *transaction, uint64_t number, Arena *arena, ClaimState *state);
void claim_state_read(Transaction *transaction, Text bytes, Arena *arena, ClaimState *state); // from a cursor
void claim_state_put(Transaction *transaction, uint64_t number, ClaimState *state, Buffer *scratch);
ClaimRecord claim_record_get(Transaction *transaction, uint64_t number); // valid until the next call
void claim_history_get(Transaction *transaction, uint64_t number, History *history);
void claim_history_put(Transaction *transaction, uint64_t number, Text id, History *history, Buffer *scratch);

// A row of TABLE_SEGMENTS. The name points into the store.
void segment_read(Transaction *transaction, Text bytes, Text *name, LiveTotals *totals);
bool segment_get(Transaction *transaction, Text name, LiveTotals *totals);
void segment_add(Transaction *transaction, Text name, const LiveTotals *change);

// Claims are read, and valuations keep their results, in chunks of this many numbers.
enum { CHUNK_CLAIMS = 512 };

// Copies, so that no transaction stays open while they are worked on. Starts as {0}.
typedef struct {
    ClaimRecord claims[CHUNK_CLAIMS];
    size_t count;
    Arena arena;
} ClaimChunk;

static inline uint64_t cut_chunks(const Cut *cut)
{
    return (cut->claim_count + CHUNK_CLAIMS - 1) / CHUNK_CLAIMS;
}

void claim_chunk_read(Transaction *transaction, const Cut *cut, uint64_t number, ClaimChunk *chunk);

// The store's claims as they stood at a cut; with none, as they stand now. It borrows the store, unless told
// to close it when it is freed. A scan gives up when `*stop` turns true.
MUST_CHECK Portfolio *store_portfolio(Store *store, const Cut *cut, bool closes_store,
                                      const _Atomic bool *stop, Error *error);
