// Kafka Connect's {schema, payload} and Debezium's {op, before, after, source}.
#include "document.h"

static size_t decode_base64(Text text, unsigned char *bytes, size_t room)
{
    static const char alphabet[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    if (text.size % 4)
        return 0;
    for (int padding = 0; padding < 2 && text_ends_with(text, "="); padding++)
        text.size--;
    size_t size = 0;
    uint32_t bits = 0;
    for (size_t i = 0; i < text.size; i++) {
        const char *found = memchr(alphabet, text.at[i], sizeof alphabet - 1);
        if (!found || size == room)
            return 0;
        bits = bits << 6 | (uint32_t)(found - alphabet);
        if (i % 4)
            bytes[size++] = (unsigned char)(bits >> (6 - 2 * (i % 4)));
    }
    return size;
}

Text binary_decimal(Text bytes, bool base64, int64_t scale, Arena *arena)
{
    enum { MOST_SCALE = 38 };
    unsigned char decoded[sizeof(Money)];
    if (base64)
        bytes = (Text){(const char *)decoded, decode_base64(bytes, decoded, sizeof decoded)};
    if (!bytes.size || bytes.size > sizeof decoded || scale < -MOST_SCALE || scale > MOST_SCALE)
        return (Text){0};
    bool negative = bytes.at[0] & 0x80;
    unsigned __int128 size = negative ? ~(unsigned __int128)0 : 0;
    for (size_t i = 0; i < bytes.size; i++)
        size = size << 8 | (unsigned char)bytes.at[i];
    size = negative ? -size : size;
    char digits[96];
    char *at = digits + sizeof digits;
    for (int64_t place = scale; place < 0; place++)
        *--at = '0';
    for (int64_t place = 0; size || place <= MAX(scale, 0); place++, size /= 10) {
        if (place == scale && place)
            *--at = '.';
        *--at = (char)('0' + (int)(size % 10));
    }
    if (negative)
        *--at = '-';
    return text_copy(arena, (Text){at, (size_t)(digits + sizeof digits - at)});
}

static bool integer_of(const Value *value, int64_t *integer)
{
    return value && text_to_integer(value_spelling(value, value->arena), integer);
}

static bool decode_decimal(Value *value, const Value *bytes, const Value *scale_given)
{
    int64_t scale = 0;
    if (!bytes || (bytes->type != VALUE_TEXT && bytes->type != VALUE_BYTES) ||
        !integer_of(scale_given, &scale))
        return false;
    Text digits = binary_decimal(bytes->text, bytes->type == VALUE_TEXT, scale, value->arena);
    if (digits.size) {
        value->type = VALUE_DECIMAL;
        value->text = digits;
    }
    return digits.size;
}

static bool apply_schema(Value *value, const Value *schema, Error *error)
{
    Text name = value_text(value_get(schema, "name"));
    if (value->type == VALUE_TEXT && text_ends_with(name, ".data.Decimal"))
        return decode_decimal(value, value, value_get(value_get(schema, "parameters"), "scale")) ||
               fail_input(error, "%.*s is not the decimal that its schema says", TEXT_SHOWN(value->key));
    int64_t per_second = text_ends_with(name, ".MicroTimestamp")  ? 1000000
                         : text_ends_with(name, ".NanoTimestamp") ? 1000000000
                         : text_ends_with(name, ".Timestamp")     ? 1000
                                                                  : 0;
    int64_t ticks = 0;
    Moment moment;
    if ((per_second || text_ends_with(name, ".Date")) && integer_of(value, &ticks) &&
        (per_second ? moment_of_ticks(ticks, per_second, &moment)
                    : moment_of_serial((double)ticks, SERIAL_UNIX, &moment))) {
        value->type = VALUE_TEXT;
        value->text = moment_text(moment, value->arena);
    }
    return true;
}

static const Value *schema_of(const Value *schema, Text key)
{
    enum { MOST_FIELDS = 1024 };
    size_t tried = 0;
    VALUE_EACH (field, value_get(schema, "fields"))
        if (tried++ == MOST_FIELDS || text_equal(value_text(value_get(field, "field")), key))
            return tried > MOST_FIELDS ? NULL : field;
    return NULL;
}

static bool decode_map(Value *map, const Value *schema, size_t *budget, Error *error)
{
    for (Value *item = map->first; item && *budget; item = item->next) {
        --*budget;
        const Value *own = schema_of(schema, item->key);
        // Debezium sends a decimal with no fixed scale as {scale, value}.
        if (item->type == VALUE_MAP && value_count(item) == 2 &&
            decode_decimal(item, value_get(item, "value"), value_get(item, "scale")))
            continue;
        if (item->type == VALUE_MAP ? !decode_map(item, own, budget, error)
                                    : own && !apply_schema(item, own, error))
            return false;
    }
    return true;
}

static const Value *map_in(const Value *parent, const char *key)
{
    const Value *value = value_get(parent, key);
    return value && value->type == VALUE_MAP ? value : NULL;
}

static void take_times(Change *change, const Value *source, const Value *own_time)
{
    if (!integer_of(value_get(source, "ts_ms"), &change->time_ms) && !integer_of(own_time, &change->time_ms))
        change->time_ms = 0;
    if (!integer_of(value_get(source, "lsn"), &change->position) || change->position < 0)
        change->position = MAX(change->time_ms, 0);
}

// As Debezium's ExtractNewRecordState leaves it.
static void unwrap_flattened(const Value *row, Change *change)
{
    Text operation = value_text(value_get(row, "__op"));
    bool deleted = text_is(value_spelling(value_get(row, "__deleted"), row->arena), "true");
    const Value *time = value_get(row, "__source_ts_ms");
    change->operation = deleted ? 'd' : operation.size ? operation.at[0] : 'c';
    take_times(change, NULL, time ? time : value_get(row, "__ts_ms"));
}

bool change_unwrap(Value *document, Change *change, Error *error)
{
    if (document->type != VALUE_MAP)
        return fail_input(error, "it is not a JSON object");
    *change = (Change){.row = document};
    bool wrapped = false;
    VALUE_EACH (item, document)
        wrapped |= text_equal(item->key, TEXT("op")) || text_equal(item->key, TEXT("schema")) ||
                   (item->key.size > 2 && item->key.at[0] == '_');
    if (!wrapped)
        return true;
    const Value *schema = value_get(document, "schema");
    const Value *payload = schema ? value_get(document, "payload") : NULL;
    if (payload && payload->type == VALUE_NULL) { // how Connect writes a tombstone
        change->row = NULL;
        return true;
    }
    Value *body = payload && payload->type == VALUE_MAP ? (Value *)payload : document;
    size_t budget = 4096; // more keys than that are refused later
    if (!decode_map(body, schema, &budget, error))
        return false;
    change->row = body;
    Text operation = value_text(value_get(body, "op"));
    if (operation.size == 1 &&
        (value_get(body, "after") || value_get(body, "before") || value_get(body, "source"))) {
        *change = (Change){body, map_in(body, operation.at[0] == 'd' ? "before" : "after"),
                           map_in(body, "before"), operation.at[0]};
        take_times(change, value_get(body, "source"), value_get(body, "ts_ms"));
        return change->row || !text_lists("c,r,u,d", operation) ||
               fail_input(error, "the change has no row %s it", operation.at[0] == 'd' ? "before" : "after");
    }
    if (value_get(body, "__op") || value_get(body, "__deleted"))
        unwrap_flattened(body, change);
    return true;
}
