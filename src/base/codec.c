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

// Totals may pass the limit on a single amount, so money_parse will not do.
Money published_money(const Value *value)
{
    enum { MOST_BYTES = 32 };
    if (!value || (value->type != VALUE_TEXT && value->type != VALUE_DECIMAL) ||
        value->text.size > MOST_BYTES)
        return value_money(value);
    Money amount = 0;
    int unit = MONEY_UNIT;
    bool negative = text_starts_with(value->text, "-");
    bool in_fraction = false;
    for (size_t i = negative; i < value->text.size; i++) {
        char c = value->text.at[i];
        if (c == '.' && !in_fraction) {
            in_fraction = true;
        } else if (is_digit(c) && unit > 1) {
            amount = 10 * amount + (c - '0');
            unit /= in_fraction ? 10 : 1;
        } else {
            return 0;
        }
    }
    return (negative ? -amount : amount) * unit;
}
