#include "rbnsd/store_claims.h"

typedef struct {
    Portfolio portfolio;
    Store *store;
    bool closes_store;
    Cut cut;
    const _Atomic bool *stop;
} StoredPortfolio;

static bool scan(Portfolio *portfolio, ClaimVisitor *visit, void *context, Error *error)
{
    const StoredPortfolio *stored = (StoredPortfolio *)portfolio;
    ClaimChunk *chunk = NEW(ClaimChunk, 1);
    bool ok = true;
    for (uint64_t number = 0; ok && number < cut_chunks(&stored->cut); number++) {
        Transaction transaction;
        transaction_begin(&transaction, stored->store, false);
        claim_chunk_read(&transaction, &stored->cut, number, chunk);
        ok = transaction_end(&transaction, error) &&
             (!stored->stop || !*stored->stop || fail(error, "stopped"));
        for (size_t i = 0; ok && i < chunk->count; i++)
            ok = visit(context, chunk->claims[i], error);
    }
    arena_free(&chunk->arena);
    free(chunk);
    return ok;
}

static bool find(Portfolio *portfolio, Text id, Buffer *out, Error *error)
{
    const StoredPortfolio *stored = (StoredPortfolio *)portfolio;
    Transaction transaction;
    transaction_begin(&transaction, stored->store, false);
    uint64_t number = 0;
    out->size = 0;
    if (claim_number_get(&transaction, id, &number))
        buffer_add(out, history_up_to_ingest(claim_record_get(&transaction, number).history,
                                             stored->cut.last_ingest));
    return transaction_end(&transaction, error);
}

static void release(Portfolio *portfolio)
{
    StoredPortfolio *stored = (StoredPortfolio *)portfolio;
    if (stored->closes_store)
        store_close(stored->store);
    free(stored);
}

Portfolio *store_portfolio(Store *store, const Cut *cut, bool closes_store, const _Atomic bool *stop,
                           Error *error)
{
    StoredPortfolio *stored = NEW(StoredPortfolio, 1);
    *stored = (StoredPortfolio){{scan, find, release}, store, closes_store, .stop = stop};
    StoreState state = {0};
    if (!cut && !store_state_fetch(store, &state, error)) {
        release(&stored->portfolio);
        return NULL;
    }
    stored->cut.last_ingest = cut ? cut->last_ingest : state.last_ingest;
    stored->portfolio.claim_count = stored->cut.claim_count = cut ? cut->claim_count : state.claim_count;
    store_state_free(&state);
    return &stored->portfolio;
}
