#include "rbnsd/reader.h"

#include "rbnsd/codec.h"
#include "rbnsd/dictionary.h"
#include "rbnsd/log.h"
#include "rbnsd/message.h"

#include <csv.h>
#include <errno.h>
#include <inttypes.h>
#include <zlib.h>

static const char fields[] =
    "event_id,claim_id,type,date,amount,loss_date,paid,recovered,case_reserve,incurred,"
    "status,report_date,close_date,target,sequence,category";

static bool take_money(const Value *map, const char *name, unsigned bit, Money *amount, Event *event,
                       Error *error)
{
    Text text = value_spelling(value_get(map, name), map->arena);
    event->has |= text.size ? bit : 0;
    return !text.size || money_parse(text, amount, error) || fail_field(error, name, "%s", error->message);
}

static bool take_day(const Value *map, const char *name, unsigned bit, Day *day, Event *event, Error *error)
{
    Text text = value_spelling(value_get(map, name), map->arena);
    event->has |= text.size ? bit : 0;
    return (!text.size && bit) || day_parse(text, day, bit ? NULL : &event->time_us, error) ||
           fail_field(error, name, "%s", error->message);
}

static bool to_event(const Value *map, Event *event, Error *error)
{
    Arena *arena = map->arena;
    *event = (Event){.claim_id = value_spelling(value_get(map, "claim_id"), arena),
                     .event_id = value_spelling(value_get(map, "event_id"), arena),
                     .target = value_spelling(value_get(map, "target"), arena),
                     .category = value_spelling(value_get(map, "category"), arena)};
    if (!event->claim_id.size || event->claim_id.size > EVENT_MAX_ID_BYTES)
        return fail_field(error, "claim_id", "is missing or too long");
    if (!event_type_parse(value_text(value_get(map, "type")), &event->type))
        return fail_field(error, "type", "is not a type of event");
    Text sequence = value_spelling(value_get(map, "sequence"), arena);
    if (sequence.size && !text_to_integer(sequence, &event->sequence))
        return fail_field(error, "sequence", "is not an integer");
    Text status = value_text(value_get(map, "status"));
    event->has |= status.size ? HAS_STATUS : 0;
    event->closed = text_is(status, "closed");
    const Value *attributes = event_takes_attributes(event->type) ? value_get(map, "attributes") : NULL;
    if (value_count(attributes) > CLAIM_MAX_ATTRIBUTES)
        return fail_field(error, "attributes", "there are more than %d", CLAIM_MAX_ATTRIBUTES);
    event->attributes = ARENA_NEW(arena, Attribute, value_count(attributes));
    VALUE_EACH (item, attributes)
        event->attributes[event->attribute_count++] = (Attribute){item->key, value_spelling(item, arena)};
    SORT(event->attributes, event->attribute_count, text_order);
    return take_day(map, "date", 0, &event->day, event, error) &&
           take_day(map, "loss_date", HAS_LOSS_DATE, &event->loss_day, event, error) &&
           take_day(map, "report_date", HAS_REPORT_DATE, &event->report_day, event, error) &&
           take_day(map, "close_date", HAS_CLOSE_DATE, &event->close_day, event, error) &&
           take_money(map, "amount", HAS_AMOUNT, &event->amount, event, error) &&
           take_money(map, "paid", HAS_PAID, &event->paid, event, error) &&
           take_money(map, "recovered", HAS_RECOVERED, &event->recovered, event, error) &&
           take_money(map, "case_reserve", HAS_CASE_RESERVE, &event->case_reserve, event, error) &&
           take_money(map, "incurred", HAS_INCURRED, &event->incurred, event, error) &&
           (event->has & HAS_AMOUNT || event->type < EVENT_PAYMENT || event->type > EVENT_ESTIMATE ||
            fail_field(error, "amount", "is missing"));
}

struct MessageReader {
    const Settings *settings;
};

MessageReader *message_reader_new(const Settings *settings, Error *error)
{
    (void)error;
    MessageReader *reader = NEW(MessageReader, 1);
    reader->settings = settings;
    return reader;
}

void message_reader_free(MessageReader *reader)
{
    free(reader);
}

bool message_read(MessageReader *reader, Text bytes, Arena *arena, Event **events, size_t *count,
                  Error *error)
{
    (void)reader;
    *count = 0;
    if (!bytes.at)
        return true;
    if (bytes.size > EVENT_MAX_BYTES)
        return fail_input(error, "the message is over 1 MiB");
    const Value *map = codec_decode(bytes, arena, error);
    *events = ARENA_NEW(arena, Event, 1);
    if (!map || !to_event(map, *events, error))
        return false;
    *count = 1;
    return (*events)->event_id.size || fail_field(error, "event_id", "is missing");
}

typedef struct {
    Arena arena;
    Dictionary header;
    Value *row, *attributes;
    size_t column;
} Csv;

static void add_cell(void *bytes, size_t size, void *context)
{
    Csv *csv = context;
    Text cell = text_copy(&csv->arena, (Text){bytes, size});
    size_t column = csv->column++;
    if (!csv->row) {
        dictionary_add(&csv->header, cell);
    } else if (size && column < csv->header.keys.count) {
        Text name = csv->header.keys.at[column];
        value_append(text_lists(fields, name) ? csv->row : csv->attributes, name, VALUE_TEXT)->text = cell;
    }
}

static bool read_file(gzFile file, const char *path, EventSink *sink, void *context, Error *error)
{
    Csv csv = {0};
    struct csv_parser parser;
    bool ok = csv_init(&parser, 0) == 0;
    char *line = NEW(char, EVENT_MAX_BYTES);
    for (size_t number = 1; ok && gzgets(file, line, EVENT_MAX_BYTES); number++) {
        Text text = text_trim(text_of(line));
        if (!text.size)
            continue;
        arena_reset(&csv.arena);
        csv.row = NULL;
        if (line[0] == '{') {
            csv.row = json_decode(text, &csv.arena, error);
        } else {
            if (csv.header.keys.count) {
                csv.row = value_new(&csv.arena, VALUE_MAP);
                csv.attributes = value_add_map(csv.row, "attributes");
            }
            csv.column = 0;
            csv_parse(&parser, text.at, text.size, add_cell, NULL, &csv);
            csv_fini(&parser, add_cell, NULL, &csv);
            if (!csv.row)
                continue;
        }
        Event event;
        ok = csv.row && to_event(csv.row, &event, error);
        if (ok && !event.event_id.size)
            event.event_id = text_of(arena_format(&csv.arena, "%zu-%" PRIx64, number, text_hash(text, 0)));
        ok = (ok && sink(context, &event, error)) || fail_at(error, "%s:%zu", path, number);
    }
    free(line);
    csv_free(&parser);
    arena_free(&csv.arena);
    dictionary_free(&csv.header);
    return ok;
}

bool events_read(const Settings *settings, const char *const *paths, size_t count, EventSink *sink,
                 void *context, Error *error)
{
    (void)settings;
    for (size_t i = 0; i < count; i++) {
        gzFile file = gzopen(strcmp(paths[i], "-") ? paths[i] : "/dev/stdin", "rb");
        if (!file)
            return fail_input(error, "cannot open %s: %s", paths[i], strerror(errno));
        bool ok = read_file(file, paths[i], sink, context, error);
        if (gzclose(file) != Z_OK && ok)
            return fail_input(error, "%s is damaged", paths[i]);
        if (!ok)
            return false;
    }
    return true;
}
