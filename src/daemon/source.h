// The input topics, read on from where the store left off, after checking that they are still the same topics
// and that nothing unread has gone.
#pragma once

#include "threads.h"

typedef struct {
    TopicReader *reader;
    LIST(InputPosition) unproven; // by partition, then control: the last record, where it is read again first
} Source;

MUST_CHECK bool source_open(Source *source, Engine *engine, const Sighting *sighting, bool resync, Error *error);
void source_close(Source *source);
ReadResult source_next(Source *source, const Settings *settings, double wait_seconds, Message *message, Error *error);
size_t source_partitions(const Source *source);
