// A single instance leaves on the topics all that a group would have left there, had it done the same work.
#include "draft.h"
#include "marker.h"
#include "monitor_core.h"
#include "scoring.h"

#include "rbnsd/log.h"
#include "rbnsd/store_alerts.h"

typedef struct {
    Engine *single;
    StoreState state;
    size_t partitions;
    PartitionerTest *test;
    unsigned partitioners;               // that explain every event so far
    uint64_t *events, *reserve_messages; // by partition
    Work *work;
    Arena arena;
} Handover;

static bool count_claim(Handover *handover, ClaimRecord record, uint64_t seq, Error *error)
{
    Archive archive = archive_loading(record.history, NULL);
    Event event;
    Receipt receipt = {0};
    for (arena_reset(&handover->work->scratch);
         history_next(&archive, &event, &receipt, &handover->work->scratch);) {
        handover->partitioners &= handover->test(record.id, receipt.partition, (int)handover->partitions);
        if (!handover->partitioners)
            return fail_input(
                error,
                "claim %.*s has an event on partition %d, and neither murmur2 nor CRC32 of the claim id "
                "explains both that and the events before. A group needs each claim on one partition: "
                "produce the events to a new topic with one partitioner, and start a new group there",
                TEXT_SHOWN(record.id), receipt.partition);
        handover->events[receipt.partition]++;
    }
    if (archive.damaged)
        return fail(error, "the history of claim %.*s is damaged", TEXT_SHOWN(record.id));
    handover->reserve_messages[receipt.partition] += seq;
    return true;
}

static bool count_claims(Handover *handover, Transaction *single, Error *error)
{
    for (uint64_t number = 0; number < handover->state.claim_count && !single->failed; number++) {
        ClaimState state;
        claim_state_get(single, number, NULL, &state);
        ClaimRecord record = claim_record_get(single, number);
        if (!single->failed && !count_claim(handover, record, state.seq, error))
            return false;
    }
    bool is_one = !(handover->partitioners & (handover->partitioners - 1));
    if (is_one)
        board_post(handover->work, DOCUMENT_VOTE, 0, &(int){__builtin_ctz(handover->partitioners)});
    return true;
}

static LiveTotals *split_totals(Handover *handover, Transaction *single, const ValuationRecord *record)
{
    LiveTotals *totals = ARENA_NEW(&handover->arena, LiveTotals, handover->partitions);
    ResultChunk *results = NEW(ResultChunk, 1);
    for (uint64_t chunk = 0; chunk < cut_chunks(&record->cut); chunk++) {
        result_chunk_get(single, valuation_key(record->as_of, record->revision), chunk, results);
        for (const StoredResult *result = results->claims; result < results->claims + results->count;
             result++)
            if (result->known && (size_t)result->receipt.partition < handover->partitions)
                live_totals_add_claim(&totals[result->receipt.partition], &result->figures);
    }
    free(results);
    return totals;
}

// The store has kept no plan, so it is worked out again from the sample.
static bool post_plan(Handover *handover, uint64_t number, const ValuationRecord *record, const Model *model,
                      Error *error)
{
    Job job = {record->as_of, record->revision > 1, JOB_PUBLISHING, record->revision, record->cut};
    Basis *basis = valuation_record_basis(record, error);
    Training *training = basis ? job_gather(handover->single, &job, basis, error) : NULL;
    Valuation *valuation = training ? valuation_start(training, model, error) : NULL;
    Buffer scoring = {0};
    if (valuation) {
        valuation_save_plan(valuation, &scoring);
        board_post(handover->work, DOCUMENT_PLAN, number,
                   &(Plan){job, record->basis, record->model_id, .scoring = buffer_text(&scoring)});
    }
    bool ok = valuation;
    buffer_free(&scoring);
    valuation_free(valuation);
    training_free(training);
    basis_free(basis);
    return ok;
}

static int in_order_of_cut(const void *a, const void *b)
{
    const ValuationRecord *one = a;
    const ValuationRecord *other = b;
    int order = COMPARE(one->cut.last_ingest, other->cut.last_ingest);
    return order ? order
                 : COMPARE(valuation_key(one->as_of, one->revision),
                           valuation_key(other->as_of, other->revision));
}

