#include "rbnsd/audit.h"

#include "rbnsd/log.h"

enum { MOST_PROBLEMS = 20 };

typedef struct {
    Transaction transaction;
    StoreState state;
    bool is_head;
    const char *categories;
    Claim claim;
    LiveTotals totals;
    uint64_t events;
    Value *problems;
    int64_t problem_count;
    Arena arena;
} Audit;

#define EXPECT(audit, holds, ...)                                                             \
    do {                                                                                      \
        if (!(holds) && ++(audit)->problem_count <= MOST_PROBLEMS)                            \
            value_add_format(value_add_map((audit)->problems, NULL), "problem", __VA_ARGS__); \
    } while (0)

static bool same_totals(LiveTotals a, const LiveTotals *b)
{
    live_totals_add(&a, b, -1);
    return !(a.claims || a.open_claims || a.paid || a.recovered || a.case_reserve || a.reserve ||
             a.quarter_paid || a.quarter_closures);
}

// Reading a row checks its checksum.
static void read_every_row(Audit *audit)
{
    for (Table table = 0; table < TABLES; table++) {
        uint64_t rows = 0;
        uint64_t bytes = 0;
        Row row;
        for (bool more = cursor_from(&audit->transaction, table, TEXT(""), &row); more;
             more = cursor_next(&audit->transaction, table, &row)) {
            rows++;
            bytes += row.value.size;
        }
        EXPECT(audit, rows == transaction_count(&audit->transaction, table), "the table %s has lost rows",
               table_name(table));
        bool per_claim = !audit->is_head && (table == TABLE_CLAIM_NUMBERS || table == TABLE_HISTORIES ||
                                             table == TABLE_CLAIM_STATES);
        EXPECT(audit, !per_claim || rows == audit->state.claim_count,
               "the table %s has %ju rows for %ju claims", table_name(table), (uintmax_t)rows,
               (uintmax_t)audit->state.claim_count);
        // A head's counts are the sums of the group's.
        EXPECT(audit, audit->is_head || table != TABLE_OUTBOX || bytes == audit->state.outbox_bytes,
               "the outbox is not of its recorded size");
    }
}

static void check_claim(Audit *audit, uint64_t number)
{
    ClaimRecord record = claim_record_get(&audit->transaction, number);
    ClaimState state;
    claim_state_get(&audit->transaction, number, NULL, &state);
    uint64_t indexed = 0;
    bool found = claim_number_get(&audit->transaction, record.id, &indexed);
    EXPECT(audit, found && indexed == number && text_equal(state.id, record.id),
           "claim %.*s is not under its own number", TEXT_SHOWN(record.id));
    bool whole = claim_open(&audit->claim, record.id, record.history, DAY_LAST, audit->categories);
    const Position *position = claim_at(&audit->claim, DAY_LAST);
    Figures booked = state.figures;
    EXPECT(audit,
           whole && position->known == state.known &&
               (!state.known ||
                (position->paid == booked.paid && position->recovered == booked.recovered &&
                 position->case_reserve == booked.case_reserve && position->closed == booked.closed)),
           "the figures of claim %.*s are not those of its history", TEXT_SHOWN(record.id));
    audit->events += audit->claim.events.count;
    LiveTotals own = claim_state_totals(&state);
    live_totals_add(&audit->totals, &own, state.known);
}

static void check_segments(Audit *audit)
{
    LiveTotals by_segment = {0};
    Row row;
    for (bool more = cursor_from(&audit->transaction, TABLE_SEGMENTS, TEXT(""), &row); more;
         more = cursor_next(&audit->transaction, TABLE_SEGMENTS, &row)) {
        LiveTotals segment;
        segment_read(&audit->transaction, row.value, &(Text){0}, &segment);
        live_totals_add(&by_segment, &segment, 1);
    }
    EXPECT(audit, same_totals(by_segment, &audit->state.totals),
           "the live totals are not the sum of the segments");
}

static void check_totals(Audit *audit)
{
    EXPECT(audit, audit->events == audit->state.last_ingest,
           "the histories hold %ju events, and %ju were taken in", (uintmax_t)audit->events,
           (uintmax_t)audit->state.last_ingest);
    EXPECT(audit, same_totals(audit->totals, &audit->state.totals),
           "the live totals are not the sum of the claims");
}

