#pragma once

#include "rbnsd/daemon.h"
#include "rbnsd/kafka.h"
#include "rbnsd/workers.h"

typedef enum { LOOKOUT, PUBLISHER, INTAKE, VALUER, THREADS } Thread;

// What the input topics held at one moment.
typedef struct {
    uint64_t round;
    uint64_t lapses; // the daemon's, by then
    Spans events, control;
} Sighting;

struct Daemon {
    Engine *engine;
    const Settings *settings;
    bool resync;
    Lease lease; // of a shard

    Workers workers;
    _Atomic bool may_work;      // the marker has shown that these topics are this store's
    _Atomic double intake_beat; // when it last came round
    _Atomic uint64_t round_begun, round_wanted, round_done;
    _Atomic double sighted_at;
    _Atomic uint64_t lapses; // times that the input was out of sight for long enough to have been replaced

    pthread_mutex_t lock; // for the next
    Sighting sighting;
};

static inline bool is_shard(const Daemon *daemon)
{
    return daemon->engine->post.role == ENGINE_SHARD;
}

// Each runs until the engine is stopping, or returns false to stop it.
MUST_CHECK bool lookout_run(Daemon *daemon, Error *error);
MUST_CHECK bool publisher_run(Daemon *daemon, Error *error);
MUST_CHECK bool intake_run(Daemon *daemon, Error *error);
MUST_CHECK bool valuer_run(Daemon *daemon, Error *error);

// The number of a round that begins after this call.
uint64_t lookout_ask(Daemon *daemon);
// Copies the latest sighting, if it is of that round or a later one.
bool lookout_sighting(Daemon *daemon, uint64_t round, Sighting *sighting);
// Whether the input has been in sight ever since a sighting with this count of lapses.
bool lookout_has_kept_watch(const Daemon *daemon, uint64_t lapses);
void sighting_free(Sighting *sighting);

bool daemon_await_leave(Daemon *daemon); // waits for `may_work`; false if the engine stops first
