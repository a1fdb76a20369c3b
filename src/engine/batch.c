#include "held.h"
#include "monitor.h"

#include "rbnsd/log.h"

enum {
    MOST_HELD_CLAIMS = 400000,       // a load is one batch, however large
    MOST_REJECTED_BYTES = 640 << 10, // as Base64, that still fits in a message
    MOST_REJECTED_KEY_BYTES = 16 << 10,
    MOST_LOGGED_REJECTS = 3,
};

struct Batch {
    Work work;
    bool silent;
    HeldClaims claims;
    uint64_t rejects;
    Arena message_arena;
};

Batch *batch_begin(Engine *engine, bool silent, Error *error)
{
    Batch *batch = NEW(Batch, 1);
    batch->silent = silent;
    if (work_begin(engine, &batch->work, error))
        return batch;
    free(batch);
    return NULL;
}

StoreState *batch_state(Batch *batch)
{
    return &batch->work.state;
}

Work *batch_work(Batch *batch)
{
    return &batch->work;
}

bool batch_add_event(Batch *batch, const Event *event, Receipt receipt, Error *error)
{
    Work *work = &batch->work;
    StoreState *state = &work->state;
    if (batch->claims.list.count == MOST_HELD_CLAIMS)
        batch_score(batch);
    Held *held = held_claim(&batch->claims, work, event->claim_id);
    if (work->transaction.failed) {
        *error = work->transaction.error;
        return false;
    }
    bool was_redacted = held->history.redacted;
    bool added = false;
    receipt.ingest = state->last_ingest + 1;
    if (!history_add(&held->history, event, receipt, &added, error))
        return false;
    state->last_arrival = work->now;
    if (!added) {
        state->duplicates++;
        return true;
    }
    if (held->is_new && !held->changed)
        held->number = state->claim_count++;
    held->changed = true;
    held->newly_redacted |= held->history.redacted && !was_redacted;
    state->last_ingest++;
    state->loaded_events += receipt.offset < 0;
    schedule_note_event(state, held->number, event->day, work->settings->daemon.close_claims);
    return true;
}

void batch_reject(Batch *batch, const Message *message, const Error *reason)
{
    Work *work = &batch->work;
    arena_reset(&work->scratch);
    Buffer printable = {0}; // a reason may quote bytes that are no text
    buffer_add_printable(&printable, text_of(reason->message));
    Value *reject = value_new(&work->scratch, VALUE_MAP);
    value_add_text(reject, "reason", buffer_text(&printable));
    if (reason->field[0] && text_is_utf8(text_of(reason->field)))
        value_add_string(reject, "field", reason->field);
    else
        value_add_null(reject, "field");
    value_add_string(reject, "source", stream_name(message->stream));
    value_add_integer(reject, "partition", message->partition);
    value_add_integer(reject, "offset", message->offset);
    value_add_integer(reject, "size", (int64_t)message->payload.size);
    value_append(reject, TEXT("bytes"), VALUE_BYTES)->text =
        (Text){message->payload.at, MIN(message->payload.size, MOST_REJECTED_BYTES)};
    Text key = {message->key.at, MIN(message->key.size, MOST_REJECTED_KEY_BYTES)};
    work_publish(work, STREAM_REJECTS, key, reject);
    buffer_free(&printable);

    work->state.rejects++;
    if (++batch->rejects <= MOST_LOGGED_REJECTS && !work->engine->core->muted)
        log_warning("rejected offset %jd of %s partition %d: %s%s%s", (intmax_t)message->offset,
                    stream_name(message->stream), message->partition, reason->field,
                    reason->field[0] ? ": " : "", reason->message);
}

// One such date would carry its claim, and might carry the calendar, far ahead.
static bool check_against_timestamp(const Event *event, int64_t timestamp_ms, Error *error)
{
    static const int64_t day_ms = 86400000;
    if (timestamp_ms < 0 || timestamp_ms / day_ms >= DAY_LAST)
        return true;
    Day sent = (Day)(timestamp_ms / day_ms);
    return event->day <= day_add_months(sent, 12) ||
           fail_field(error, "date", "%s is over a year past the message's timestamp, %s",
                      day_text(event->day).at, day_text(sent).at);
}

static bool check_partition(Work *work, const Event *event, Error *error)
{
    const EnginePost *post = &work->engine->post;
    if (!post->admit || post->admit(post->context, event->claim_id, error))
        return true;
    if (error->kind != ERROR_INPUT)
        transaction_fail(&work->transaction, error);
    return false;
}

static bool add_events(Batch *batch, const Message *message, Error *error)
{
    Event *decoded = NULL;
    size_t count = 1;
    arena_reset(&batch->message_arena);
    batch->work.state.tombstones += !message->payload.at;
    if (!message->event && !message_read_at(batch->work.engine->core->reader, message->payload,
                                            message->offset, &batch->message_arena, &decoded, &count, error))
        return false;
    const Event *events = message->event ? message->event : decoded;
    for (size_t i = 0; i < count; i++)
        if (!check_against_timestamp(&events[i], message->timestamp_ms, error) ||
            !check_partition(&batch->work, &events[i], error))
            return false;
    for (size_t i = 0; i < count; i++)
        if (!batch_add_event(batch, &events[i], (Receipt){0, message->partition, message->offset}, error))
            return false;
    return true;
}

static InputPosition *position_of(StoreState *state, const Message *message)
{
    if (message->stream == STREAM_CONTROL)
        return &state->control;
    while (state->inputs.count <= (size_t)message->partition)
        LIST_ADD(&state->inputs, (InputPosition){0});
    return &state->inputs.at[message->partition];
}

void batch_skip_to(Batch *batch, const Message *end)
{
    InputPosition *position = position_of(&batch->work.state, end);
    position->next = MAX(position->next, end->offset);
}

void batch_add_message(Batch *batch, const Message *message)
{
    *position_of(&batch->work.state, message) =
        (InputPosition){message->offset + 1, message->offset + 1, text_hash(message->payload, 0)};
    bool is_command = message->stream == STREAM_CONTROL;
    Error reason;
    bool taken =
        is_command ? schedule_command(&batch->work, message, &reason) : add_events(batch, message, &reason);
    if (!taken && !batch->work.transaction.failed)
        batch_reject(batch, message, &reason);
}

void batch_ask(Batch *batch, Day as_of, bool restates)
{
    schedule_ask(&batch->work, as_of, restates);
}

void batch_close_quarters(Batch *batch, Closings closings)
{
    schedule_cut(&batch->work, closings);
}

static void batch_free(Batch *batch)
{
    arena_free(&batch->message_arena);
    free(batch);
}

void batch_score(Batch *batch)
{
    held_claims_write(&batch->claims, &batch->work, batch->silent);
}

bool batch_commit(Batch *batch, Error *error)
{
    batch_score(batch);
    held_claims_free(&batch->claims, &batch->work);
    if (batch->rejects > MOST_LOGGED_REJECTS && !batch->work.engine->core->muted)
        log_warning("rejected %ju more messages", (uintmax_t)(batch->rejects - MOST_LOGGED_REJECTS));
    work_settle_segments(&batch->work);
    if (!batch->silent)
        monitor_batch(&batch->work);
    bool ok = work_commit(&batch->work, error);
    batch_free(batch);
    return ok;
}

void batch_abandon(Batch *batch)
{
    held_claims_free(&batch->claims, &batch->work);
    work_abandon(&batch->work);
    batch_free(batch);
}
