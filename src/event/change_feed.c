// A database's rows change, where events never do. So a deleted row is voided, and an updated one is voided
// and booked again, each on the day of the change: what earlier dates saw stays as it was.
#include "document.h"

#include "fields.h"

#include <inttypes.h>

typedef struct {
    DocumentReader *reader;
    Interpreter *interpreter;
    Change change;
    Moment changed; // or DAY_NONE
    Arena *arena;
    Error *error;
} Feed;

static bool lay_out(Feed *feed, const Value *row, Record *record)
{
    if (!document_record(feed->reader, &feed->change, row, feed->arena, record, feed->error))
        return false;
    record->stamp = feed->changed;
    return true;
}

static bool read_key(Feed *feed, const Record *record, Event *voiding)
{
    Fields fields = {feed->interpreter, record, record->layout, feed->arena, feed->error};
    Moment moment = feed->changed;
    if (!field_id(&fields, FIELD_CLAIM_ID, &voiding->claim_id) ||
        !field_id(&fields, FIELD_EVENT_ID, &voiding->target) ||
        (moment.day == DAY_NONE && !field_moment(&fields, FIELD_DATE, true, &moment)))
        return false;
    voiding->day = moment.day;
    if (voiding->claim_id.size && voiding->target.size)
        return true;
    return fail_field(feed->error, voiding->claim_id.size ? "event_id" : "claim_id", "is missing");
}

static bool explain_missing_row(Feed *feed)
{
    return fail_field(feed->error, feed->error->field,
                      "%s; a delete needs the whole old row (in PostgreSQL, REPLICA IDENTITY FULL)",
                      feed->error->message);
}

// ID~REVISION~0 voids ID and the earlier revisions (see void_revisions), and ID~REVISION~1... are the new
// events.
static Text revision_id(const Feed *feed, Text id, size_t part)
{
    enum { FIRST_REVISION = 1000 }; // after the numbers of a row's parts
    return text_of(arena_format(feed->arena, "%.*s~%" PRId64 "~%zu", (int)id.size, id.at,
                                MAX(feed->change.position, FIRST_REVISION), part));
}

static bool add_void(Feed *feed, Event voiding, size_t part)
{
    voiding.type = EVENT_VOID;
    voiding.event_id = revision_id(feed, voiding.target, part);
    LIST_ADD(&feed->interpreter->events, voiding);
    return voiding.event_id.size < EVENT_MAX_ID_BYTES ||
           fail_field(feed->error, "event_id", "is over %d bytes, with the ending that it needs",
                      EVENT_MAX_ID_BYTES);
}

static bool take_delete(Feed *feed)
{
    Record record;
    Event voiding = {0};
    if (!lay_out(feed, feed->change.row, &record))
        return strcmp(feed->reader->input->type, "position") == 0 || explain_missing_row(feed);
    if (record.layout->shape >= SHAPE_LOSS_RUN) // a claim that leaves its table keeps its money
        return true;
    if (!read_key(feed, &record, &voiding))
        return explain_missing_row(feed);
    if (!feed->change.position)
        feed->change.position = INT64_MAX;
    return add_void(feed, voiding, 0);
}

static uint64_t own_hash(Interpreter *interpreter)
{
    return events_hash(interpreter->events.at + interpreter->facts,
                       interpreter->events.count - interpreter->facts, &interpreter->scratch);
}

static bool rebook(Feed *feed, const Record *record, Event old)
{
    Interpreter *interpreter = feed->interpreter;
    Event voiding = {0};
    if (!read_key(feed, record, &voiding))
        return false;
    for (size_t i = interpreter->facts; i < interpreter->events.count; i++) {
        Event *event = &interpreter->events.at[i];
        event->event_id = revision_id(feed, voiding.target, i + 1 - interpreter->facts);
        // Until the void, the old amount counts.
        if (event->type == EVENT_PAYMENT || event->type == EVENT_RECOVERY ||
            event->has & (HAS_CHANGE | HAS_NET_CHANGE))
            event->day = MAX(event->day, voiding.day);
    }
    bool moved = old.claim_id.size && !text_equal(old.claim_id, voiding.claim_id);
    return add_void(feed, voiding, 0) && (!moved || add_void(feed, old, 0));
}

static bool take_row(Feed *feed)
{
    Interpreter *interpreter = feed->interpreter;
    Record record;
    Event old = {0};
    bool update = feed->change.operation == 'u';
    bool had_before = update && feed->change.before && lay_out(feed, feed->change.before, &record) &&
                      record.layout->shape < SHAPE_LOSS_RUN && read_key(feed, &record, &old) &&
                      record_interpret(interpreter, &record, feed->arena, feed->error);
    uint64_t before = had_before ? own_hash(interpreter) : 0;
    if (!lay_out(feed, feed->change.row, &record) ||
        !record_interpret(interpreter, &record, feed->arena, feed->error))
        return false;
    if (record.layout->shape >= SHAPE_LOSS_RUN) {
        for (size_t i = interpreter->facts; i < interpreter->events.count; i++)
            if (!interpreter->events.at[i].sequence) // several changes may bear one date
                interpreter->events.at[i].sequence = feed->change.position;
        return true;
    }
    if (had_before && own_hash(interpreter) == before)
        interpreter->events.count = interpreter->facts;
    else if (update)
        return rebook(feed, &record, had_before ? old : (Event){0});
    return true;
}

bool document_interpret(DocumentReader *reader, Interpreter *interpreter, Value *document, Day stamp,
                        Arena *arena, Error *error)
{
    Feed feed = {reader, interpreter, .changed = {stamp}, .arena = arena, .error = error};
    interpreter->events.count = interpreter->facts = 0;
    interpreter->halts = false;
    if (!change_unwrap(document, &feed.change, error))
        return false;
    if (feed.change.time_ms && (!moment_of_ticks(feed.change.time_ms, 1000, &feed.changed) ||
                                feed.changed.day < DAY_FIRST || feed.changed.day > DAY_LAST))
        return fail_input(error, "the change's ts_ms is outside the years 1900 to 2199");
    if (!feed.change.row)
        return true;
    return feed.change.operation == 'd' ? take_delete(&feed) : take_row(&feed);
}
