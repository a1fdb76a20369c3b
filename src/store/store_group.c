#include "rbnsd/store_group.h"

#include <unistd.h>

const char *head_path(const char *store_path, Arena *arena)
{
    return arena_format(arena, "%s/group", store_path);
}

const char *shard_path(const char *store_path, int partition, Arena *arena)
{
    return arena_format(arena, "%s/partition-%d", store_path, partition);
}

bool store_is_of_a_member(const char *store_path)
{
    Arena arena = {0};
    bool found = access(arena_format(&arena, "%s/data.mdb", head_path(store_path, &arena)), F_OK) == 0;
    arena_free(&arena);
    return found;
}

const char *member_path_of_shard(const char *path, Arena *arena)
{
    const char *slash = strrchr(path, '/');
    if (!slash || !text_starts_with(text_of(slash), "/partition-"))
        return NULL;
    const char *above = text_copy(arena, (Text){path, (size_t)(slash - path)}).at;
    return store_is_of_a_member(above) ? above : NULL;
}

Value *roster_get(Transaction *transaction, Arena *arena)
{
    Text bytes;
    if (!transaction_get(transaction, TABLE_META, TEXT("roster"), &bytes))
        return NULL;
    Value *roster = NULL;
    Archive archive = archive_loading(bytes, arena);
    value_archive(&archive, &roster);
    if (archive.damaged)
        transaction_damaged(transaction, TABLE_META);
    return archive.damaged ? NULL : roster;
}

void roster_put(Transaction *transaction, Value *roster)
{
    Buffer bytes = {0};
    Archive archive = archive_saving(&bytes);
    value_archive(&archive, &roster);
    transaction_put(transaction, TABLE_META, TEXT("roster"), buffer_text(&bytes));
    buffer_free(&bytes);
}

Day unreported_valuation_get(Transaction *transaction)
{
    Text bytes;
    bool found = transaction_get(transaction, TABLE_META, TEXT("unreported"), &bytes);
    return found ? (Day)key_number(bytes, 0) : DAY_NONE;
}

void unreported_valuation_put(Transaction *transaction, Day as_of)
{
    transaction_put(transaction, TABLE_META, TEXT("unreported"), KEY((uint64_t)as_of));
}

void table_clear(Transaction *transaction, Table table)
{
    KeyBytes key;
    for (Row row; cursor_from(transaction, table, TEXT(""), &row) && row.key.size <= sizeof key.at;)
        transaction_delete(transaction, table,
                           (Text){memcpy(key.at, row.key.at, row.key.size), row.key.size});
}

uint64_t claim_alert_number(Text claim_id)
{
    return text_hash(claim_id, 0) >> 1; // never ALERT_NO_CLAIM
}
