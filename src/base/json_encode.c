#include "rbnsd/codec.h"

#include <inttypes.h>

enum { ONE_LINE = -1 };

static void encode_string(Text text, Buffer *out)
{
    buffer_add_byte(out, '"');
    for (size_t at = 0; at < text.size;) {
        unsigned char c = (unsigned char)text.at[at];
        size_t size = c < 0x80 ? 1 : text_character_size((Text){text.at + at, text.size - at});
        if (c == '"' || c == '\\')
            buffer_add_byte(out, '\\');
        if (size == 0)
            buffer_add(out, TEXT("\\ufffd"));
        else if (c < 0x20 || c == 0x7f)
            buffer_format(out, "\\u%04x", c);
        else
            for (size_t i = 0; i < size; i++)
                buffer_add_byte(out, text.at[at + i]);
        at += MAX(size, 1);
    }
    buffer_add_byte(out, '"');
}

static void encode_base64(Text bytes, Buffer *out)
{
    static const char alphabet[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    buffer_add_byte(out, '"');
    for (size_t at = 0; at < bytes.size; at += 3) {
        size_t count = MIN(bytes.size - at, 3);
        uint32_t group = 0;
        for (size_t i = 0; i < count; i++)
            group |= (uint32_t)(unsigned char)bytes.at[at + i] << (16 - 8 * i);
        for (size_t i = 0; i < 4; i++)
            buffer_add_byte(out, i <= count ? alphabet[(group >> (18 - 6 * i)) & 0x3f] : '=');
    }
    buffer_add_byte(out, '"');
}

static void encode(const Value *value, int indent, Buffer *out);

static void encode_members(const Value *parent, int indent, Buffer *out)
{
    bool map = parent->type == VALUE_MAP;
    int inner = indent == ONE_LINE ? ONE_LINE : indent + 2;
    buffer_add_byte(out, map ? '{' : '[');
    VALUE_EACH (member, parent) {
        if (inner != ONE_LINE)
            buffer_format(out, "\n%*s", inner, "");
        if (map) {
            encode_string(member->key, out);
            buffer_add(out, inner == ONE_LINE ? TEXT(":") : TEXT(": "));
        }
        encode(member, inner, out);
        if (member->next)
            buffer_add_byte(out, ',');
        else if (indent != ONE_LINE)
            buffer_format(out, "\n%*s", indent, "");
    }
    buffer_add_byte(out, map ? '}' : ']');
}

static void encode(const Value *value, int indent, Buffer *out)
{
    switch (value->type) {
    case VALUE_NULL:
        buffer_add(out, TEXT("null"));
        break;
    case VALUE_BOOL:
        buffer_add(out, value->boolean ? TEXT("true") : TEXT("false"));
        break;
    case VALUE_INTEGER:
        buffer_format(out, "%" PRId64, value->integer);
        break;
    case VALUE_REAL:
        buffer_add(out, text_of(real_text(value->real).at));
        break;
    case VALUE_DECIMAL:
        buffer_add(out, value->text);
        break;
    case VALUE_MONEY:
        buffer_add(out, text_of(money_text(value->money).at));
        break;
    case VALUE_TEXT:
        encode_string(value->text, out);
        break;
    case VALUE_BYTES:
        encode_base64(value->text, out);
        break;
    case VALUE_LIST:
    case VALUE_MAP:
        encode_members(value, indent, out);
        break;
    }
}

void json_encode(const Value *value, Buffer *out)
{
    encode(value, ONE_LINE, out);
}

void json_encode_indented(const Value *value, Buffer *out)
{
    encode(value, 0, out);
}
