// A few threads that run until their engine is stopping. The first to fail stops it.
#pragma once

#include "rbnsd/engine.h"

#include <pthread.h>

enum { MOST_WORKERS = 8 };

typedef bool WorkerJob(void *context, size_t role, Error *error);

typedef struct Workers {
    Engine *engine;
    WorkerJob *job;
    void *context;
    struct Worker {
        struct Workers *workers;
        pthread_t thread;
        bool started;
        _Atomic bool ended;
    } at[MOST_WORKERS];
    pthread_mutex_t lock;
    _Atomic bool failed;
    Error failure;
} Workers;

// One thread for each role from 0. The workers must stay at one address.
void workers_start(Workers *workers, Engine *engine, size_t roles, WorkerJob *job, void *context);
void workers_fail(Workers *workers, const Error *error);
// Returns the first failure. `*ended` is false if some thread outlasts the wait.
MUST_CHECK bool workers_stop(Workers *workers, double patience_seconds, bool *ended, Error *error);

MUST_CHECK bool thread_start(pthread_t *thread, void *(*run)(void *), void *context, Error *error);
void engine_pause(const Engine *engine, double seconds); // ends early if it is stopping
