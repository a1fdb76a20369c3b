#include "rbnsd/message.h"

#include "document.h"
#include "plain.h"
#include "rbnsd/codec.h"
#include "rbnsd/settings.h"

struct MessageReader {
    InputSettings plain;
    DocumentReader documents;
    Interpreter interpreter;
};

MessageReader *message_reader_new(const Settings *settings, __attribute__((unused)) Error *error)
{
    const InputSettings *input = &settings->input;
    MessageReader *reader = NEW(MessageReader, 1);
    reader->plain = (InputSettings){
        .type = "", .negate = "", .ignore = "", .attributes = "", .currency = input->currency};
    reader->documents = (DocumentReader){input, &reader->plain};
    reader->interpreter.of_messages = true;
    for (Field field = 0; field < FIELDS; field++) {
        reader->interpreter.dates[field] = (DateFormat){input->date_order, input->date_serial};
        reader->interpreter.marks[field] = input->decimal;
    }
    return reader;
}

void message_reader_free(MessageReader *reader)
{
    if (!reader)
        return;
    document_reader_free(&reader->documents);
    interpreter_free(&reader->interpreter);
    free(reader);
}

static Value *decode(Text bytes, Arena *arena, Error *error)
{
    enum { REGISTRY_HEADER_BYTES = 5 };
    const unsigned char *at = (const unsigned char *)bytes.at;
    if (bytes.size > EVENT_MAX_BYTES)
        error_set(error, ERROR_INPUT, "", "the message is over 1 MiB");
    else if (bytes.size >= REGISTRY_HEADER_BYTES && at[0] == 0)
        error_set(error, ERROR_INPUT, "",
                  "the message has a schema registry's header (schema %lu), so it is Avro, Protobuf or JSON "
                  "Schema: "
                  "send plain JSON or MessagePack instead, in Kafka Connect with "
                  "value.converter=org.apache.kafka.connect.json.JsonConverter",
                  (unsigned long)at[1] << 24 | (unsigned long)at[2] << 16 | (unsigned long)at[3] << 8 |
                      at[4]);
    else if (text_starts_with(bytes, "\xef\xbb\xbf"))
        return json_decode((Text){bytes.at + 3, bytes.size - 3}, arena, error);
    else
        return codec_decode(bytes, arena, error);
    return NULL;
}

// A snapshot twice changes no figure, where the same payment twice may be two. Those of one day that give no
// order of their own take that of their partition, as a file's take that of its rows.
static bool name_snapshot(Interpreter *interpreter, int64_t offset, Arena *arena, Error *error)
{
    Event *own = interpreter->events.at + interpreter->facts;
    size_t count = interpreter->events.count - interpreter->facts;
    if (!count || own->event_id.size)
        return true;
    if (own->type != EVENT_POSITION)
        return fail_field(error, "event_id", "is missing");
    uint64_t ordinal = own->time_us || own->sequence ? 1 : (uint64_t)MAX(offset, 0) + 1;
    return events_name(own, count, derived_id(ordinal, events_hash(own, count, &interpreter->scratch), arena),
                       arena, error);
}

bool message_read_plain(const Settings *settings, Text bytes, Arena *arena, Event *event)
{
    Error ignored; // message_read_at gives the reason
    Value *document = bytes.at ? decode(bytes, arena, &ignored) : NULL;
    return document && plain_event_read(document, &settings->input, arena, event);
}

bool message_read_at(MessageReader *reader, Text bytes, int64_t offset, Arena *arena, Event **events,
                     size_t *count, Error *error)
{
    Interpreter *interpreter = &reader->interpreter;
    *events = NULL;
    *count = 0;
    if (!bytes.at)
        return true;
    Value *document = decode(bytes, arena, error);
    if (!document)
        return false;
    Event *plain = arena_take(arena, 1, sizeof *plain);
    if (plain_event_read(document, reader->documents.input, arena, plain)) {
        *events = plain;
        *count = 1;
        return true;
    }
    if (!document_interpret(&reader->documents, interpreter, document, DAY_NONE, arena, error))
        return false;
    if (!interpreter->events.count)
        return true;
    if (!name_snapshot(interpreter, offset, arena, error))
        return false;
    *count = interpreter->events.count;
    *events = arena_copy(arena, interpreter->events.at, *count * sizeof **events);
    return true;
}
