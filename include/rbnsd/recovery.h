// Brings a restored store, or an empty one, up to where the topics say that its predecessor had come, and
// publishes nothing on the way. It can be interrupted and run again.
#pragma once

#include "rbnsd/engine.h"

// Visits a topic's committed records: all of them, or of each partition those from `from` up to before `to`.
typedef struct {
    bool (*read)(void *context, Stream stream, const int64_t *from, const int64_t *to, size_t partitions,
                 MessageVisitor *visit, void *visitor, Error *error);
    void *context;
} TopicSource;

MUST_CHECK bool recovery_prepare(const Settings *settings, const char *path, Error *error); // marks the store
// With `lenient`, events that are gone and valuations that come out differently are warned of, and no more.
MUST_CHECK bool recovery_run(Engine *engine, Text marker, TopicSource source, bool lenient, Error *error);
