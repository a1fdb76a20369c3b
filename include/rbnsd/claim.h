// A history opened for reading: its events in the order in which they apply, and its position on any day.
#pragma once

#include "rbnsd/history.h"
#include "rbnsd/position.h"

// Starts as {0}, and is meant to be opened again for one claim after another.
typedef struct Claim {
    Text id;
    LIST(Event) events;
    Day last_day;    // of its latest event, or DAY_NONE
    Receipt receipt; // of the last of these events to arrive

    Ledger ledger;
    size_t applied;
    Day *voided_on; // for each event, or NULL where the claim has no void
    Arena arena;
} Claim;

// Leaves out events after `until`. The id, the bytes and the categories must outlive the reading. False if
// the bytes are damaged.
bool claim_open(Claim *claim, Text id, Text history, Day until, const char *categories);
// The same with every event, over copies that the claim keeps.
bool claim_open_copy(Claim *claim, Text id, Text history, const char *categories);
// Adds a copy of further entries to such a claim, and keeps its position. False if they do not simply follow
// its events: it must then be opened again.
bool claim_extend(Claim *claim, Text entries, const char *categories);
// Valid until the next call. Going forwards costs only the events in between; going back starts again.
const Position *claim_at(Claim *claim, Day day);
void claim_free(Claim *claim);
