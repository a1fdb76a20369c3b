// Reads the input into batches, and closes a quarter once each partition is read up to the end that it had
// when the quarter fell due.
#include "lookahead.h"

#include "rbnsd/log.h"

// While there is a backlog, batches grow to these bounds; larger ones share more of the store's pages.
enum { BATCH_MESSAGES = 100000, BATCH_BYTES = 32 << 20, SHARD_DIVISOR = 4 };
static const double poll_seconds = 0.05;
static const double idle_commit_seconds = 2; // so that rules and closing follow the clock

typedef struct {
    Daemon *daemon;
    Engine *engine;
    Inlet inlet;
    Lookahead ahead;
    bool batch_is_full;
    Sighting latest;
    bool silent;
    double last_commit;

    // An end that is being read up to.
    uint64_t goal_round; // 0 if there is none
    Sighting goal;
    Closings closings;
    bool goal_was_renewed;
} Intake;

static int64_t distance(const StoreState *state, const Sighting *sighting)
{
    int64_t records = 0;
    for (size_t i = 0; i < sighting->events.count; i++)
        records +=
            MAX(0, sighting->events.at[i].end - (i < state->inputs.count ? state->inputs.at[i].next : 0));
    return records;
}

static bool goal_is_sighted(const Intake *intake)
{
    return intake->goal_round && intake->goal.round >= intake->goal_round;
}

// True only at the moment when it is first seen.
static bool sight_goal(Intake *intake)
{
    return intake->goal_round && !goal_is_sighted(intake) &&
           lookout_sighting(intake->daemon, intake->goal_round, &intake->goal);
}

static void reach_goal(Intake *intake, Batch *batch)
{
    StoreState *state = batch_state(batch);
    intake->goal_round = 0;
    if (state->start == START_IN_BACKLOG) {
        state->start = START_LIVE;
        log_info("the backlog is loaded: %s events of %s claims",
                 count_grouped((int64_t)state->last_ingest).at,
                 count_grouped((int64_t)state->claim_count).at);
        return;
    }
    // A first closing counts back from the last quarter that can close, which the reading has only now shown.
    bool renews = state->closed_day == DAY_NONE && !intake->goal_was_renewed &&
                  closings_wanted(intake->engine, state).due != intake->closings.due;
    intake->goal_was_renewed = renews;
    if (!renews)
        batch_close_quarters(batch, intake->closings);
}

static void follow_calendar(Intake *intake, Batch *batch)
{
    const StoreState *state = batch_state(batch);
    if (goal_is_sighted(intake) && intake->goal.events.count && distance(state, &intake->goal) == 0)
        reach_goal(intake, batch);
    intake->silent = state->start == START_IN_BACKLOG;
    intake->engine->vitals.ready = !intake->silent;
    if (intake->goal_round)
        return;
    intake->closings = closings_wanted(intake->engine, state);
    if (intake->silent || intake->closings.due != DAY_NONE || intake->closings.asked)
        intake->goal_round = lookout_ask(intake->daemon);
}

static ReadResult fill(Intake *intake, Batch *batch, ReadResult result, Message *message, Error *error)
{
    size_t divisor = is_shard(intake->daemon) ? SHARD_DIVISOR : 1;
    size_t bytes = 0;
    intake->batch_is_full = false;
    for (size_t count = 1; result == READ_MESSAGE || result == READ_END; count++) {
        if (result == READ_MESSAGE)
            batch_add_message(batch, message);
        else
            batch_skip_to(batch, message);
        bytes += message->payload.size;
        intake->batch_is_full = count * divisor >= BATCH_MESSAGES || bytes * divisor >= BATCH_BYTES;
        if (intake->batch_is_full)
            break;
        result = lookahead_next(&intake->ahead, 0, message, error);
    }
    return result;
}

// Only a batch that has news is worth a wait for the disk.
static bool is_worth_a_commit(Intake *intake, ReadResult result)
{
    double idle_seconds = clock_seconds() - intake->last_commit;
    return sight_goal(intake) || result == READ_MESSAGE || result == READ_END ||
           idle_seconds >= idle_commit_seconds || outbox_can_be_cleared(intake->engine);
}

