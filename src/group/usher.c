#include "crew.h"

#include "rbnsd/log.h"
#include "rbnsd/store_group.h"

static void *sit(void *context)
{
    Seat *seat = context;
    Error error = {0};
    log_set_subject("partition %d", seat->partition);
    if (!seat_run(seat, &error)) {
        error_locate(&error, "partition %d", seat->partition);
        workers_fail(&seat->member->workers, &error);
    }
    seat->ended = true;
    return NULL;
}

// A seat's long work ends when its engine is stopping, which it cannot see to itself.
static bool tend(Seat *seat, Error *error)
{
    Member *member = seat->member;
    pthread_mutex_lock(&member->lock);
    bool is_lost = seat->lease.term && !lease_is_held(&seat->lease);
    if (seat->engine && (is_lost || member->head->stopping) && !seat->engine->stopping) {
        seat->engine->stopping = true;
        engine_wake(seat->engine);
    }
    pthread_mutex_unlock(&member->lock);
    if (seat->started && seat->ended) {
        pthread_join(seat->thread, NULL);
        seat->started = false;
        seat->ended = false;
    }
    if (seat->started || member->head->stopping || !seat_has_business(seat))
        return true;
    seat->started = thread_start(&seat->thread, sit, seat, error);
    return seat->started;
}

static void take_seats(Member *member)
{
    size_t partitions = (size_t)member->charter.partitions;
    member->seats = ARENA_NEW(&member->arena, Seat, partitions);
    member->sighted = ARENA_NEW(&member->arena, Sighted, partitions);
    for (size_t i = 0; i < partitions; i++) {
        member->seats[i].member = member;
        member->seats[i].partition = (int)i;
        member->seats[i].has_copy =
            store_exists(shard_path(member->settings->daemon.store_path, (int)i, &member->arena));
    }
    member->has_charter = true;
    engine_wake(member->head);
}

static bool attend(Member *member, Error *error)
{
    static const double look_seconds = 0.05;
    double began = clock_seconds();
    bool expelled = false;
    if (!membership_attend(member->membership, look_seconds, &expelled, error))
        return false;
    if (expelled)
        log_warning("the group has given this member up, after a silence; joining again");
    if (expelled || clock_seconds() - began > member->settings->cluster.failover_seconds) {
        member->admitted = false; // the others may have started again meanwhile, with other settings
        member->admissions++;
    }
    if (member->admitted)
        membership_rejoin(member->membership);
    for (int i = 0; i < member->charter.partitions; i++)
        if (!tend(&member->seats[i], error))
            return false;
    return true;
}

static void clear_seats(Member *member)
{
    for (bool any = true; any; clock_sleep(0.01)) {
        any = false;
        for (int i = 0; i < member->charter.partitions; i++) {
            (void)tend(&member->seats[i], &(Error){0});
            any |= member->seats[i].started;
        }
    }
}

bool usher_run(Member *member, Error *error)
{
    if (!charter_obtain(member, error) || !engine_check_pin(member->head, error))
        return false;
    take_seats(member);
    if (!member_await(member, &member->admitted))
        return true;
    pthread_mutex_lock(&member->lock);
    for (int i = 0; i < member->charter.partitions; i++) // it cannot tell for how long one was missing before
        member->sighted[i].served_at = clock_seconds();
    pthread_mutex_unlock(&member->lock);
    member->membership = membership_new(member->settings, member->name, member->charter.partitions, error);
    bool ok = member->membership;
    member->is_newcomer &= !ok;
    if (ok)
        log_info("joined the group %s as %s", member->settings->cluster.group, member->name);
    while (ok && !member->head->stopping)
        ok = attend(member, error);
    if (!ok)
        workers_fail(&member->workers, error);
    clear_seats(member);
    return true;
}
