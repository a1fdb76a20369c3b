#include "rbnsd/codec.h"

Value *codec_decode(Text message, Arena *arena, Error *error)
{
    if (message.size == 0) {
        error_set(error, ERROR_INPUT, "", "the message is empty");
        return NULL;
    }
    unsigned char first = (unsigned char)message.at[0];
    if ((first & 0xf0) == 0x80 || first == 0xde || first == 0xdf)
        return messagepack_decode(message, arena, error);
    if (text_starts_with(text_trim(message), "{"))
        return json_decode(message, arena, error);
    error_set(error, ERROR_INPUT, "", "neither a JSON object nor a MessagePack map: the first byte is 0x%02x",
              first);
    return NULL;
}

void codec_encode(Codec codec, const Value *value, Buffer *out)
{
    if (codec == CODEC_JSON)
        json_encode(value, out);
    else
        messagepack_encode(value, out);
}
