#include "threads.h"

#include "rbnsd/log.h"

bool valuer_run(Daemon *daemon, Error *error)
{
    static const double look_seconds = 0.05;
    static const double retry_seconds = 60;
    Engine *engine = daemon->engine;
    uint64_t seen = 0;
    while (daemon_await_leave(daemon)) {
        bool ran = false;
        if (!engine_run_job(engine, &ran, error)) {
            if (error->kind != ERROR_INPUT)
                return false;
            // A file that a setting names may be put right, and input goes on meanwhile.
            log_error("%s; trying again in a minute", error->message);
            engine_pause(engine, retry_seconds);
        } else if (!ran) {
            engine_pause(engine, look_seconds);
            engine_wait(engine, &seen, 1);
        }
    }
    return true;
}
