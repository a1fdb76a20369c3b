// msgpack-c's unpacker allocates for an array's declared count before it reads an element, so five bytes can
// claim gigabytes. This one allocates only for elements that are there.
#include "rbnsd/codec.h"

#include <inttypes.h>
#include <math.h>

enum { TIMESTAMP_EXTENSION = 0xff };

typedef struct {
    Text rest;
    Arena *arena;
    Error *error;
} Parser;

// Nearly every key and value is one: up to 31 bytes of ASCII.
static inline bool take_short_string(Text *rest, Text *string)
{
    size_t size = rest->size ? (unsigned char)rest->at[0] - 0xa0U : SIZE_MAX;
    if (size > 0x1f || size >= rest->size || !text_is_ascii((Text){rest->at + 1, size}))
        return false;
    *string = (Text){rest->at + 1, size};
    *rest = (Text){rest->at + 1 + size, rest->size - 1 - size};
    return true;
}

static bool take_bytes(Parser *parser, uint64_t size, Text *bytes)
{
    if (size > parser->rest.size)
        return fail_input(parser->error, "bad MessagePack: it ends too early");
    *bytes = (Text){parser->rest.at, size};
    parser->rest = (Text){parser->rest.at + size, parser->rest.size - size};
    return true;
}

static bool take_number(Parser *parser, unsigned size, uint64_t *number)
{
    Text bytes;
    if (!take_bytes(parser, size, &bytes))
        return false;
    *number = 0;
    for (unsigned i = 0; i < size; i++)
        *number = *number << 8 | (unsigned char)bytes.at[i];
    return true;
}

static bool parse_string(Parser *parser, Value *value, uint64_t size)
{
    value->type = VALUE_TEXT;
    return take_bytes(parser, size, &value->text) &&
           (text_is_utf8(value->text) || fail_input(parser->error, "bad MessagePack: a string is not UTF-8"));
}

static bool parse_integer(Parser *parser, Value *value, unsigned size, bool has_sign)
{
    uint64_t bits = 0;
    if (!take_number(parser, size, &bits))
        return false;
    uint64_t unused = size < 8 ? UINT64_MAX << (8 * size) : 0;
    if (has_sign && bits & (unused >> 1))
        bits |= unused;
    value->type = has_sign || bits <= INT64_MAX ? VALUE_INTEGER : VALUE_DECIMAL;
    if (value->type == VALUE_INTEGER)
        value->integer = (int64_t)bits;
    else
        value->text = text_of(arena_format(parser->arena, "%" PRIu64, bits));
    return true;
}

// The decimal that the sender meant: 1250.4, where widening the float would give 1250.400024.
static double widen(float single, Arena *arena)
{
    for (int digits = 6; digits < 9; digits++) {
        const char *decimal = arena_format(arena, "%.*g", digits, single);
        if (strtof(decimal, NULL) == single)
            return strtod(decimal, NULL);
    }
    return single;
}

static bool parse_real(Parser *parser, Value *value, unsigned size)
{
    uint64_t bits = 0;
    if (!take_number(parser, size, &bits))
        return false;
    uint32_t narrow = (uint32_t)bits;
    float single = 0;
    memcpy(&single, &narrow, sizeof single);
    memcpy(&value->real, &bits, sizeof bits);
    if (size == sizeof single)
        value->real = widen(single, parser->arena);
    // NaN is how data frames write a missing number.
    value->type = isnan(value->real) ? VALUE_NULL : VALUE_REAL;
    return !isinf(value->real) || fail_input(parser->error, "bad MessagePack: a number is infinite");
}

// A timestamp becomes its UTC text. Other extensions stay bytes.
static bool parse_extension(Parser *parser, Value *value, uint64_t size)
{
    uint64_t kind = 0;
    uint64_t nanoseconds = 0;
    uint64_t bits = 0;
    if (!take_number(parser, 1, &kind))
        return false;
    value->type = VALUE_BYTES;
    if (kind != TIMESTAMP_EXTENSION || (size != 4 && size != 8 && size != 12))
        return take_bytes(parser, size, &value->text);
    if ((size == 12 && !take_number(parser, 4, &nanoseconds)) ||
        !take_number(parser, size == 4 ? 4 : 8, &bits))
        return false;
    int64_t seconds = (int64_t)(size == 8 ? bits & ((UINT64_C(1) << 34) - 1) : bits);
    if (seconds < (int64_t)DAY_FIRST * SECONDS_PER_DAY || seconds / SECONDS_PER_DAY > DAY_LAST)
        return fail_input(parser->error, "a timestamp is outside the years 1900 to 2199");
    int second = (int)((seconds % SECONDS_PER_DAY + SECONDS_PER_DAY) % SECONDS_PER_DAY);
    value->type = VALUE_TEXT;
    value->text =
        text_of(arena_format(parser->arena, "%sT%02d:%02d:%02d.%09" PRIu64 "Z",
                             day_text((Day)((seconds - second) / SECONDS_PER_DAY)).at, second / 3600,
                             second / 60 % 60, second % 60, size == 8 ? bits >> 34 : nanoseconds));
    return true;
}

