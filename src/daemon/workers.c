#include "rbnsd/workers.h"

void workers_fail(Workers *workers, const Error *error)
{
    pthread_mutex_lock(&workers->lock);
    if (!workers->engine->stopping) { // once it is, an error only says that work was cut short
        workers->failure = *error;
        workers->failed = true;
    }
    workers->engine->stopping = true;
    pthread_mutex_unlock(&workers->lock);
    engine_wake(workers->engine);
}

static void *work(void *context)
{
    struct Worker *worker = context;
    Workers *workers = worker->workers;
    Error error = {0};
    if (!workers->job(workers->context, (size_t)(worker - workers->at), &error))
        workers_fail(workers, &error);
    worker->ended = true;
    engine_wake(workers->engine);
    return NULL;
}

bool thread_start(pthread_t *thread, void *(*run)(void *), void *context, Error *error)
{
    int code = pthread_create(thread, NULL, run, context);
    return !code || fail(error, "cannot start a thread: %s", strerror(code));
}

void workers_start(Workers *workers, Engine *engine, size_t roles, WorkerJob *job, void *context)
{
    *workers = (Workers){engine, job, context, .lock = PTHREAD_MUTEX_INITIALIZER};
    for (struct Worker *worker = workers->at; worker < workers->at + roles; worker++) {
        Error error;
        worker->workers = workers;
        worker->started = thread_start(&worker->thread, work, worker, &error);
        if (!worker->started)
            workers_fail(workers, &error);
    }
}

static bool all_ended(const Workers *workers)
{
    for (const struct Worker *worker = workers->at; worker < workers->at + MOST_WORKERS; worker++)
        if (worker->started && !worker->ended)
            return false;
    return true;
}

bool workers_stop(Workers *workers, double patience_seconds, bool *ended, Error *error)
{
    pthread_mutex_lock(&workers->lock);
    workers->engine->stopping = true;
    bool ok = !workers->failed;
    if (!ok)
        *error = workers->failure;
    pthread_mutex_unlock(&workers->lock);
    engine_wake(workers->engine);

    uint64_t seen = 0;
    for (double end = clock_seconds() + patience_seconds; !all_ended(workers) && clock_seconds() < end;)
        engine_wait(workers->engine, &seen, 0.1);
    *ended = all_ended(workers);
    for (struct Worker *worker = workers->at; *ended && worker < workers->at + MOST_WORKERS; worker++)
        if (worker->started)
            pthread_join(worker->thread, NULL);
    return ok;
}

void engine_pause(const Engine *engine, double seconds)
{
    static const double step_seconds = 0.05;
    for (double end = clock_seconds() + seconds; !engine->stopping && clock_seconds() < end;)
        clock_sleep(MIN(step_seconds, seconds));
}
