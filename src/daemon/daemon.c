#include "threads.h"

#include "rbnsd/log.h"

static void stop_for(Daemon *daemon, const Error *error)
{
    pthread_mutex_lock(&daemon->lock);
    if (!daemon->engine->stopping) { // once it is, an error only says that work was cut short
        daemon->failure = *error;
        daemon->failed = true;
    }
    daemon->engine->stopping = true;
    pthread_mutex_unlock(&daemon->lock);
}

static void *work(void *context)
{
    static bool (*const jobs[THREADS])(Daemon *, Error *) = {lookout_run, publisher_run, intake_run,
                                                             valuer_run};
    struct Worker *worker = context;
    Daemon *daemon = worker->daemon;
    Error error = {0};
    if (is_shard(daemon))
        log_set_subject("partition %d", daemon->lease.partition);
    if (!jobs[worker->role](daemon, &error))
        stop_for(daemon, &error);
    worker->ended = true;
    engine_wake(daemon->engine);
    return NULL;
}

static Daemon *start(Engine *engine, bool resync, Lease lease)
{
    Daemon *daemon = NEW(Daemon, 1);
    *daemon = (Daemon){.engine = engine,
                       .settings = engine->settings,
                       .resync = resync,
                       .lease = lease,
                       .lock = PTHREAD_MUTEX_INITIALIZER};
    daemon->intake_beat = clock_seconds();
    for (Thread role = 0; role < (is_shard(daemon) ? VALUER : THREADS); role++) {
        struct Worker *worker = &daemon->workers[role];
        worker->daemon = daemon;
        worker->role = role;
        int code = pthread_create(&worker->thread, NULL, work, worker);
        worker->started = code == 0;
        if (code) {
            Error error;
            error_set(&error, ERROR_FAILURE, "", "cannot start a thread: %s", strerror(code));
            stop_for(daemon, &error);
        }
    }
    return daemon;
}

Daemon *daemon_start(Engine *engine, bool resync)
{
    return start(engine, resync, (Lease){0});
}

Daemon *daemon_start_shard(Engine *engine, const Lease *lease)
{
    return start(engine, false, *lease);
}

bool daemon_has_failed(const Daemon *daemon)
{
    return daemon->failed;
}

bool daemon_is_responsive(const Daemon *daemon)
{
    static const double longest_batch_seconds = 60;
    return !daemon->may_work || clock_seconds() - daemon->intake_beat < longest_batch_seconds;
}

void daemon_pause(Daemon *daemon, double seconds)
{
    static const double step_seconds = 0.05;
    for (double end = clock_seconds() + seconds; !daemon->engine->stopping && clock_seconds() < end;)
        clock_sleep(MIN(step_seconds, seconds));
}

bool daemon_await_leave(Daemon *daemon)
{
    for (uint64_t seen = 0; !daemon->may_work && !daemon->engine->stopping;)
        engine_wait(daemon->engine, &seen, 1);
    return !daemon->engine->stopping;
}

static bool all_ended(const Daemon *daemon)
{
    for (Thread role = 0; role < THREADS; role++)
        if (daemon->workers[role].started && !daemon->workers[role].ended)
            return false;
    return true;
}

bool daemon_stop(Daemon *daemon, bool *ended, Error *error)
{
    static const double patience_seconds = 4;
    pthread_mutex_lock(&daemon->lock);
    daemon->engine->stopping = true;
    bool ok = !daemon->failed;
    if (!ok)
        *error = daemon->failure;
    pthread_mutex_unlock(&daemon->lock);
    engine_wake(daemon->engine);

    uint64_t seen = 0;
    for (double end = clock_seconds() + patience_seconds; !all_ended(daemon) && clock_seconds() < end;)
        engine_wait(daemon->engine, &seen, 0.1);
    *ended = all_ended(daemon);
    if (!*ended)
        return ok;
    for (Thread role = 0; role < THREADS; role++)
        if (daemon->workers[role].started)
            pthread_join(daemon->workers[role].thread, NULL);
    sighting_free(&daemon->sighting);
    free(daemon);
    return ok;
}
