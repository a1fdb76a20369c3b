#include "monitor.h"

#include <math.h>
#include <time.h>

const char *stream_name(Stream stream)
{
    static const char *const names[STREAMS] = {"events",  "reserves", "valuations", "alerts", "rejects",
                                               "control", "state",    "board",      "members"};
    return names[stream];
}

static struct EngineCore *core_new(void)
{
    struct EngineCore *core = NEW(struct EngineCore, 1);
    *core = (struct EngineCore){.run = unique_number(),
                                .turn_ended = PTHREAD_COND_INITIALIZER,
                                .lock = PTHREAD_MUTEX_INITIALIZER,
                                .woken = PTHREAD_COND_INITIALIZER};
    return core;
}

// Gives a new store its id, and shows up a damaged state or model before any input is read.
static bool commit_nothing(Engine *engine, Error *error)
{
    Work work;
    return work_begin(engine, &work, error) && work_commit(&work, error);
}

Engine *engine_open(const Settings *settings, const char *path, StoreMode mode, Error *error)
{
    Engine *engine = NEW(Engine, 1);
    engine->settings = settings;
    struct EngineCore *core = engine->core = core_new();
    core->monitor = monitor_new(settings, error);
    core->reader = core->monitor ? message_reader_new(settings, error) : NULL;
    engine->store = core->reader ? store_open(path, mode, settings->daemon.store_max_gib, error) : NULL;
    if (engine->store && commit_nothing(engine, error))
        return engine;
    engine_close(engine);
    return NULL;
}

void engine_close(Engine *engine)
{
    if (!engine)
        return;
    store_close(engine->store);
    model_free(engine->core->model);
    long_claims_clear(&engine->core->long_claims);
    if (engine->core->monitor)
        monitor_free(engine->core->monitor);
    if (engine->core->reader)
        message_reader_free(engine->core->reader);
    free(engine->core);
    free(engine);
}

int64_t engine_now(const Engine *engine)
{
    int64_t fixed = engine->fixed_time;
    return fixed ? fixed : time(NULL);
}

void turn_take(Engine *engine)
{
    struct EngineCore *core = engine->core;
    pthread_mutex_lock(&core->lock);
    for (uint64_t ticket = core->next_ticket++; ticket != core->served_ticket;)
        pthread_cond_wait(&core->turn_ended, &core->lock);
    pthread_mutex_unlock(&core->lock);
}

void turn_end(Engine *engine)
{
    struct EngineCore *core = engine->core;
    pthread_mutex_lock(&core->lock);
    core->served_ticket++;
    pthread_cond_broadcast(&core->turn_ended);
    pthread_mutex_unlock(&core->lock);
}

bool engine_reload(Engine *engine, const Settings *settings, Error *error)
{
    Monitor *monitor = monitor_new(settings, error);
    if (!monitor)
        return false;
    turn_take(engine);
    monitor_free(engine->core->monitor);
    engine->core->monitor = monitor;
    turn_end(engine);
    return true;
}

void engine_wait(Engine *engine, uint64_t *seen, double seconds)
{
    struct EngineCore *core = engine->core;
    double deadline = clock_seconds() + seconds;
    struct timespec until = {(time_t)deadline, (long)(fmod(deadline, 1) * 1e9)};
    pthread_mutex_lock(&core->lock);
    for (int late = 0; core->wakes == *seen && !late;)
        late = pthread_cond_clockwait(&core->woken, &core->lock, CLOCK_MONOTONIC, &until);
    *seen = core->wakes;
    pthread_mutex_unlock(&core->lock);
}

void engine_wake(Engine *engine)
{
    pthread_mutex_lock(&engine->core->lock);
    engine->core->wakes++;
    pthread_cond_broadcast(&engine->core->woken);
    pthread_mutex_unlock(&engine->core->lock);
}
