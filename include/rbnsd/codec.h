// Values to and from JSON and MessagePack. Decoded texts may point into the input.
#pragma once

#include "rbnsd/value.h"

typedef enum { CODEC_MSGPACK, CODEC_JSON } Codec;

MUST_CHECK Value *json_decode(Text input, Arena *arena, Error *error);
// Money is an exact number, and bytes are Base64.
void json_encode(const Value *value, Buffer *out);
void json_encode_indented(const Value *value, Buffer *out);

MUST_CHECK Value *messagepack_decode(Text input, Arena *arena, Error *error);
// Money is an exact decimal string.
void messagepack_encode(const Value *value, Buffer *out);

// A MessagePack map or a JSON object, told apart by the first byte.
MUST_CHECK Value *codec_decode(Text message, Arena *arena, Error *error);
Money published_money(const Value *value); // as either format wrote it; 0 for anything else
void codec_encode(Codec codec, const Value *value, Buffer *out);
