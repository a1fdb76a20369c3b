#include "presence.h"

#include "rbnsd/log.h"

typedef struct {
    Member *member;
    Broker *broker;
    Sender *sender;
    Spans input;
    bool has_told_of_loss;
    bool store_failed;
    Buffer bytes;
    Arena arena;
} Herald;

static bool describe_seat(Herald *herald, Seat *seat, Presence *presence, uint64_t *published, Error *error)
{
    Engine *engine = seat_borrow(seat, SEAT_STANDING_BY);
    if (!engine)
        return true;
    StoreState state = {0};
    SeatState seat_state = seat->state;
    herald->bytes.size = 0;
    bool ok = shard_report(engine->store, &herald->bytes, error) &&
              report_state(buffer_text(&herald->bytes), &state);
    presence->holdings[presence->holding_count++] = (Holding){
        seat->partition, seat_state, ok ? state_offset(&state, seat->partition) : 0,
        store_bytes(engine->store),
        seat_state == SEAT_SERVING ? text_copy(&herald->arena, buffer_text(&herald->bytes)) : TEXT("")};
    *published += engine->vitals.published_messages;
    store_state_free(&state);
    member_give_back(herald->member, seat->partition);
    return ok;
}

static bool send_presence(Herald *herald, bool leaving, Error *error)
{
    Member *member = herald->member;
    arena_reset(&herald->arena);
    Presence presence = {text_of(member->name),
                         TEXT(RBNSD_VERSION),
                         member->run,
                         member->admitted,
                         leaving,
                         shared_settings(member->settings, &herald->arena),
                         text_of(member->url),
                         member->settings->cluster.standby,
                         ARENA_NEW(&herald->arena, Holding, (size_t)member->charter.partitions)};
    uint64_t published = member->published_messages;
    for (int i = 0; !leaving && !herald->store_failed && i < member->charter.partitions; i++)
        herald->store_failed = !describe_seat(herald, &member->seats[i], &presence, &published, error);
    member->head->vitals.published_messages = MAX(member->head->vitals.published_messages, published);
    herald->bytes.size = 0;
    Archive archive = archive_saving(&herald->bytes);
    presence_archive(&archive, &presence);
    herald->sender = herald->sender ? herald->sender : sender_new(member->settings, false, error);
    bool ok =
        !herald->store_failed && herald->sender &&
        send_document(herald->sender, STREAM_MEMBERS, presence.name, buffer_text(&herald->bytes), error);
    if (!ok) {
        sender_free(herald->sender);
        herald->sender = NULL;
    }
    return ok;
}

static bool look_at_input(Herald *herald, Error *error)
{
    Member *member = herald->member;
    if (!broker_spans(herald->broker, STREAM_EVENTS, &herald->input, error) ||
        !charter_check_input(member, &herald->input, error))
        return false;
    // The members' copies are whole, so they go on for as long as none needs a rebuild.
    Error loss;
    for (size_t i = 0; !herald->has_told_of_loss && i < herald->input.count; i++) {
        herald->has_told_of_loss = !check_history(member->settings, &herald->input, i, 0, &loss);
        if (herald->has_told_of_loss)
            log_error("%s", loss.message);
    }
    pthread_mutex_lock(&member->lock);
    for (size_t i = 0; i < herald->input.count; i++)
        member->sighted[i].end = herald->input.at[i].end;
    pthread_mutex_unlock(&member->lock);
    return true;
}

static void await_next_round(Member *member)
{
    static const double least_seconds = 0.1;
    double due = clock_seconds() + presence_seconds;
    engine_pause(member->head, least_seconds);
    for (uint64_t seen = 0; !member->head->stopping && !member->herald_is_wanted && clock_seconds() < due;)
        engine_wait(member->head, &seen, due - clock_seconds());
    member->herald_is_wanted = false;
}

bool herald_run(Member *member, Error *error)
{
    Vitals *vitals = &member->head->vitals;
    if (!member_await(member, &member->has_charter))
        return true;
    Herald herald = {member, broker_new(member->settings, error)};
    Patience patience = {0};
    bool ok = herald.broker;
    for (; ok && !member->head->stopping; await_next_round(member)) {
        vitals->broker_up = look_at_input(&herald, error) && send_presence(&herald, false, error);
        ok = vitals->broker_up || (!herald.store_failed && member_bear(member, &patience, error));
        store_clear_dead_readers(member->head->store);
    }
    if (vitals->broker_up) // so that it can start again with other settings at once
        (void)send_presence(&herald, true, &(Error){0});
    sender_free(herald.sender);
    broker_free(herald.broker);
    free(herald.input.at);
    buffer_free(&herald.bytes);
    arena_free(&herald.arena);
    return ok;
}
