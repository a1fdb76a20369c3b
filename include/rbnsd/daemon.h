// The engine between Kafka and the store, on four threads: lookout, publisher, intake and valuer.
#pragma once

#include "rbnsd/engine.h"

typedef struct Daemon Daemon;

// Returns at once, and waits for the broker in the background. With `resync` it goes on from topics that have
// lost records. The engine is borrowed.
Daemon *daemon_start(Engine *engine, bool resync);
bool daemon_has_failed(const Daemon *daemon);
bool daemon_is_responsive(const Daemon *daemon); // waiting for the broker counts
// Returns its first failure. A fit or a call to Kafka may outlast the few seconds that this waits: `*ended`
// is then false, and the caller must leave by _exit, which the store makes safe.
MUST_CHECK bool daemon_stop(Daemon *daemon, bool *ended, Error *error);
