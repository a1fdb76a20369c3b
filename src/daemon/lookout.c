// Watches the broker: whether it answers, and how far the input goes. These calls can hang while a broker is
// in trouble, so they have a thread to themselves.
#include "threads.h"

#include "rbnsd/log.h"

#include <time.h>

static const double round_seconds = 2;
static const double lapse_seconds = 5;
static const double reminder_seconds = 300;

void sighting_free(Sighting *sighting)
{
    free(sighting->events.at);
    free(sighting->control.at);
    *sighting = (Sighting){0};
}

static void copy_sighting(const Sighting *from, Sighting *to)
{
    to->round = from->round;
    to->lapses = from->lapses;
    to->events.count = to->control.count = 0;
    for (size_t i = 0; i < from->events.count; i++)
        LIST_ADD(&to->events, from->events.at[i]);
    for (size_t i = 0; i < from->control.count; i++)
        LIST_ADD(&to->control, from->control.at[i]);
}

uint64_t lookout_ask(Daemon *daemon)
{
    uint64_t round = daemon->round_begun + 1;
    daemon->round_wanted = round;
    engine_wake(daemon->engine);
    return round;
}

bool lookout_sighting(Daemon *daemon, uint64_t round, Sighting *sighting)
{
    if (daemon->round_done < round)
        return false;
    pthread_mutex_lock(&daemon->lock);
    copy_sighting(&daemon->sighting, sighting);
    pthread_mutex_unlock(&daemon->lock);
    return true;
}

bool lookout_has_kept_watch(const Daemon *daemon, uint64_t lapses)
{
    return clock_seconds() - daemon->sighted_at < lapse_seconds && daemon->lapses == lapses;
}

static bool has_shrunk(const Spans *before, const Spans *now)
{
    bool shrunk = now->count < before->count;
    for (size_t i = 0; i < before->count && !shrunk; i++)
        shrunk = now->at[i].end < before->at[i].end;
    return shrunk;
}

int64_t clock_boot_time(void)
{
    struct timespec since_boot = {0};
    (void)clock_gettime(CLOCK_BOOTTIME, &since_boot);
    return time(NULL) - since_boot.tv_sec;
}

// A quarter never reopens. It closes only after a sighting, so none closes on a clock that fails this.
bool clock_check(const Settings *settings, int64_t first_boot_time, Error *error)
{
    enum { SECONDS_PER_HOUR = 3600, MOST_HOURS = 23 };
    int64_t hours = (clock_boot_time() - first_boot_time) / SECONDS_PER_HOUR;
    return settings->daemon.close != CLOSE_CLOCK || hours < MOST_HOURS ||
           fail_input(
               error,
               "the clock has jumped %s hours ahead, to %s, and would close quarters for good. Make sure "
               "that it is right, and start again",
               count_grouped(hours).at, day_text(day_today()).at);
}

// To a shard, the other partitions and the commands are empty.
static void narrow_to_shard(Sighting *sighting, size_t partition)
{
    sighting->events.count = MIN(sighting->events.count, partition + 1);
    for (size_t i = 0; i < MIN(sighting->events.count, partition); i++)
        sighting->events.at[i] = (Span){0};
    sighting->control.count = 0;
    LIST_ADD(&sighting->control, (Span){0});
}

static bool look(Daemon *daemon, Broker *broker, int64_t first_boot_time, Sighting *sighting, Error *error)
{
    sighting->round = ++daemon->round_begun;
    if (!clock_check(daemon->settings, first_boot_time, error) ||
        !broker_spans(broker, STREAM_EVENTS, &sighting->events, error) ||
        (!is_shard(daemon) && !broker_spans(broker, STREAM_CONTROL, &sighting->control, error)))
        return false;
    if (is_shard(daemon))
        narrow_to_shard(sighting, (size_t)daemon->lease.partition);
    pthread_mutex_lock(&daemon->lock);
    daemon->lapses += clock_seconds() - daemon->sighted_at >= lapse_seconds ||
                      has_shrunk(&daemon->sighting.events, &sighting->events) ||
                      has_shrunk(&daemon->sighting.control, &sighting->control);
    daemon->sighted_at = clock_seconds();
    sighting->lapses = daemon->lapses;
    copy_sighting(sighting, &daemon->sighting);
    pthread_mutex_unlock(&daemon->lock);
    daemon->round_done = sighting->round;
    engine_wake(daemon->engine);
    return true;
}

static void await_next_round(Daemon *daemon)
{
    uint64_t seen = 0;
    for (double due = clock_seconds() + round_seconds;
         !daemon->engine->stopping && daemon->round_wanted <= daemon->round_begun && clock_seconds() < due;)
        engine_wait(daemon->engine, &seen, due - clock_seconds());
}

bool lookout_run(Daemon *daemon, Error *error)
{
    Vitals *vitals = &daemon->engine->vitals;
    Broker *broker = broker_new(daemon->settings, error);
    Sighting sighting = {0};
    int64_t first_boot_time = clock_boot_time();
    bool ok = broker;
    double reminder_due = 0; // not 0 while the broker is away
    while (ok && !daemon->engine->stopping) {
        bool answered = look(daemon, broker, first_boot_time, &sighting, error);
        ok = answered || error->kind != ERROR_INPUT;
        if (answered && reminder_due > 0) {
            log_info("the broker answers; carrying on");
            reminder_due = 0;
        } else if (ok && !answered && clock_seconds() >= reminder_due && !daemon->engine->stopping) {
            log_warning("waiting for the broker: %s", error->message);
            reminder_due = clock_seconds() + reminder_seconds;
        }
        vitals->broker_up = answered;
        store_clear_dead_readers(daemon->engine->store);
        await_next_round(daemon);
    }
    sighting_free(&sighting);
    broker_free(broker);
    return ok;
}
