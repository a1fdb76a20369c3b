// Work on a head that is never committed.
#pragma once

#include "board_post.h"

#include "rbnsd/head.h"

typedef struct {
    Batch *batch;
    Work *work;
    Agenda agenda; // what the store's state also has is taken from there at the end
    Buffer first_agenda;
} Draft;

MUST_CHECK bool draft_begin(Engine *head, Draft *draft, Error *error);
// Adds the agenda if it has changed.
MUST_CHECK bool draft_end(Draft *draft, Parcel *parcel, Error *error);
void draft_abandon(Draft *draft);
void draft_charter(Draft *draft, Charter charter);

// Sets the head's counts and totals. True if each shard has reported, and is between the same valuations.
bool reports_add_up(Work *work, size_t partitions);
