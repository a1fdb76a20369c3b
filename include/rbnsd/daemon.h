// The engine between Kafka and the store, on four threads: lookout, publisher, intake and valuer.
#pragma once

#include "rbnsd/kafka.h"
#include "rbnsd/recovery.h"

enum { LONG_BACKLOG = 10000 }; // records, which a first start loads in silence

typedef struct Daemon Daemon;

// Returns at once, and waits for the broker in the background. With `resync` it goes on from topics that have
// lost records. The engine is borrowed.
Daemon *daemon_start(Engine *engine, bool resync);
// The same for a shard that is in step with its marker. It reads one partition and no commands, publishes
// while the lease is held, and leaves valuations to its caller.
Daemon *daemon_start_shard(Engine *engine, const Lease *lease);
bool daemon_has_failed(const Daemon *daemon);
bool daemon_is_responsive(const Daemon *daemon); // waiting for the broker counts
// Returns its first failure. A fit or a call to Kafka may outlast the few seconds that this waits: `*ended`
// is then false, and the caller must leave by _exit, which the store makes safe.
MUST_CHECK bool daemon_stop(Daemon *daemon, bool *ended, Error *error);

// The topics as a recovery reads them.
typedef struct {
    const Settings *settings;
    Broker *broker;
    bool settles;       // it reads all that has been committed, though others leave transactions open
    bool broker_failed; // and not the store: the last reading is worth trying again
} BrokerSource;

TopicSource broker_source(BrokerSource *source);

int64_t
clock_boot_time(void); // the wall clock less the time since boot, which only a jump of the clock changes
MUST_CHECK bool clock_check(const Settings *settings, int64_t first_boot_time,
                            Error *error); // before a closing
