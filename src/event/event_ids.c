// Ids for events that come without one. A store remembers them, so they must never change between releases.
#include "record.h"

#include "rbnsd/event_archive.h"

uint64_t events_hash(const Event *events, size_t count, Buffer *scratch)
{
    scratch->size = 0;
    Archive archive = archive_saving(scratch);
    for (size_t i = 0; i < count; i++) {
        Event event = events[i];
        event.event_id = (Text){0};
        archive_text(&archive, &event.claim_id);
        event_archive(&archive, &event, NULL);
    }
    return text_hash(buffer_text(scratch), 0);
}

Text derived_id(uint64_t ordinal, uint64_t hash, Arena *arena)
{
    char id[40];
    char *end = id + sizeof id;
    char *at = end;
    for (int digit = 0; digit < 16; digit++, hash >>= 4)
        *--at = "0123456789abcdef"[hash & 15];
    *--at = '-';
    do
        *--at = (char)('0' + ordinal % 10);
    while (ordinal /= 10);
    return text_copy(arena, (Text){at, (size_t)(end - at)});
}

bool events_name(Event *events, size_t count, Text id, Arena *arena, Error *error)
{
    for (size_t i = 0; i < count; i++) {
        events[i].event_id =
            count == 1 ? id : text_of(arena_format(arena, "%.*s~%zu", (int)id.size, id.at, i + 1));
        if (events[i].event_id.size > EVENT_MAX_ID_BYTES)
            return fail_field(error, "event_id", "is over %d bytes, with the ending that it needs",
                              EVENT_MAX_ID_BYTES);
    }
    return true;
}
