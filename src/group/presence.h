// What a member says of itself each second. It decides nothing about ownership, which is Kafka's to give.
#pragma once

#include "crew.h"

static const double presence_seconds = 1;

typedef struct {
    int partition;
    SeatState state;
    int64_t next_offset;
    uint64_t store_bytes;
    Text report; // while it is serving
} Holding;

// The first fields keep their form in every version, so that members of two can refuse each other.
typedef struct {
    Text name, version;
    uint64_t run;
    bool admitted, leaving;
    Value *terms; // the settings that all must share

    Text url;
    bool standby;
    Holding *holdings;
    size_t holding_count;
} Presence;

// Loading needs an arena, and gives only the first fields of another version's.
void presence_archive(Archive *archive, Presence *presence);
Value *shared_settings(const Settings *settings, Arena *arena);
// Fails if the other could not be in one group with this member, and says why.
MUST_CHECK bool check_agreement(const Member *member, const Value *terms, const Presence *other,
                                Error *error);

// The latest presence of each member, and what follows from them.
typedef struct RollCall RollCall;

RollCall *roll_call_new(Member *member);
MUST_CHECK bool roll_call_take(RollCall *roll, const Message *message, Error *error);
MUST_CHECK bool roll_call_review(RollCall *roll, Error *error); // call it often; it updates the head
void roll_call_free(RollCall *roll);
