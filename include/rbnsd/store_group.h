// The stores of a group's member, which lie in folders under `store.path`.
#pragma once

#include "rbnsd/calendar.h"
#include "rbnsd/store.h"
#include "rbnsd/value.h"

const char *head_path(const char *store_path, Arena *arena);
const char *shard_path(const char *store_path, int partition, Arena *arena);
bool store_is_of_a_member(const char *store_path);
const char *member_path_of_shard(const char *path, Arena *arena); // NULL if that is no shard's path

// Who owns what, as the head last saw it; docs/cluster.md describes the map. NULL in any other store.
Value *roster_get(Transaction *transaction, Arena *arena);
void roster_put(Transaction *transaction, Value *roster);

// The date of a published valuation that the head's totals do not show yet, or DAY_NONE.
Day unreported_valuation_get(Transaction *transaction);
void unreported_valuation_put(Transaction *transaction, Day as_of);

void table_clear(Transaction *transaction, Table table); // a small one, whose keys are numbers

// What stands for a claim's number among the head's alerts.
uint64_t claim_alert_number(Text claim_id);
