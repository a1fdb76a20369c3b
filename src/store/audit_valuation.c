#include "rbnsd/audit.h"

#include "rbnsd/log.h"
#include "rbnsd/valuation.h"

enum { MOST_LISTED = 1000 };

typedef struct {
    Store *store;
    ValuationRecord record;
    Basis *basis;
    Model *model;
    Claim claim;
    ClaimChunk claims;
    ResultChunk results;
    Figures total;
    int64_t known, redacted, unexplained;
    Value *differences;
} Recount;

bool audit_find_valuation(Store *store, Day as_of, int revision, Arena *arena, ValuationRecord *record,
                          Error *error)
{
    Transaction transaction;
    transaction_begin(&transaction, store, false);
    bool found = revision ? valuation_record_get(&transaction, valuation_key(as_of, revision), arena, record)
                          : valuation_record_latest(&transaction, as_of, arena, record);
    if (!transaction_end(&transaction, error))
        return false;
    return (found && record->published && record->as_of == as_of) ||
           fail_input(error, "the store has no valuation of %s%s", day_text(as_of).at,
                      revision ? " with that revision" : "");
}

static bool find_record(Recount *recount, Day as_of, int revision, Arena *arena, Error *error)
{
    ValuationRecord *record = &recount->record;
    if (!audit_find_valuation(recount->store, as_of, revision, arena, record, error))
        return false;
    recount->basis = valuation_record_basis(record, error);
    recount->model = recount->basis ? stored_model_fetch(recount->store, record->model_id, error) : NULL;
    return recount->model;
}

static bool note_difference(Recount *recount, uint64_t number, Text id, Money published, Money again,
                            Error *error)
{
    Transaction transaction;
    History history = {0};
    transaction_begin(&transaction, recount->store, false);
    claim_history_get(&transaction, number, &history);
    bool redacted = history.redacted;
    history_free(&history);
    ++*(redacted ? &recount->redacted : &recount->unexplained);
    if (recount->redacted + recount->unexplained <= MOST_LISTED) {
        Value *row = value_add_map(recount->differences, NULL);
        value_add_text(row, "claim_id", text_copy(row->arena, id));
        value_add_money(row, "published", published);
        value_add_money(row, "recomputed", again);
        value_add_string(row, "cause", redacted ? "its attributes have been redacted" : "unknown");
    }
    return transaction_end(&transaction, error);
}

static bool recount_chunk(Recount *recount, uint64_t chunk, Error *error)
{
    const ValuationRecord *record = &recount->record;
    Transaction transaction;
    transaction_begin(&transaction, recount->store, false);
    claim_chunk_read(&transaction, &record->cut, chunk, &recount->claims);
    result_chunk_get(&transaction, valuation_key(record->as_of, record->revision), chunk, &recount->results);
    bool ok = transaction_end(&transaction, error);
    for (size_t i = 0; ok && i < recount->claims.count; i++) {
        ClaimRecord claim = recount->claims.claims[i];
        const StoredResult *stored = &recount->results.claims[i];
        if (!claim_open_record(&recount->claim, claim, record->as_of,
                               recount->basis->settings->model.categories, error))
            return false;
        const Position *position = claim_at(&recount->claim, record->as_of);
        Figures figures = model_score(recount->model, position);
        recount->known += position->known;
        recount->total.paid += figures.paid;
        recount->total.recovered += figures.recovered;
        recount->total.case_reserve += figures.case_reserve;
        recount->total.reserve += figures.reserve;
        if (position->known != stored->known || (stored->known && figures_differ(&figures, &stored->figures)))
            ok = note_difference(recount, chunk * CHUNK_CLAIMS + i, claim.id, stored->figures.reserve,
                                 figures.reserve, error);
    }
    return ok;
}

static Value *describe(const Recount *recount, Arena *arena)
{
    const Value *report = audit_own_totals(&recount->record);
    Figures published = {value_money(value_get(report, "paid")), value_money(value_get(report, "recovered")),
                         value_money(value_get(report, "case_reserve")),
                         value_money(value_get(report, "reserve"))};
    Value *result = value_new(arena, VALUE_MAP);
    value_add_bool(result, "agrees",
                   !recount->redacted && !recount->unexplained &&
                       !figures_differ(&published, &recount->total));
    value_add_day(result, "as_of", recount->record.as_of);
    value_add_integer(result, "revision", recount->record.revision);
    value_add_text(result, "model", recount->record.model_id);
    value_add_integer(result, "events", (int64_t)recount->record.cut.last_ingest);
    value_add_integer(result, "claims", recount->known);
    value_add_money(result, "published", published.reserve);
    value_add_money(result, "reserve", recount->total.reserve);
    if (report != recount->record.report) { // to be summed with the other parts
        value_add_money(result, "paid", recount->total.paid);
        value_add_money(result, "recovered", recount->total.recovered);
        value_add_money(result, "case_reserve", recount->total.case_reserve);
    }
    value_add_integer(result, "differ_by_redaction", recount->redacted);
    value_add_integer(result, "differ_otherwise", recount->unexplained);
    value_attach(result, "differences", recount->differences);
    return result;
}

Value *audit_valuation(Store *store, Day as_of, int revision, Arena *arena, Error *error)
{
    Recount *recount = NEW(Recount, 1);
    recount->store = store;
    recount->differences = value_new(arena, VALUE_LIST);
    bool ok = find_record(recount, as_of, revision, arena, error);
    for (uint64_t chunk = 0; ok && chunk < cut_chunks(&recount->record.cut); chunk++) {
        progress_show("scoring", chunk, cut_chunks(&recount->record.cut));
        ok = recount_chunk(recount, chunk, error);
    }
    progress_clear();
    Value *result = ok ? describe(recount, arena) : NULL;
    model_free(recount->model);
    basis_free(recount->basis);
    claim_free(&recount->claim);
    arena_free(&recount->claims.arena);
    free(recount);
    return result;
}
