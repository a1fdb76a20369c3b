// Where a request finds claims: in the one store of a single instance, or in the shards that a member serves.
#pragma once

#include "rbnsd/store_roster.h"
#include "request.h"

typedef struct {
    int partition; // -1 in a single instance
    Store *store;
} Shard;

// NULL, with the request refused, until the member has joined its group.
const Value *request_roster(Request *request);

// False if the claim cannot be here. The answer then leads to its owner, or says why it cannot.
bool shard_of_claim(Request *request, Text id, Shard *shard);
void shard_give_back(Request *request, Shard shard);

typedef struct {
    Shard *at;
    size_t count;
} Shards;

// All that are served here, each to be given back. In a group, `answer` and a header tell what they cover.
Shards shards_served(Request *request, Value *answer);
