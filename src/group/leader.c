// The owner of partition 0 obeys commands, closes quarters, fits, sums up and watches the totals. After each
// thing that it publishes it waits to read that back, so its head is never behind what it has decided.
#include "crew.h"

#include "rbnsd/log.h"

typedef struct {
    Member *member;
    Lease lease;
    Settings *settings;
    BrokerSource source;
    Sender *sender; // NULL until it has taken over
    TopicReader *control;
    Parcel parcel;

    LIST(Message) commands;
    Arena command_bytes;
    Spans input, spans;
    Spans first_ends; // that the shards must reach before the calendar closes a first quarter
    Fitting *fitting;
    double job_due, watch_due;
} Leader;

static bool from_broker(Leader *leader, bool ok)
{
    leader->source.broker_failed = !ok;
    return ok;
}

static void step_down(Leader *leader)
{
    sender_free(leader->sender);
    topic_reader_free(leader->control);
    fitting_free(&leader->fitting);
    leader->sender = NULL;
    leader->control = NULL;
}

static bool take_over(Leader *leader, Error *error)
{
    Member *member = leader->member;
    leader->sender = sender_new(leader->settings, true, error);
    if (leader->sender)
        sender_bind(leader->sender, &leader->lease, STREAM_CONTROL);
    StoreState state;
    if (!from_broker(leader,
                     leader->sender && sender_take_over(leader->sender, error) &&
                         board_await(member, leader->source.broker, error) &&
                         broker_spans(leader->source.broker, STREAM_CONTROL, &leader->spans, error)) ||
        !store_state_fetch(member->head->store, &state, error))
        return false;
    Span held = leader->spans.count ? leader->spans.at[0] : (Span){0};
    int64_t next = state.control.next;
    store_state_free(&state);
    if (!leader->spans.count || next > held.end)
        return fail_input(error,
                          "%s does not hold what was read from it: the topic was deleted. " NEW_GROUP_CURE,
                          topic_name(leader->settings, STREAM_CONTROL).at);
    leader->control =
        topic_reader_new(leader->settings, &(Place){STREAM_CONTROL, 0, MAX(next, held.start)}, 1, error);
    return from_broker(leader, leader->control);
}

static bool publish(Leader *leader, Error *error)
{
    return !leader->parcel.bytes.size ||
           from_broker(leader, publish_parcel(leader->member, leader->sender, &leader->parcel, error));
}

static bool read_back(Leader *leader, Error *error)
{
    return !leader->parcel.bytes.size ||
           from_broker(leader, board_await(leader->member, leader->source.broker, error));
}

static bool read_commands(Leader *leader, Error *error)
{
    enum { MOST_COMMANDS = 100 };
    static const double wait_seconds = 0.05;
    leader->commands.count = 0;
    arena_reset(&leader->command_bytes);
    ReadResult result = READ_MESSAGE;
    for (Message message; result == READ_MESSAGE && leader->commands.count < MOST_COMMANDS;) {
        result =
            topic_reader_next(leader->control, leader->commands.count ? 0 : wait_seconds, &message, error);
        if (result != READ_MESSAGE)
            break;
        message.key = message.key.at ? text_copy(&leader->command_bytes, message.key) : message.key;
        message.payload =
            message.payload.at ? text_copy(&leader->command_bytes, message.payload) : message.payload;
        LIST_ADD(&leader->commands, message);
    }
    return from_broker(leader, result != READ_FAILED);
}

// A first closing counts back from the last quarter that can close, which only the whole backlog shows.
static bool ask_calendar(Leader *leader, bool *due, Error *error)
{
    Engine *head = leader->member->head;
    StoreState state;
    if (!store_state_fetch(head->store, &state, error))
        return false;
    *due = closings_wanted(head, &state).due != DAY_NONE && state.start == START_LIVE;
    bool is_first = *due && state.closed_day == DAY_NONE;
    bool ok =
        !is_first || leader->first_ends.count ||
        from_broker(leader, broker_spans(leader->source.broker, STREAM_EVENTS, &leader->first_ends, error));
    for (size_t i = 0; is_first && i < leader->first_ends.count; i++)
        *due &= state_offset(&state, (int)i) >= leader->first_ends.at[i].end;
    if (!ok)
        leader->first_ends.count = 0;
    store_state_free(&state);
    return ok;
}