static bool parse_value(Parser *parser, Value *value, int depth);

static bool parse_key(Parser *parser, Text *key, int depth)
{
    Value value = {.arena = parser->arena};
    if (!parse_value(parser, &value, depth))
        return false;
    *key = value_text(&value);
    return value.type == VALUE_TEXT ||
           fail_input(parser->error, "bad MessagePack: a map's key is not a string");
}

static bool parse_members(Parser *parser, Value *parent, ValueType type, uint64_t count, int depth)
{
    if (depth > VALUE_MAX_DEPTH)
        return fail_input(parser->error, "MessagePack is nested deeper than %d levels", VALUE_MAX_DEPTH);
    if (count > parser->rest.size)
        return fail_input(parser->error, "bad MessagePack: it declares %" PRIu64 " elements in %zu bytes",
                          count, parser->rest.size);
    parent->type = type;
    while (count--) {
        Value *member = value_append(parent, (Text){0}, VALUE_NULL);
        if (type == VALUE_MAP && !take_short_string(&parser->rest, &member->key) &&
            !parse_key(parser, &member->key, depth + 1))
            return false;
        if (take_short_string(&parser->rest, &member->text))
            member->type = VALUE_TEXT;
        else if (!parse_value(parser, member, depth + 1))
            return false;
    }
    return true;
}

// The types whose length follows the tag.
static bool parse_sized(Parser *parser, Value *value, unsigned tag, int depth)
{
    uint64_t size = 0;
    if (tag <= 0xc6) {
        value->type = VALUE_BYTES;
        return take_number(parser, 1U << (tag - 0xc4), &size) && take_bytes(parser, size, &value->text);
    }
    if (tag <= 0xc9)
        return take_number(parser, 1U << (tag - 0xc7), &size) && parse_extension(parser, value, size);
    if (tag <= 0xdb)
        return take_number(parser, 1U << (tag - 0xd9), &size) && parse_string(parser, value, size);
    return take_number(parser, tag & 1 ? 4 : 2, &size) &&
           parse_members(parser, value, tag <= 0xdd ? VALUE_LIST : VALUE_MAP, size, depth);
}

static bool parse_value(Parser *parser, Value *value, int depth)
{
    uint64_t byte = 0;
    if (!take_number(parser, 1, &byte))
        return false;
    unsigned tag = (unsigned)byte;
    switch (tag) {
    case 0x00 ... 0x7f:
    case 0xe0 ... 0xff:
        value->type = VALUE_INTEGER;
        value->integer = tag < 0x80 ? tag : (int64_t)tag - 0x100;
        return true;
    case 0x80 ... 0x9f:
        return parse_members(parser, value, tag < 0x90 ? VALUE_MAP : VALUE_LIST, tag & 0x0f, depth);
    case 0xa0 ... 0xbf:
        return parse_string(parser, value, tag & 0x1f);
    case 0xc0:
        return true;
    case 0xc1:
        return fail_input(parser->error, "bad MessagePack: the byte 0xc1 is never used");
    case 0xc2 ... 0xc3:
        value->type = VALUE_BOOL;
        value->boolean = tag == 0xc3;
        return true;
    case 0xca ... 0xcb:
        return parse_real(parser, value, tag == 0xca ? 4 : 8);
    case 0xcc ... 0xd3:
        return parse_integer(parser, value, 1U << (tag & 3), tag >= 0xd0);
    case 0xd4 ... 0xd8:
        return parse_extension(parser, value, 1U << (tag - 0xd4));
    default:
        return parse_sized(parser, value, tag, depth);
    }
}

Value *messagepack_decode(Text input, Arena *arena, Error *error)
{
    Parser parser = {input, arena, error};
    Value *value = value_new(arena, VALUE_NULL);
    bool parsed = parse_value(&parser, value, 1) &&
                  (parser.rest.size == 0 || fail_input(error, "bad MessagePack: more follows the value"));
    return parsed ? value : NULL;
}
