// The events of files, held in memory in order of day. Those of one day keep their order.
#pragma once

#include "rbnsd/portfolio.h"
#include "rbnsd/settings.h"

typedef struct {
    Day day;
    size_t ordinal;     // in the files, from 0
    size_t start, size; // in the bytes
} TimelineEntry;

// Starts as {0}.
typedef struct {
    LIST(TimelineEntry) entries;
    Buffer bytes;
} Timeline;

MUST_CHECK bool timeline_add(void *timeline, const Event *event, Error *error); // an EventSink

// The book refuses what a store would: an id twice with other content, a claim past its limits.
typedef struct {
    Timeline *timeline;
    Book *book;
} CheckedTimeline;

MUST_CHECK bool timeline_add_checked(void *checked, const Event *event, Error *error); // an EventSink
void timeline_sort(Timeline *timeline);
Event timeline_event(const Timeline *timeline, size_t index, Arena *arena);
void timeline_free(Timeline *timeline);
