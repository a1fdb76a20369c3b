#include "rbnsd/history.h"

#include "rbnsd/dictionary.h"
#include "rbnsd/event_archive.h"

enum { MOST_SEARCHED = 32 };

struct HistoryIndex {
    Dictionary event_ids;
    LIST(size_t) starts; // of each event's entry
    Dictionary attribute_names;
};

ARCHIVE_INLINE void archive_entry(Archive *archive, Text *event, Receipt *receipt)
{
    archive_text(archive, event);
    archive_u64(archive, &receipt->ingest);
    archive_int(archive, &receipt->partition);
    archive_i64(archive, &receipt->offset);
}

ARCHIVE_INLINE bool next_entry(Archive *archive, Text *event, Receipt *receipt)
{
    if (archive->in.size == 0)
        return false;
    archive_entry(archive, event, receipt);
    return !archive->damaged;
}

ARCHIVE_INLINE bool load_event(Text bytes, Event *event, Arena *arena)
{
    Archive archive = archive_loading(bytes, NULL);
    *event = event_blank;
    event_archive(&archive, event, arena);
    return !archive.damaged;
}

// Saving does not write to the event.
static void save_event(const Event *event, bool redacted, Buffer *out)
{
    Archive archive = archive_saving(out);
    Event bare;
    if (redacted) {
        bare = *event;
        bare.attribute_count = 0;
    }
    event_archive(&archive, redacted ? &bare : (Event *)event, NULL);
}

bool history_next(Archive *archive, Event *event, Receipt *receipt, Arena *arena)
{
    Archive entries = archive_loading(archive->in, NULL); // a copy, which can stay in registers
    Text bytes = {0};
    bool found = next_entry(&entries, &bytes, receipt);
    archive->in = entries.in;
    archive->damaged |= entries.damaged || (found && !load_event(bytes, event, arena));
    return found && !archive->damaged;
}

Text history_up_to_ingest(Text bytes, uint64_t last_ingest)
{
    Archive archive = archive_loading(bytes, NULL);
    Text event = {0};
    Receipt receipt = {0};
    for (size_t left = bytes.size; next_entry(&archive, &event, &receipt); left = archive.in.size)
        if (receipt.ingest > last_ingest)
            return (Text){bytes.at, bytes.size - left};
    return bytes;
}

void history_copy_up_to_day(Text bytes, Day last_day, Buffer *out)
{
    Archive archive = archive_loading(bytes, NULL);
    Arena arena = {0};
    Event event;
    Receipt receipt = {0};
    for (Text rest = bytes; history_next(&archive, &event, &receipt, &arena); rest = archive.in)
        if (event.day <= last_day)
            buffer_add(out, (Text){rest.at, rest.size - archive.in.size});
    arena_free(&arena);
}

static void index_event(struct HistoryIndex *index, const Event *event, size_t start)
{
    (void)dictionary_add(&index->event_ids, event->event_id);
    LIST_ADD(&index->starts, start);
    for (size_t i = 0; i < event->attribute_count; i++)
        (void)dictionary_add(&index->attribute_names, event->attributes[i].name);
}

static void build_index(History *history)
{
    history->index = NEW(struct HistoryIndex, 1);
    Archive archive = archive_loading(buffer_text(&history->bytes), NULL);
    Arena arena = {0};
    Event event;
    Receipt receipt = {0};
    for (size_t start = 0; history_next(&archive, &event, &receipt, &arena);
         start = history->bytes.size - archive.in.size)
        index_event(history->index, &event, start);
    arena_free(&arena);
}

static void drop_index(History *history)
{
    if (!history->index)
        return;
    dictionary_free(&history->index->event_ids);
    dictionary_free(&history->index->attribute_names);
    free(history->index->starts.at);
    free(history->index);
    history->index = NULL;
}

static Text id_of(Text event)
{
    Archive fields = archive_loading(event, NULL);
    Text id = {0};
    archive_text(&fields, &id);
    return id;
}

static uint64_t bit_of(Text event_id)
{
    return UINT64_C(1) << (text_hash(event_id, 0) % 64);
}

// Spares most new events of a short history the search for a duplicate.
static void gather_id_bits(History *history)
{
    Archive archive = archive_loading(buffer_text(&history->bytes), NULL);
    Text event = {0};
    for (Receipt receipt = {0}; next_entry(&archive, &event, &receipt);)
        history->id_bits |= bit_of(id_of(event));
}

static bool find_event(const History *history, Text event_id, Text *bytes)
{
    Text entries = buffer_text(&history->bytes);
    if (history->index) {
        size_t number = dictionary_find(&history->index->event_ids, event_id);
        if (number == DICTIONARY_ABSENT)
            return false;
        size_t start = history->index->starts.at[number];
        entries = (Text){entries.at + start, entries.size - start};
    }
    Archive archive = archive_loading(entries, NULL);
    Receipt receipt = {0};
    while (next_entry(&archive, bytes, &receipt))
        if (text_equal(id_of(*bytes), event_id))
            return true;
    return false;
}