static void check_valuation(Audit *audit, const ValuationRecord *record, ResultChunk *results)
{
    Money reserve = 0;
    for (uint64_t chunk = 0; !audit->is_head && chunk < cut_chunks(&record->cut); chunk++) {
        result_chunk_get(&audit->transaction, valuation_key(record->as_of, record->revision), chunk, results);
        for (size_t i = 0; i < results->count; i++)
            reserve += results->claims[i].figures.reserve;
    }
    EXPECT(audit, audit->is_head || reserve == value_money(value_get(audit_own_totals(record), "reserve")),
           "the claims of the valuation of %s do not add up to it", day_text(record->as_of).at);
    Model *model = stored_model_get(&audit->transaction, record->model_id);
    EXPECT(audit, model, "the model %s is missing", record->model_id.at);
    model_free(model);
}

static void check_valuations(Audit *audit)
{
    ResultChunk *results = NEW(ResultChunk, 1);
    Row row;
    for (bool more = cursor_from(&audit->transaction, TABLE_VALUATIONS, TEXT(""), &row); more;
         more = cursor_next(&audit->transaction, TABLE_VALUATIONS, &row)) {
        arena_reset(&audit->arena);
        ValuationRecord record;
        valuation_record_read(&audit->transaction, row.value, true, &audit->arena, &record);
        if (!audit->transaction.failed)
            check_valuation(audit, &record, results);
    }
    free(results);
}

static void check_claims(Audit *audit, const Settings *settings)
{
    Model *model = stored_model_get(&audit->transaction, audit->state.model_id);
    audit->categories = (model ? model->basis->settings : settings)->model.categories;
    for (uint64_t number = 0; number < audit->state.claim_count && !audit->transaction.failed; number++) {
        check_claim(audit, number);
        if (number % 4096 == 4095)
            progress_show("checking", number, audit->state.claim_count);
    }
    progress_clear();
    check_totals(audit);
    model_free(model);
}

// A head needs no settings, having no claims to read.
static Value *check_store(Store *store, const Settings *settings, Arena *arena, Error *error)
{
    Audit audit = {.is_head = !settings, .problems = value_new(arena, VALUE_LIST)};
    transaction_begin(&audit.transaction, store, false);
    store_state_read(&audit.transaction, &audit.state);
    read_every_row(&audit);
    if (settings)
        check_claims(&audit, settings);
    check_segments(&audit);
    check_valuations(&audit);

    Value *result = value_new(arena, VALUE_MAP);
    value_add_bool(result, "agrees", audit.problem_count == 0);
    value_add_integer(result, "claims", audit.totals.claims);
    value_add_integer(result, "events", (int64_t)audit.events);
    value_add_integer(result, "valuations", (int64_t)transaction_count(&audit.transaction, TABLE_VALUATIONS));
    value_add_money(result, "paid", audit.totals.paid);
    value_add_money(result, "recovered", audit.totals.recovered);
    value_attach(result, "problems", audit.problems);
    claim_free(&audit.claim);
    store_state_free(&audit.state);
    arena_free(&audit.arena);
    return transaction_end(&audit.transaction, error) ? result : NULL;
}

Value *audit_store(Store *store, const Settings *settings, Arena *arena, Error *error)
{
    return check_store(store, settings, arena, error);
}

Value *audit_head(Store *store, Arena *arena, Error *error)
{
    return check_store(store, NULL, arena, error);
}

Value *audit_copy(const char *folder, const Settings *settings, Arena *arena, Error *error)
{
    Store *store = store_open(folder, STORE_BACKUP, settings->daemon.store_max_gib, error);
    Value *result = store ? audit_store(store, settings, arena, error) : NULL;
    store_close(store);
    const Value *problem = value_get(value_first(value_get(result, "problems")), "problem");
    if (problem)
        error_set(error, ERROR_FAILURE, "", "the copy in %s is unsound: %s", folder, value_text(problem).at);
    return problem ? NULL : result;
}