static bool close_quarters(Leader *leader, Error *error)
{
    Member *member = leader->member;
    Closing closing = {0};
    if (!read_commands(leader, error) || !ask_calendar(leader, &closing.follows_calendar, error))
        return false;
    if (!leader->commands.count && !closing.follows_calendar)
        return true;
    if (!from_broker(leader, clock_check(member->settings, member->boot_time, error) &&
                                 broker_spans(leader->source.broker, STREAM_EVENTS, &leader->input, error) &&
                                 broker_spans(leader->source.broker, STREAM_STATE, &leader->spans, error)) ||
        !charter_check_input(member, &leader->input, error))
        return false;
    closing.commands = leader->commands.at;
    closing.command_count = leader->commands.count;
    closing.state_end = leader->spans.count ? leader->spans.at[0].end : 0;
    closing.ends = (Cut){.offsets = ARENA_NEW(&leader->command_bytes, int64_t, leader->input.count),
                         .partitions = leader->input.count};
    for (size_t i = 0; i < leader->input.count; i++)
        closing.ends.offsets[i] = leader->input.at[i].end;
    return head_draft_closing(member->head, &closing, &leader->parcel, error) && publish(leader, error) &&
           read_back(leader, error);
}

static bool advance_job(Leader *leader, Error *error)
{
    static const double retry_seconds = 60;
    Member *member = leader->member;
    if (clock_seconds() < leader->job_due)
        return true;
    if (!head_draft_job(member->head, &leader->fitting, member->charter.partitions,
                        broker_source(&leader->source), &leader->parcel, error)) {
        if (error->kind != ERROR_INPUT)
            return false;
        // A file that a setting names may be put right, and input goes on meanwhile.
        log_error("%s; trying again in a minute", error->message);
        fitting_free(&leader->fitting);
        leader->job_due = clock_seconds() + retry_seconds;
        return true;
    }
    if (!publish(leader, error))
        return false;
    if (leader->parcel.bytes.size)
        head_announce_job(&leader->fitting);
    return read_back(leader, error);
}

static bool watch(Leader *leader, Error *error)
{
    Member *member = leader->member;
    if (clock_seconds() < leader->watch_due)
        return true;
    leader->watch_due = clock_seconds() + 1;
    size_t partitions = (size_t)member->charter.partitions;
    double *unserved_seconds = NEW(double, partitions);
    pthread_mutex_lock(&member->lock);
    for (size_t i = 0; i < partitions; i++)
        unserved_seconds[i] =
            member->sighted[i].is_served ? 0 : clock_seconds() - member->sighted[i].served_at;
    pthread_mutex_unlock(&member->lock);
    bool ok = head_draft_watch(member->head, unserved_seconds, partitions, &leader->parcel, error) &&
              publish(leader, error) && read_back(leader, error);
    free(unserved_seconds);
    return ok;
}

static bool lead(Leader *leader, Error *error)
{
    Member *member = leader->member;
    Patience patience = {0};
    bool ok = true;
    log_info("leading");
    while (ok && lease_is_held(&leader->lease) && !member->head->stopping) {
        leader->source.broker_failed = false;
        if ((leader->control || take_over(leader, error)) && close_quarters(leader, error) &&
            advance_job(leader, error) && watch(leader, error)) {
            patience.pause_seconds = 0;
            continue;
        }
        step_down(leader);
        if (error->kind == ERROR_INPUT) // a member that has been replaced hears so at its next heartbeat
            engine_pause(member->head, 1);
        ok = !lease_is_held(&leader->lease) ||
             (leader->source.broker_failed && member_bear(member, &patience, error));
    }
    step_down(leader);
    return ok;
}

bool leader_run(Member *member, Error *error)
{
    log_set_subject("leader");
    Leader leader = {member, .settings = settings_for_publishing(member->settings, "", error)};
    bool ok = leader.settings;
    for (; ok && !member->head->stopping; engine_pause(member->head, 0.05)) {
        leader.lease = member->membership ? membership_lease(member->membership, 0) : (Lease){0};
        if (!leader.lease.term || !member->admitted)
            continue;
        leader.source = (BrokerSource){leader.settings, broker_new(leader.settings, error), .settles = true};
        ok = leader.source.broker && lead(&leader, error);
        broker_free(leader.source.broker);
    }
    settings_free(leader.settings);
    buffer_free(&leader.parcel.bytes);
    free(leader.commands.at);
    free(leader.input.at);
    free(leader.spans.at);
    free(leader.first_ends.at);
    arena_free(&leader.command_bytes);
    return ok;
}