static bool voids_a_void(const History *history, const Event *event)
{
    Text bytes = {0};
    Event target;
    Arena arena = {0};
    bool found = text_equal(event->target, event->event_id) ||
                 (find_event(history, event->target, &bytes) && load_event(bytes, &target, &arena) &&
                  target.type == EVENT_VOID);
    arena_free(&arena);
    return found;
}

static bool check_room(const History *history, const Event *event, Error *error)
{
    if (history->count >= CLAIM_MAX_EVENTS)
        return fail_field(error, "claim_id", "the claim already has %s events, which is the limit",
                          count_grouped(CLAIM_MAX_EVENTS).at);
    if (event->type == EVENT_VOID && voids_a_void(history, event))
        return fail_field(error, "target", "a void cannot be voided");
    if (!history->index || history->redacted)
        return true;
    size_t names = history->index->attribute_names.keys.count;
    for (size_t i = 0; i < event->attribute_count; i++)
        names +=
            dictionary_find(&history->index->attribute_names, event->attributes[i].name) == DICTIONARY_ABSENT;
    return names <= CLAIM_MAX_ATTRIBUTES ||
           fail_field(error, "attributes", "the claim would have %zu attributes, and the limit is %d", names,
                      CLAIM_MAX_ATTRIBUTES);
}

static void erase_attributes(History *history)
{
    Buffer kept = {0};
    Buffer bytes = {0};
    Archive in = archive_loading(buffer_text(&history->bytes), NULL);
    Archive out = archive_saving(&kept);
    Arena arena = {0};
    Event event;
    Receipt receipt = {0};
    while (history_next(&in, &event, &receipt, &arena)) {
        bytes.size = 0;
        save_event(&event, true, &bytes);
        archive_entry(&out, &(Text){bytes.at, bytes.size}, &receipt);
    }
    arena_free(&arena);
    buffer_free(&bytes);
    drop_index(history);
    buffer_free(&history->bytes);
    *history =
        (History){.bytes = kept, .count = history->count, .id_bits = history->id_bits, .redacted = true};
}

// The event's bytes lie at `start`, at the history's end. This makes an entry of them.
static void frame_entry(Buffer *bytes, size_t start, Receipt receipt)
{
    char small[256];
    Text event = {bytes->at + start, bytes->size - start};
    char *copy = event.size <= sizeof small ? small : NEW(char, event.size);
    event.at = memcpy(copy, event.at, event.size);
    bytes->size = start;
    Archive archive = archive_saving(bytes);
    archive_entry(&archive, &event, &receipt);
    if (copy != small)
        free(copy);
}

void history_reserve(History *history, size_t bytes)
{
    enum { ROOM = 320 };
    history->bytes.at = memory_reserve(history->bytes.at, &history->bytes.capacity, bytes + ROOM, 1);
}

static bool is_same_event(History *history, const Event *event, Text stored)
{
    Buffer bytes = {0};
    save_event(event, history->redacted, &bytes);
    bool same = text_equal(buffer_text(&bytes), stored);
    buffer_free(&bytes);
    return same;
}

bool history_add(History *history, const Event *event, Receipt receipt, bool *added, Error *error)
{
    *added = false;
    if (!history->index && (history->count > MOST_SEARCHED ||
                            history->attribute_total + event->attribute_count > CLAIM_MAX_ATTRIBUTES))
        build_index(history);
    if (!history->id_bits)
        gather_id_bits(history);
    uint64_t bit = bit_of(event->event_id);
    Text stored = {0};
    if ((history->id_bits & bit) && find_event(history, event->event_id, &stored))
        return is_same_event(history, event, stored) ||
               fail_field(error, "event_id", "claim %.*s already has an event %.*s, with other content",
                          TEXT_SHOWN(event->claim_id), TEXT_SHOWN(event->event_id));
    if (!check_room(history, event, error))
        return false;

    if (event->type == EVENT_REDACT && !history->redacted)
        erase_attributes(history);
    size_t start = history->bytes.size;
    history_reserve(history, 0);
    save_event(event, history->redacted, &history->bytes);
    frame_entry(&history->bytes, start, receipt);
    if (history->index)
        index_event(history->index, event, start);
    history->count++;
    history->id_bits |= bit;
    history->attribute_total += history->redacted ? 0 : event->attribute_count;
    *added = true;
    return true;
}

void history_free(History *history)
{
    drop_index(history);
    buffer_free(&history->bytes);
    *history = (History){0};
}
