// Valuations on record, each with its per-claim results and its model.
#pragma once

#include "rbnsd/store_claims.h"

// Sorts by date, then revision. It is the key of TABLE_VALUATIONS.
typedef uint64_t ValuationKey;

static inline ValuationKey valuation_key(Day as_of, int revision)
{
    return (uint64_t)(as_of - DAY_FIRST) << 32 | (uint32_t)revision;
}

typedef struct {
    Day as_of;
    int revision;
    bool published;
    Cut cut;
    Text model_id;
    Text basis;    // see valuation_record_basis
    Value *report; // the message
} ValuationRecord;

void valuation_record_archive(Archive *archive, ValuationRecord *record, bool with_report);
// Records are copied into the arena. Without `with_report`, `report` is NULL and the reading is quick.
void valuation_record_read(Transaction *transaction, Text bytes, bool with_report, Arena *arena,
                           ValuationRecord *record);
bool valuation_record_get(Transaction *transaction, ValuationKey key, Arena *arena, ValuationRecord *record);
// The latest published revision of the latest date up to `until`.
bool valuation_record_latest(Transaction *transaction, Day until, Arena *arena, ValuationRecord *record);
int valuation_last_revision(Transaction *transaction, Day as_of); // published or not; 0 if there is none
void valuation_record_put(Transaction *transaction, ValuationRecord *record);
MUST_CHECK Basis *valuation_record_basis(const ValuationRecord *record, Error *error);

typedef struct {
    Figures figures;
    Money expected_1q;
    Receipt receipt;
    bool known;
} StoredResult;

typedef struct {
    StoredResult claims[CHUNK_CLAIMS]; // those past `count` are zero
    size_t count;
} ResultChunk;

void live_totals_add_claim(LiveTotals *totals, const Figures *figures);
void result_chunk_get(Transaction *transaction, ValuationKey key, uint64_t number, ResultChunk *chunk);
void result_chunk_save(ResultChunk *chunk,
                       Buffer *out); // the value, in TABLE_RESULTS, of the pair of those two

// Also writes its card: a map of id, method, as_of, summary, warnings and settings, which is quick to list.
void stored_model_put(Transaction *transaction, const Model *model);
Model *stored_model_get(Transaction *transaction, Text id); // NULL if there is none
Value *model_card_read(Transaction *transaction, Text bytes, Arena *arena);
MUST_CHECK Model *stored_model_fetch(Store *store, Text id, Error *error); // in a transaction of its own