// A member's shards keep the cores busy between them, so they do not read ahead.
static bool commit(Intake *intake, Batch *batch, Error *error)
{
    if (intake->batch_is_full && !is_shard(intake->daemon)) {
        batch_score(batch);
        lookahead_start(&intake->ahead);
    }
    bool ok = batch_commit(batch, error);
    lookahead_stop(&intake->ahead);
    return ok;
}

static void close_inlet(Intake *intake)
{
    lookahead_drop(&intake->ahead);
    inlet_close(&intake->inlet);
}

// False if the store failed. A failure of the inlet leaves it closed, with the cause in the error.
static bool take_batch(Intake *intake, Error *error)
{
    Engine *engine = intake->engine;
    Message message;
    ReadResult result = READ_NOTHING;
    if (outbox_is_full(engine))
        engine_pause(engine, poll_seconds);
    else
        result = lookahead_next(&intake->ahead, poll_seconds, &message, error);
    if (result != READ_FAILED && is_worth_a_commit(intake, result)) {
        Batch *batch = batch_begin(engine, intake->silent, error);
        if (!batch)
            return false;
        result = fill(intake, batch, result, &message, error);
        (void)lookout_sighting(intake->daemon, intake->latest.round + 1, &intake->latest);
        engine->vitals.lag = distance(batch_state(batch), &intake->latest);
        follow_calendar(intake, batch);
        if (!commit(intake, batch, error))
            return false;
        intake->last_commit = clock_seconds();
    }
    if (result != READ_FAILED)
        return true;
    close_inlet(intake);
    if (error->kind == ERROR_INPUT)
        return false;
    log_warning("%s; checking the topic again", error->message);
    engine_pause(engine, 1);
    return true;
}

static bool open_inlet(Intake *intake, bool resync, Error *error)
{
    Daemon *daemon = intake->daemon;
    uint64_t round = lookout_ask(daemon);
    for (uint64_t seen = 0; !lookout_sighting(daemon, round, &intake->latest);) {
        if (intake->engine->stopping)
            return true;
        daemon->intake_beat = clock_seconds();
        engine_wait(intake->engine, &seen, 0.2);
    }
    if (!intake->latest.events.count || !intake->latest.control.count)
        return fail_input(
            error, "the topic %s has been deleted. If that is meant, start once with `rbnsd run --resync`",
            topic_name(daemon->settings, intake->latest.events.count ? STREAM_CONTROL : STREAM_EVENTS).at);
    StoreState state;
    if (!inlet_open(&intake->inlet, daemon, &intake->latest, resync, error) ||
        !store_state_fetch(intake->engine->store, &state, error))
        return false;
    intake->silent = state.start == START_IN_BACKLOG;
    intake->goal_round = 0;
    intake->last_commit = 0;
    intake->engine->vitals.lag = distance(&state, &intake->latest);
    if (!is_shard(daemon))
        log_info("reading %s: %zu partitions, %s records behind",
                 topic_name(daemon->settings, STREAM_EVENTS).at, intake->latest.events.count,
                 count_grouped(intake->engine->vitals.lag).at);
    store_state_free(&state);
    return true;
}

bool intake_run(Daemon *daemon, Error *error)
{
    Intake intake = {.daemon = daemon, .engine = daemon->engine, .ahead.inlet = &intake.inlet};
    bool ok = true;
    for (bool first = true; ok && daemon_await_leave(daemon); first = false) {
        daemon->intake_beat = clock_seconds();
        if (intake.inlet.reader &&
            (intake.latest.events.count != inlet_partitions(&intake.inlet) || !intake.latest.control.count))
            close_inlet(&intake);
        ok = intake.inlet.reader ? take_batch(&intake, error)
                                 : open_inlet(&intake, first && daemon->resync, error);
    }
    close_inlet(&intake);
    sighting_free(&intake.latest);
    sighting_free(&intake.goal);
    return ok;
}
