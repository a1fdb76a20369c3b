// One claim: its history, its figures at each valuation, its alerts, and why its reserve is what it is.
#include "rbnsd/explain.h"
#include "rbnsd/store_alerts.h"
#include "routes.h"
#include "shards.h"

enum { USUAL_EVENTS = 1000, MOST_EVENTS = 100000, MOST_ALERTS = 100 };

// Copied out of the store, so that no transaction waits on the model.
typedef struct {
    uint64_t number;
    Text model_id;
    Day as_of;
    ClaimState state;
    Text history;
    Value *valuations;
} Dossier;

// The latest revision of each date, the latest date first.
static void add_valuations(Transaction *transaction, uint64_t number, Value *list)
{
    ResultChunk *results = NEW(ResultChunk, 1);
    const StoredResult *result = &results->claims[number % CHUNK_CLAIMS];
    Day listed = DAY_NONE;
    Row row;
    for (bool more = cursor_before(transaction, TABLE_VALUATIONS, TEXT(""), &row); more;
         more = cursor_previous(transaction, TABLE_VALUATIONS, &row)) {
        ValuationRecord record;
        valuation_record_read(transaction, row.value, false, list->arena, &record);
        if (!record.published || record.as_of == listed)
            continue;
        listed = record.as_of;
        result_chunk_get(transaction, key_number(row.key, 0), number / CHUNK_CLAIMS, results);
        if (!result->known)
            continue;
        Value *valued = value_add_map(list, NULL);
        value_add_day(valued, "as_of", record.as_of);
        value_add_integer(valued, "revision", record.revision);
        value_add_text(valued, "model", record.model_id);
        describe_figures(valued, &result->figures);
    }
    free(results);
}

static bool read_dossier(Transaction *transaction, Text id, Arena *arena, Dossier *dossier)
{
    uint64_t number;
    if (!claim_number_get(transaction, id, &number))
        return false;
    claim_state_get(transaction, number, arena, &dossier->state);
    dossier->history = text_copy(arena, claim_record_get(transaction, number).history);
    dossier->valuations = value_new(arena, VALUE_LIST);
    add_valuations(transaction, number, dossier->valuations);
    dossier->number = number;

    StoreState store;
    store_state_read(transaction, &store);
    dossier->model_id = text_copy(arena, store.model_id);
    dossier->as_of = MAX(store.valued_day, dossier->state.last_day);
    store_state_free(&store);
    return true;
}

static Value *explain(Api *api, Store *store, const Dossier *dossier, Arena *arena, Error *error)
{
    pthread_mutex_lock(&api->model_lock);
    if (!api->model || !text_is(dossier->model_id, api->model->id)) {
        model_free(api->model);
        api->model = dossier->model_id.size ? stored_model_fetch(store, dossier->model_id, error)
                                            : model_before_any_fit(api->engine->settings);
    }
    Value *claim = api->model ? explain_claim(api->model, dossier->state.id, dossier->history, dossier->as_of,
                                              arena, error)
                              : NULL;
    pthread_mutex_unlock(&api->model_lock);
    return claim;
}

static void keep_latest_events(Value *claim, size_t most)
{
    Value *history = (Value *)value_get(claim, "history");
    size_t events = value_count(history);
    value_add_integer(claim, "events", (int64_t)events);
    for (; events > most; events--)
        history->first = history->first->next;
}

// In a group they are in the head, which has no numbers for claims.
static void add_alerts(Request *request, const Dossier *dossier, Value *claim)
{
    uint64_t number = request->api->member ? claim_alert_number(dossier->state.id) : dossier->number;
    Transaction transaction;
    transaction_begin(&transaction, request->engine->store, false);
    stored_alerts_of_claim(&transaction, number, MOST_ALERTS, value_add_list(claim, "alerts"));
    (void)request_end_reading(request, &transaction);
}

static void answer_from(Request *request, Store *store, Text id, size_t most_events)
{
    Transaction transaction;
    transaction_begin(&transaction, store, false);
    Dossier dossier = {0};
    bool found = read_dossier(&transaction, id, &request->arena, &dossier);
    if (!request_end_reading(request, &transaction))
        return;
    if (!found || !dossier.state.known) {
        request_refuse(request, HTTP_NOT_FOUND,
                       found ? "claim %.*s is voided, or not yet reported" : "there is no claim %.*s",
                       TEXT_SHOWN(id));
        return;
    }

    Error error;
    Value *claim = explain(request->api, store, &dossier, &request->arena, &error);
    if (!claim) {
        request_fail(request, &error);
        return;
    }
    keep_latest_events(claim, most_events);
    value_add_text(claim, "segment", dossier.state.segment);
    value_attach(claim, "valuations", dossier.valuations);
    add_alerts(request, &dossier, claim);
    request_answer_json(request, claim);
}

void answer_claim(Request *request)
{
    Text id = request->subject.size ? request->subject : parameter_text(request, "claim_id");
    size_t most_events = (size_t)parameter_integer(request, "history", USUAL_EVENTS, 1, MOST_EVENTS);
    if (!id.size)
        request_refuse(request, HTTP_BAD_REQUEST, "claim_id is missing");
    Shard shard;
    if (request_is_refused(request) || !shard_of_claim(request, id, &shard))
        return;
    answer_from(request, shard.store, id, most_events);
    shard_give_back(request, shard);
}
