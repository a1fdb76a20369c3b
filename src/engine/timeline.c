#include "rbnsd/timeline.h"

#include "rbnsd/event_archive.h"

bool timeline_add(void *context, const Event *event, Error *error)
{
    (void)error;
    Timeline *timeline = context;
    TimelineEntry entry = {event->day, timeline->entries.count, timeline->bytes.size};
    Archive archive = archive_saving(&timeline->bytes);
    Event copy = *event;
    event_archive_with_claim(&archive, &copy, NULL);
    entry.size = timeline->bytes.size - entry.start;
    LIST_ADD(&timeline->entries, entry);
    return true;
}

bool timeline_add_checked(void *context, const Event *event, Error *error)
{
    CheckedTimeline *checked = context;
    return book_add(checked->book, event, error) && timeline_add(checked->timeline, event, error);
}

static int in_date_order(const void *a, const void *b)
{
    const TimelineEntry *one = a;
    const TimelineEntry *other = b;
    return one->day != other->day ? COMPARE(one->day, other->day) : COMPARE(one->ordinal, other->ordinal);
}

void timeline_sort(Timeline *timeline)
{
    SORT(timeline->entries.at, timeline->entries.count, in_date_order);
}

Event timeline_event(const Timeline *timeline, size_t index, Arena *arena)
{
    TimelineEntry entry = timeline->entries.at[index];
    Archive archive = archive_loading((Text){timeline->bytes.at + entry.start, entry.size}, NULL);
    Event event = {0};
    event_archive_with_claim(&archive, &event, arena);
    return event;
}

void timeline_free(Timeline *timeline)
{
    free(timeline->entries.at);
    buffer_free(&timeline->bytes);
    *timeline = (Timeline){0};
}
