// Output that is committed to the store and waits to be published. Each commit's messages end with a progress
// marker; whoever publishes them must publish the marker atomically with them.
#pragma once

#include "rbnsd/engine.h"

#define MARKER_KEY "progress"

typedef struct {
    char at[32];
} MarkerKey;

MarkerKey marker_key(const EnginePost *post); // each shard has its own

// The messages of one or more whole commits, ending with the last one's marker. Starts as {0}.
typedef struct {
    Buffer bytes;
    uint64_t last_entry;
    int64_t next_offset; // of a shard's input, as its marker has it
} Parcel;

// What follows the last parcel marked as published; no bytes if nothing does.
MUST_CHECK bool outbox_take(Engine *engine, size_t about_bytes, Parcel *parcel, Error *error);
bool parcel_next(Archive *reading, Message *message);
void outbox_mark_published(Engine *engine, const Parcel *parcel);
bool outbox_is_full(const Engine *engine);
bool outbox_is_published(const Engine *engine);
// While events are arriving, waits a moment for the outbox to go out, so that bulk output delays them little.
void outbox_give_way(const Engine *engine);
bool outbox_can_be_cleared(const Engine *engine); // the next commit does it

// Where the store stands against the last marker on the topic (which is empty if there is none).
typedef enum {
    STANDING_IN_STEP,
    STANDING_AHEAD,  // it has published more than the topic shows
    STANDING_BEHIND, // it was restored, and needs `recovery_run`
} Standing;

// Changes nothing. An ERROR_INPUT says why this store must not publish after that marker.
MUST_CHECK bool outbox_standing(Engine *engine, Text marker, Standing *standing, Error *error);
// Goes on from a marker that is final, as no earlier run can publish any more. With `resync`, output that the
// broker has lost is given up.
MUST_CHECK bool outbox_resume(Engine *engine, Text marker, bool resync, Error *error);