static bool post_valuations(Handover *handover, Transaction *single, Error *error)
{
    LIST(ValuationRecord) records = {0};
    Row row;
    for (bool more = cursor_from(single, TABLE_VALUATIONS, TEXT(""), &row); more;
         more = cursor_next(single, TABLE_VALUATIONS, &row)) {
        LIST_ADD(&records, (ValuationRecord){0});
        valuation_record_read(single, row.value, true, &handover->arena, &records.at[records.count - 1]);
    }
    SORT(records.at, records.count, in_order_of_cut);
    bool ok = true;
    for (size_t i = 0; ok && !single->failed && i < records.count; i++) {
        const ValuationRecord *record = &records.at[i];
        log_info("handing over the valuation of %s", day_text(record->as_of).at);
        Model *model = stored_model_fetch(handover->single->store, record->model_id, error);
        if (model)
            board_post_model(handover->work, model);
        ok = model && post_plan(handover, i + 1, record, model, error);
        board_post(handover->work, DOCUMENT_OUTCOME, i + 1,
                   &(JobOutcome){*record, split_totals(handover, single, record), handover->partitions});
        model_free(model);
    }
    handover->work->state.jobs_done = records.count;
    free(records.at);
    return ok;
}

// So that what has been raised shows, and is not raised again.
static void post_alerts(Handover *handover, Transaction *single)
{
    Value *newest_first = value_new(&handover->arena, VALUE_LIST);
    size_t count = stored_alerts_find(single, &(AlertQuery){.limit = SIZE_MAX}, newest_first);
    Value **alerts = ARENA_NEW(&handover->arena, Value *, count);
    size_t place = count;
    VALUE_EACH (alert, newest_first)
        alerts[--place] = (Value *)alert;
    for (; place < count; place++)
        board_post_alert(handover->work, alerts[place]);
    Row row;
    for (bool more = cursor_from(single, TABLE_MONITOR, KEY_PAIR(MEMO_LATCH, 0), &row);
         more && key_number(row.key, 0) == MEMO_LATCH; more = cursor_next(single, TABLE_MONITOR, &row))
        transaction_put(&handover->work->transaction, TABLE_MONITOR, row.key, row.value);
}

static void post_marker(Handover *handover, size_t partition)
{
    Work *work = handover->work;
    StoreState shard = {.id = unique_number(),
                        .last_ingest = handover->events[partition],
                        .start = handover->state.start,
                        .jobs_done = work->state.jobs_done,
                        .reserve_messages = handover->reserve_messages[partition]};
    while (shard.inputs.count <= partition)
        LIST_ADD(&shard.inputs, (InputPosition){0});
    shard.inputs.at[partition].next = state_offset(&handover->state, (int)partition);
    work->bytes.size = 0;
    marker_write(&shard, work->engine->core->run, &work->scratch, &work->bytes);
    work_publish_bytes(work, (Message){STREAM_STATE,
                                       text_of(marker_key(&(EnginePost){ENGINE_SHARD, (int)partition}).at),
                                       buffer_text(&work->bytes)});
    store_state_free(&shard);
}

static bool hand_over(Handover *handover, Transaction *single, Error *error)
{
    if (!count_claims(handover, single, error) || !post_valuations(handover, single, error))
        return false;
    post_alerts(handover, single);
    for (size_t i = 0; i < handover->partitions; i++)
        post_marker(handover, i);
    handover->work->state.control = handover->state.control;
    handover->work->state.closed_day = handover->state.closed_day;
    return true;
}

bool head_draft_handover(Engine *head, Charter charter, Engine *single, PartitionerTest *test, Parcel *parcel,
                         Error *error)
{
    Draft draft;
    if (!draft_begin(head, &draft, error))
        return false;
    Handover handover = {single, .partitions = (size_t)charter.partitions, .test = test, .partitioners = ~0U,
                         .work = draft.work};
    handover.events = ARENA_NEW(&handover.arena, uint64_t, handover.partitions);
    handover.reserve_messages = ARENA_NEW(&handover.arena, uint64_t, handover.partitions);
    Transaction transaction;
    transaction_begin(&transaction, single->store, false);
    store_state_read(&transaction, &handover.state);
    bool ok = hand_over(&handover, &transaction, error);
    ok = transaction_end(&transaction, error) && ok;
    store_state_free(&handover.state);
    arena_free(&handover.arena);
    if (!ok) {
        draft_abandon(&draft);
        return false;
    }
    draft_charter(&draft, charter);
    return draft_end(&draft, parcel, error);
}
