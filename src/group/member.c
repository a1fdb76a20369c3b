#include "crew.h"

#include "rbnsd/output_file.h"
#include "rbnsd/parallel.h"
#include "rbnsd/store_group.h"

#include <ctype.h>
#include <inttypes.h>
#include <unistd.h>

// With the store's id, so that members on one host differ, and one that has lost its disk is a new member.
static bool choose_name(Member *member, Error *error)
{
    char host[64] = "";
    StoreState state;
    if (!store_state_fetch(member->head->store, &state, error))
        return false;
    (void)gethostname(host, sizeof host - 1);
    for (char *at = host; *at; at++)
        *at = isalnum((unsigned char)*at) || *at == '.' ? *at : '-';
    member->name =
        member->settings->cluster.name[0]
            ? member->settings->cluster.name
            : arena_format(&member->arena, "%s-%08" PRIx32, host[0] ? host : "rbnsd", (uint32_t)state.id);
    store_state_free(&state);
    return true;
}

// A store that cannot join is refused before a member's folders are made beside it.
static bool check_single_store(const Settings *settings, Error *error)
{
    const char *path = settings->daemon.store_path;
    if (store_is_of_a_member(path) || !store_exists(path))
        return true;
    Store *store = store_open(path, STORE_WRITE, settings->daemon.store_max_gib, error);
    bool ok = store && check_can_join(store, error);
    store_close(store);
    return ok;
}

Member *member_open(const Settings *settings, Error *error)
{
    Member *member = NEW(Member, 1);
    *member = (Member){settings,
                       .url = "",
                       .run = unique_number(),
                       .boot_time = clock_boot_time(),
                       .is_newcomer = !store_is_of_a_member(settings->daemon.store_path),
                       .partitioner = -1,
                       .lock = PTHREAD_MUTEX_INITIALIZER,
                       .given_back = PTHREAD_COND_INITIALIZER};
    sem_init(&member->turns, 0, (unsigned)parallel_threads(settings->model.threads));
    sem_init(&member->standby_turn, 0, 1);
    if (check_single_store(settings, error))
        member->head =
            engine_open(settings, head_path(settings->daemon.store_path, &member->arena), STORE_WRITE, error);
    if (member->head && choose_name(member, error)) {
        member->head->post.role = ENGINE_HEAD;
        return member;
    }
    member_close(member);
    return NULL;
}

void member_close(Member *member)
{
    if (!member)
        return;
    membership_free(member->membership);
    bool leaves_no_trace =
        member->head && member->is_newcomer; // so that a single instance can still run here
    engine_close(member->head);
    if (leaves_no_trace)
        folder_remove(head_path(member->settings->daemon.store_path, &member->arena));
    for (int i = 0; member->sighted && i < member->charter.partitions; i++)
        buffer_free(&member->sighted[i].marker);
    settings_free(member->alert_settings);
    sem_destroy(&member->turns);
    sem_destroy(&member->standby_turn);
    arena_free(&member->arena);
    free(member);
}

Engine *member_head(Member *member)
{
    return member->head;
}

static bool (*const jobs[])(Member *, Error *) = {follower_run, herald_run, usher_run, leader_run};

static bool run_job(void *member, size_t role, Error *error)
{
    return jobs[role](member, error);
}

void member_start(Member *member, const char *url)
{
    const char *given = member->settings->cluster.url;
    member->url = text_copy(&member->arena, text_of(given[0] ? given : url)).at;
    workers_start(&member->workers, member->head, COUNT_OF(jobs), run_job, member);
}

bool member_has_failed(const Member *member)
{
    return member->workers.failed;
}

bool member_is_responsive(Member *member)
{
    bool responsive = true;
    pthread_mutex_lock(&member->lock);
    for (int i = 0; member->has_charter && i < member->charter.partitions; i++)
        responsive &= !member->seats[i].daemon || daemon_is_responsive(member->seats[i].daemon);
    pthread_mutex_unlock(&member->lock);
    return responsive;
}

bool member_stop(Member *member, bool *ended, Error *error)
{
    static const double patience_seconds = 5;
    return workers_stop(&member->workers, patience_seconds, ended, error);
}

bool member_reload(Member *member, const Settings *settings, Error *error)
{
    if (!engine_reload(member->head, settings, error))
        return false;
    pthread_mutex_lock(&member->lock);
    settings_free(member->alert_settings);
    member->alert_settings = settings_copy(settings);
    pthread_mutex_unlock(&member->lock);
    bool ok = true;
    for (int i = 0; ok && member->has_charter && i < member->charter.partitions; i++) {
        Engine *engine = seat_borrow(&member->seats[i], SEAT_STANDING_BY);
        ok = !engine || engine_reload(engine, settings, error);
        if (engine)
            member_give_back(member, i);
    }
    return ok;
}

Engine *seat_borrow(Seat *seat, SeatState least)
{
    pthread_mutex_lock(&seat->member->lock);
    Engine *engine = seat->state >= least ? seat->engine : NULL;
    seat->borrowers += engine != NULL;
    pthread_mutex_unlock(&seat->member->lock);
    return engine;
}

Store *member_borrow(Member *member, int partition)
{
    bool exists = member->has_charter && partition >= 0 && partition < member->charter.partitions;
    Engine *engine = exists ? seat_borrow(&member->seats[partition], SEAT_SERVING) : NULL;
    return engine ? engine->store : NULL;
}

void member_give_back(Member *member, int partition)
{
    pthread_mutex_lock(&member->lock);
    member->seats[partition].borrowers--;
    pthread_cond_broadcast(&member->given_back);
    pthread_mutex_unlock(&member->lock);
}
