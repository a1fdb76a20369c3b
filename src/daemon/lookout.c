// Watches the broker: whether it answers, and how far the input goes. These calls can hang while a broker is in
// trouble, so they have a thread to themselves.
#include "threads.h"

#include "rbnsd/log.h"

static const double round_seconds = 2;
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

static bool look(Daemon *daemon, Broker *broker, Sighting *sighting, Error *error)
{
    sighting->round = ++daemon->round_begun;
    if (!broker_spans(broker, STREAM_EVENTS, &sighting->events, error) ||
        !broker_spans(broker, STREAM_CONTROL, &sighting->control, error))
        return false;
    pthread_mutex_lock(&daemon->lock);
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
    bool ok = broker;
    double reminder_due = 0; // not 0 while the broker is away
    while (ok && !daemon->engine->stopping) {
        bool answered = look(daemon, broker, &sighting, error);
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
