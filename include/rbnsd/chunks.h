// A document of any size, sent as Kafka messages. The first has its key, and the rest KEY#1, KEY#2 and so on.
#pragma once

#include "rbnsd/engine.h"

size_t chunks_of(Text document);
Text chunk_key(Text key, size_t index, Arena *arena);
Text chunk_payload(Text document, size_t index, Buffer *scratch);

// Puts documents together again, while the chunks of others come between. Starts as {0}.
typedef struct {
    LIST(struct Unfinished) unfinished;
    Buffer whole;
} Assembly;

// True if the message ends a document, which lasts until the next call. Chunks that compaction has left of an
// older one are passed over.
bool assembly_take(Assembly *assembly, const Message *message, Text *key, Text *document);
int64_t assembly_first_offset(const Assembly *assembly, int64_t next); // from which a reading would miss none
void assembly_free(Assembly *assembly);
