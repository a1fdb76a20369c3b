// Kafka messages, in MessagePack or JSON, read as events through the mapping of the `input` settings.
#pragma once

#include "rbnsd/event.h"

typedef struct Settings Settings;
typedef struct MessageReader MessageReader; // for one thread; the settings must outlive it

MUST_CHECK MessageReader *message_reader_new(const Settings *settings, Error *error);
void message_reader_free(MessageReader *reader);

// A message gives no event (a tombstone, whose `bytes.at` is NULL), one, or several. They live in the arena
// and may point into the bytes. An error names the field, and quotes no attribute.
// The offset orders a day's snapshots that have no id, time or sequence.
MUST_CHECK bool message_read_at(MessageReader *reader, Text bytes, int64_t offset, Arena *arena,
                                Event **events, size_t *count, Error *error);

// For any thread. False unless the message is one event that needs no mapping; then it is that of the above.
MUST_CHECK bool message_read_plain(const Settings *settings, Text bytes, Arena *arena, Event *event);

MUST_CHECK static inline bool message_read(MessageReader *reader, Text bytes, Arena *arena, Event **events,
                                           size_t *count, Error *error)
{
    return message_read_at(reader, bytes, 0, arena, events, count, error);
}
