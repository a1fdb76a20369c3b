#include "seat.h"

#include "rbnsd/log.h"
#include "rbnsd/output_file.h"
#include "rbnsd/store_group.h"

static void set_state(Seat *seat, SeatState state, Daemon *daemon)
{
    pthread_mutex_lock(&seat->member->lock);
    seat->state = state;
    seat->daemon = daemon;
    pthread_mutex_unlock(&seat->member->lock);
    seat->member->herald_is_wanted = true;
    engine_wake(seat->member->head);
}

bool sitting_open(Sitting *sitting, SeatState state, Lease lease, Error *error)
{
    Seat *seat = sitting->seat;
    Member *member = sitting->member;
    Engine *engine = engine_open(sitting->settings, sitting->path, STORE_WRITE, error);
    if (!engine)
        return false;
    engine->post = (EnginePost){ENGINE_SHARD, seat->partition, seat_admit, seat};
    sitting->has_claims.count = 0;
    pthread_mutex_lock(&member->lock);
    bool ok = !member->alert_settings || engine_reload(engine, member->alert_settings, error);
    seat->has_copy = true;
    seat->engine = engine;
    seat->lease = lease;
    pthread_mutex_unlock(&member->lock);
    set_state(seat, state, NULL);
    return ok;
}

void sitting_close(Sitting *sitting)
{
    Seat *seat = sitting->seat;
    Member *member = sitting->member;
    set_state(seat, SEAT_EMPTY, NULL);
    pthread_mutex_lock(&member->lock);
    while (seat->borrowers)
        pthread_cond_wait(&member->given_back, &member->lock);
    Engine *engine = seat->engine;
    seat->engine = NULL;
    seat->lease = (Lease){0};
    member->published_messages += engine ? engine->vitals.published_messages : 0;
    pthread_mutex_unlock(&member->lock);
    engine_close(engine);
}

static bool is_owner(const Seat *seat)
{
    return membership_lease(seat->member->membership, seat->partition).term;
}

bool sitting_take_turn(Sitting *sitting, sem_t *turns, Error *error)
{
    Seat *seat = sitting->seat;
    while (sem_trywait(turns) != 0) {
        if (seat->engine->stopping || (seat->state == SEAT_STANDING_BY && is_owner(seat)))
            return fail(error, "stopped");
        clock_sleep(0.01);
    }
    return true;
}

static bool take_step(Sitting *sitting, ShardJobs *jobs, ShardStep step, Error *error)
{
    sem_t *turns = &sitting->member->turns;
    if (step == SHARD_PUBLISH) // it may wait for the broker
        return shard_take_step(jobs, step, error);
    if (!sitting_take_turn(sitting, turns, error))
        return false;
    bool ok = shard_take_step(jobs, step, error);
    sem_post(turns);
    return ok;
}

// Until the lease ends, or the daemon fails.
static bool serve(Sitting *sitting, Error *error)
{
    static const double look_seconds = 0.2;
    Seat *seat = sitting->seat;
    Engine *engine = seat->engine;
    StoreState state;
    if (!store_state_fetch(engine->store, &state, error))
        return false;
    log_info("serving from offset %jd", (intmax_t)state_offset(&state, seat->partition));
    store_state_free(&state);
    Daemon *daemon = daemon_start_shard(engine, &seat->lease);
    set_state(seat, SEAT_SERVING, daemon);
    ShardJobs jobs = {engine, sitting->member->head, sitting->member->charter.partitions};
    bool ok = true;
    for (uint64_t seen = 0; ok && !engine->stopping;) {
        ShardStep step = SHARD_WAIT;
        ok = (shard_next_step(&jobs, &step, error) &&
              (step == SHARD_WAIT || take_step(sitting, &jobs, step, error))) ||
             engine->stopping;
        if (step == SHARD_PUBLISH) // so that the group's live totals soon follow
            sitting->member->herald_is_wanted = true;
        if (step == SHARD_WAIT)
            engine_wait(jobs.head, &seen, look_seconds);
    }
    set_state(seat, SEAT_EMPTY, NULL);
    Error failure;
    for (bool ended = false; !ended;) // its threads use the engine, however long the broker holds them up
        if (!daemon_stop(daemon, &ended, &failure) && ok) {
            *error = failure;
            ok = false;
        }
    return ok;
}

