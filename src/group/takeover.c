#include "seat.h"

#include "rbnsd/log.h"
#include "rbnsd/output_file.h"

// Notes that a failure was the broker's.
static bool from_broker(Sitting *sitting, bool ok)
{
    sitting->source.broker_failed = !ok;
    return ok;
}

// Where producers use our partitioner too, a shard's claims are on one partition of the reserves topic.
static bool place_claims(Sitting *sitting, size_t partitions, Error *error)
{
    if (sitting->has_claims.count != partitions) {
        sitting->has_claims.count = sitting->claims_placed = 0;
        while (sitting->has_claims.count < partitions)
            LIST_ADD(&sitting->has_claims, false);
    }
    Transaction transaction;
    transaction_begin(&transaction, sitting->seat->engine->store, false);
    for (uint64_t count = transaction_count(&transaction, TABLE_CLAIM_STATES);
         partitions && sitting->claims_placed < count && !transaction.failed; sitting->claims_placed++) {
        ClaimState state;
        claim_state_get(&transaction, sitting->claims_placed, NULL, &state);
        sitting->has_claims.at[partition_of(PARTITIONER_MURMUR2, state.id, (int)partitions)] = true;
    }
    return transaction_end(&transaction, error);
}

static bool read_reserves(Sitting *sitting, bool final, bool everywhere, Error *error)
{
    Spans spans = {0};
    bool ok = from_broker(sitting, (final ? broker_settled_spans : broker_spans)(
                                       sitting->source.broker, STREAM_RESERVES, &spans, error)) &&
              place_claims(sitting, spans.count, error);
    int64_t *ends = NEW(int64_t, spans.count);
    for (size_t i = 0; ok && i < spans.count; i++)
        ends[i] = everywhere || sitting->has_claims.at[i] ? spans.at[i].end : 0;
    ok = ok && shard_read_reserves(sitting->seat->engine, broker_source(&sitting->source), ends, spans.count,
                                   error);
    free(ends);
    free(spans.at);
    return ok;
}

static bool check_rebuild(Sitting *sitting, Error *error)
{
    int partition = sitting->seat->partition;
    Spans input = {0};
    StoreState state = {0};
    bool ok =
        from_broker(sitting, broker_spans(sitting->source.broker, STREAM_EVENTS, &input, error)) &&
        store_state_fetch(sitting->seat->engine->store, &state, error) &&
        check_history(sitting->settings, &input, (size_t)partition, state_offset(&state, partition), error);
    store_state_free(&state);
    free(input.at);
    return ok;
}

static bool catch_up(Sitting *sitting, bool standby, Error *error)
{
    Member *member = sitting->member;
    sem_t *turns = standby ? &member->standby_turn : &member->turns;
    if (!sitting_take_turn(sitting, turns, error))
        return from_broker(sitting, false);
    bool ok = shard_catch_up(sitting->seat->engine, member->head, buffer_text(&sitting->marker),
                             broker_source(&sitting->source), standby, error) &&
              read_reserves(sitting, !standby, false, error);
    sem_post(turns);
    return ok;
}

// The reserves topic may have been given more partitions, or another partitioner.
static bool adopt_marker(Sitting *sitting, Error *error)
{
    Engine *engine = sitting->seat->engine;
    Text marker = buffer_text(&sitting->marker);
    bool adopted = false;
    if (!shard_adopt_marker(engine, marker, &adopted, error))
        return false;
    return adopted ||
           (read_reserves(sitting, true, true, error) &&
            shard_adopt_marker(engine, marker, &adopted, error) &&
            (adopted || fail_input(error,
                                   "%s lacks the last message of some claims, so their `seq` is unknown; it "
                                   "must be compacted, and kept for ever. " NEW_GROUP_CURE,
                                   topic_name(sitting->settings, STREAM_RESERVES).at)));
}

static bool start_afresh(Sitting *sitting, Error *error)
{
    SeatState state = sitting->seat->state;
    Lease lease = sitting->seat->lease;
    log_info("this copy has work that was never published; rebuilding it");
    sitting_close(sitting);
    folder_remove(sitting->path);
    return sitting_open(sitting, state, lease, error);
}

static bool shut_out_last_owner(Sitting *sitting, Error *error)
{
    Sender *sender = sender_new(sitting->settings, true, error);
    if (sender)
        sender_bind(sender, &sitting->seat->lease, STREAM_EVENTS);
    bool ok = sender && sender_take_over(sender, error);
    sender_free(sender);
    return ok;
}

bool take_over(Sitting *sitting, bool *had_to, Error *error)
{
    Member *member = sitting->member;
    Broker *broker = sitting->source.broker;
    CopyStanding standing = COPY_IN_STEP;
    if (!from_broker(sitting, shut_out_last_owner(sitting, error) &&
                                  marker_fetch(sitting->settings, broker, &sitting->seat->engine->post,
                                               &sitting->marker, error) &&
                                  board_await(member, broker, error)) ||
        !shard_standing(sitting->seat->engine, member->head, buffer_text(&sitting->marker), &standing, error))
        return false;
    *had_to = standing != COPY_IN_STEP;
    if ((standing == COPY_AHEAD && !start_afresh(sitting, error)) || !check_rebuild(sitting, error))
        return false;
    if (standing == COPY_IN_STEP)
        return shard_begin(sitting->seat->engine, member->charter.silent, error);
    return catch_up(sitting, false, error) && adopt_marker(sitting, error);
}

// A marker that was reported is not sure to be the last, so a copy that seems ahead only waits.
bool follow_owner(Sitting *sitting, Error *error)
{
    CopyStanding standing = COPY_IN_STEP;
    sitting->source.broker_failed = false;
    return shard_standing(sitting->seat->engine, sitting->member->head, buffer_text(&sitting->marker),
                          &standing, error) &&
           (standing != COPY_BEHIND || catch_up(sitting, true, error));
}
