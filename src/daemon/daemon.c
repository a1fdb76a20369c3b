#include "threads.h"

#include "rbnsd/log.h"

static bool run_job(void *context, size_t role, Error *error)
{
    static bool (*const jobs[THREADS])(Daemon *, Error *) = {lookout_run, publisher_run, intake_run,
                                                             valuer_run};
    Daemon *daemon = context;
    if (is_shard(daemon))
        log_set_subject("partition %d", daemon->lease.partition);
    return jobs[role](daemon, error);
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
    workers_start(&daemon->workers, engine, is_shard(daemon) ? VALUER : THREADS, run_job, daemon);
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
    return daemon->workers.failed;
}

bool daemon_is_responsive(const Daemon *daemon)
{
    static const double longest_batch_seconds = 60;
    return !daemon->may_work || clock_seconds() - daemon->intake_beat < longest_batch_seconds;
}

bool daemon_await_leave(Daemon *daemon)
{
    for (uint64_t seen = 0; !daemon->may_work && !daemon->engine->stopping;)
        engine_wait(daemon->engine, &seen, 1);
    return !daemon->engine->stopping;
}

bool daemon_stop(Daemon *daemon, bool *ended, Error *error)
{
    static const double patience_seconds = 4;
    bool ok = workers_stop(&daemon->workers, patience_seconds, ended, error);
    if (*ended) {
        sighting_free(&daemon->sighting);
        free(daemon);
    }
    return ok;
}