// A failure may only mean that another member has taken over, before this one knew. So it stands only if the
// store then proves to be in step.
static bool own(Sitting *sitting, Lease lease, Error *error)
{
    Member *member = sitting->member;
    Patience patience = {0};
    Error failure = {0};
    bool ok = true;
    log_info("taking over");
    while (ok && lease_is_held(&lease) && !member->head->stopping) {
        bool had_to = false;
        sitting->source.broker_failed = false;
        if (!sitting_open(sitting, SEAT_TAKING_OVER, lease, error) || !take_over(sitting, &had_to, error)) {
            ok = !lease_is_held(&lease) ||
                 (sitting->source.broker_failed && member_bear(member, &patience, error));
        } else if (failure.kind && !had_to) {
            *error = failure;
            ok = false;
        } else if (!serve(sitting, &failure)) {
            engine_pause(member->head, 1); // for a heartbeat
        }
        sitting_close(sitting);
    }
    if (!lease_is_held(&lease))
        log_info("given up");
    return ok;
}

static bool has_new_marker(Sitting *sitting)
{
    pthread_mutex_lock(&sitting->member->lock);
    Text marker = buffer_text(&sitting->member->sighted[sitting->seat->partition].marker);
    bool is_new = marker.size && !text_equal(marker, buffer_text(&sitting->marker));
    if (is_new) {
        sitting->marker.size = 0;
        buffer_add(&sitting->marker, marker);
    }
    pthread_mutex_unlock(&sitting->member->lock);
    return is_new;
}

static bool stand_by(Sitting *sitting, Error *error)
{
    static const double round_seconds = 2;
    Member *member = sitting->member;
    Patience patience = {0};
    bool ok = sitting_open(sitting, SEAT_STANDING_BY, (Lease){0}, error);
    log_info("standing by");
    sitting->marker.size = 0;
    for (double due = 0; ok && !is_owner(sitting->seat) && !member->head->stopping; clock_sleep(0.05)) {
        if (clock_seconds() < due || !has_new_marker(sitting))
            continue;
        if (!follow_owner(sitting, error)) {
            ok = is_owner(sitting->seat) ||
                 (sitting->source.broker_failed && member_bear(member, &patience, error));
            sitting->marker.size = 0;
        }
        due = clock_seconds() + round_seconds;
    }
    sitting_close(sitting);
    return ok;
}

bool seat_has_business(Seat *seat)
{
    Member *member = seat->member;
    pthread_mutex_lock(&member->lock);
    bool is_spare = member->sighted[seat->partition].served_elsewhere &&
                    (seat->has_copy || member->settings->cluster.standby);
    pthread_mutex_unlock(&member->lock);
    return is_spare || is_owner(seat);
}

static bool attend_to_business(Sitting *sitting, Error *error)
{
    Seat *seat = sitting->seat;
    Lease lease = membership_lease(seat->member->membership, seat->partition);
    if (lease.term)
        return !member_await(seat->member, &seat->member->admitted) || own(sitting, lease, error);
    if (sitting->settings->cluster.standby)
        return stand_by(sitting, error);
    folder_remove(sitting->path);
    seat->has_copy = false;
    return true;
}

bool seat_run(Seat *seat, Error *error)
{
    Member *member = seat->member;
    Sitting sitting = {seat, member};
    sitting.path = shard_path(member->settings->daemon.store_path, seat->partition, &sitting.arena);
    sitting.settings = settings_for_publishing(
        member->settings, arena_format(&sitting.arena, "-partition-%d", seat->partition), error);
    sitting.source =
        (BrokerSource){sitting.settings, sitting.settings ? broker_new(sitting.settings, error) : NULL};
    bool ok = sitting.source.broker;
    while (ok && !member->head->stopping && seat_has_business(seat))
        ok = attend_to_business(&sitting, error);
    broker_free(sitting.source.broker);
    settings_free(sitting.settings);
    buffer_free(&sitting.marker);
    free(sitting.has_claims.at);
    arena_free(&sitting.arena);
    return ok;
}
