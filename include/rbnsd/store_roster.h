// Reading a group's roster. It came over a topic, so nothing in it is taken on trust.
#pragma once

#include "rbnsd/store_group.h"

// As roster_get, but each member's `url` is a link to HTTP or HTTPS that ends in a slash, or else null.
Value *roster_read(Transaction *transaction, Arena *arena);
int roster_partitions(const Value *roster); // 0 for NULL

// Where one partition is.
typedef struct {
    int partition;
    Text state;      // "serving", "taking over" or "missing"
    Text owner, url; // empty where there is none
    bool is_ours, is_served;
    int64_t next_offset;
} Whereabouts;

Whereabouts roster_find(const Value *roster, int partition);
void whereabouts_describe(const Whereabouts *where, Value *map); // adds partition, state, owner and url
// "partition 2 is served by NAME at URL", or why it is not.
const char *whereabouts_sentence(const Whereabouts *where, Arena *arena);

typedef struct {
    uint64_t sum, largest;
} StoreSizes;

StoreSizes member_store_sizes(const char *store_path, int partitions); // of its head and its shards
