// What a command finds in the folder of a group's member: its head, and the shards that it has copies of.
#pragma once

#include "cli.h"
#include "rbnsd/store_roster.h"

bool call_is_on_member(const Call *call);
// Refuses a `store.path` that names one of the stores within a member's folder.
MUST_CHECK bool call_check_folder(const Call *call, Error *error);
// For a command that only a single instance has. The cure follows the refusal.
MUST_CHECK bool call_check_single(const Call *call, const char *cure, Error *error);
bool folder_is_in_a_member(const char *path);

typedef struct {
    Store *head;
    const Value *roster;
    int partitions, held;
    Store **shards; // by partition; NULL where there is no copy here
    Arena arena;
} Holdings;

// Close them even after a failure.
MUST_CHECK bool holdings_open(Holdings *holdings, const Call *call, Error *error);
void holdings_close(Holdings *holdings);

// The whole group's claims, or a refusal if some are elsewhere.
MUST_CHECK Portfolio *member_portfolio(const Call *call, Error *error);
// The claims of this claim's partition, or a refusal that names its owner.
MUST_CHECK Portfolio *member_portfolio_around(const Call *call, Text claim_id, Error *error);
