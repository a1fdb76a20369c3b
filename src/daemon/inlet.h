// The input topics, read on from where the store left off, after checking that they are still the same topics
// and that nothing unread has gone.
#pragma once

#include "threads.h"

typedef struct {
    const Daemon *daemon;
    uint64_t lapses; // as it was opened
    TopicReader *reader;
    LIST(InputPosition) unproven; // by partition, then control: the last record, where it is read again first
} Inlet;

MUST_CHECK bool inlet_open(Inlet *inlet, const Daemon *daemon, const Sighting *sighting, bool resync,
                           Error *error);
void inlet_close(Inlet *inlet);
ReadResult inlet_next(Inlet *inlet, double wait_seconds, Message *message, Error *error);
size_t inlet_partitions(const Inlet *inlet);
