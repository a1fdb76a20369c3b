// The MessagePack decoder, and the reading of messages behind it: mapping, envelopes and binary decimals.
#include "support.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    Text bytes = {(const char *)data, size};
    Arena arena = {0};
    Error error;
    const Value *value = messagepack_decode(bytes, &arena, &error);
    if (value) {
        Buffer again = {0};
        messagepack_encode(value, &again);
        assert(messagepack_decode(buffer_text(&again), &arena, &error));
        buffer_free(&again);
    }
    arena_free(&arena);
    read_as_message(bytes);
    return 0;
}
