// Files of claims data, as people have them, read as events. See docs/input.md.
#pragma once

#include "rbnsd/event.h"

typedef struct Settings Settings;

// It runs on the calling thread, and the event lives for the call only. A failure of kind ERROR_INPUT makes
// the row a bad row, and gets the file and the line put before it; any other stops the reading at once.
typedef bool EventSink(void *context, const Event *event, Error *error);

// "-" is standard input. After a failure the sink may have seen some of the events.
MUST_CHECK bool events_read(const Settings *settings, const char *const *paths, size_t count, EventSink *sink,
                            void *context, Error *error);

// The same, for a sink that waits on memory: `hint` is shown the next few events before the sink gets them.
enum { EVENTS_HINTED = 32 }; // at most
typedef void EventHint(void *context, const Event *events, size_t count);
MUST_CHECK bool events_read_hinting(const Settings *settings, const char *const *paths, size_t count,
                                    EventSink *sink, EventHint *hint, void *context, Error *error);

// Like events_read, but it goes on past bad rows, and says in `report` what it would have logged: `files`,
// `columns`, `bad_rows` (the first few), `warnings` and `settings` (lines to paste). These are filled even if
// it fails.
MUST_CHECK bool events_inspect(const Settings *settings, const char *const *paths, size_t count,
                               EventSink *sink, void *context, Value *report, Error *error);
