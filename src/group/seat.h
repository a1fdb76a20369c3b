#pragma once

#include "crew.h"

// What a seat's thread keeps to itself.
typedef struct {
    Seat *seat;
    Member *member;
    Settings *settings; // with the partition's transactional id
    const char *path;
    BrokerSource source;
    Buffer marker;

    // The partitions of the reserves topic that the first `claims_placed` claims are on.
    LIST(bool) has_claims;
    uint64_t claims_placed;
    Arena arena;
} Sitting;

MUST_CHECK bool sitting_open(Sitting *sitting, SeatState state, Lease lease, Error *error);
void sitting_close(Sitting *sitting);
MUST_CHECK bool sitting_take_turn(Sitting *sitting, sem_t *turns, Error *error); // sem_post ends it

// Each says in `source.broker_failed` whether a failure is worth trying again.
// Shuts out the last owner, and brings the store into step with it. `*had_to` is false if it was in step.
MUST_CHECK bool take_over(Sitting *sitting, bool *had_to, Error *error);
MUST_CHECK bool follow_owner(Sitting *sitting, Error *error); // up to `marker`
