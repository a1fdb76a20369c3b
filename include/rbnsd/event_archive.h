// The stored form of an event, without its claim id. Equal events give equal bytes. It is inline so that a
// reader of histories gets a copy with no saving in it.
#pragma once

#include "rbnsd/event.h"

// Stored beside the HAS_ bits, so that what most events lack takes no bytes.
enum {
    STORED_TIME = 1 << 0,
    STORED_SEQUENCE = 1 << 1,
    STORED_CATEGORY = 1 << 2,
    STORED_ATTRIBUTES = 1 << 3,
    STORED_FLAG_BITS = 4,
};

ARCHIVE_INLINE void event_archive_optional(Archive *archive, Event *event)
{
    if (event->has & HAS_AMOUNT)
        archive_money(archive, &event->amount);
    if (event->has & HAS_LOSS_DATE)
        archive_int(archive, &event->loss_day);
    if (event->has & HAS_PAID)
        archive_money(archive, &event->paid);
    if (event->has & HAS_RECOVERED)
        archive_money(archive, &event->recovered);
    if (event->has & HAS_CASE_RESERVE)
        archive_money(archive, &event->case_reserve);
    if (event->has & HAS_INCURRED)
        archive_money(archive, &event->incurred);
    if (event->has & HAS_STATUS)
        archive_bool(archive, &event->closed);
    if (event->has & HAS_REPORT_DATE)
        archive_int(archive, &event->report_day);
    if (event->has & HAS_CLOSE_DATE)
        archive_int(archive, &event->close_day);
    if (event->type == EVENT_VOID)
        archive_text(archive, &event->target);
}

ARCHIVE_INLINE void event_archive_attributes(Archive *archive, Event *event, Arena *arena)
{
    event->attribute_count =
        (size_t)archive_choice(archive, (int)event->attribute_count, CLAIM_MAX_ATTRIBUTES + 1);
    if (archive_is_loading(archive))
        event->attributes = ARENA_NEW(arena, Attribute, event->attribute_count);
    for (size_t i = 0; i < event->attribute_count; i++) {
        archive_text(archive, &event->attributes[i].name);
        archive_text(archive, &event->attributes[i].value);
    }
}

// Loading takes the attribute array from `arena`, and leaves the texts pointing into the bytes.
ARCHIVE_INLINE void event_archive(Archive *archive, Event *event, Arena *arena)
{
    uint64_t flags = event->has << STORED_FLAG_BITS | (event->time_us ? STORED_TIME : 0) |
                     (event->sequence ? STORED_SEQUENCE : 0) | (event->category.size ? STORED_CATEGORY : 0) |
                     (event->attribute_count ? STORED_ATTRIBUTES : 0);
    archive_text(archive, &event->event_id); // first, so that a search for a duplicate reads no more
    event->type = archive_choice(archive, (int)event->type, EVENT_TYPES);
    archive_int(archive, &event->day);
    archive_u64(archive, &flags);
    event->has = (unsigned)(flags >> STORED_FLAG_BITS);
    if (flags & STORED_TIME)
        archive_i64(archive, &event->time_us);
    if (flags & STORED_SEQUENCE)
        archive_i64(archive, &event->sequence);
    if (flags & STORED_CATEGORY)
        archive_text(archive, &event->category);
    event_archive_optional(archive, event);
    if (flags & STORED_ATTRIBUTES)
        event_archive_attributes(archive, event, arena);
}

// For events that are kept apart from their claim.
ARCHIVE_INLINE void event_archive_with_claim(Archive *archive, Event *event, Arena *arena)
{
    archive_text(archive, &event->claim_id);
    event_archive(archive, event, arena);
}
