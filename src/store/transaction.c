#include "environment.h"

enum { CHECKSUM_BYTES = 4 };

static bool succeeded(Transaction *transaction, int code)
{
    if (code && code != MDB_NOTFOUND && !transaction->failed)
        transaction->failed = !store_fail(transaction->store, code, &transaction->error);
    return code == 0;
}

void transaction_begin(Transaction *transaction, Store *store, bool writes)
{
    *transaction = (Transaction){.store = store, .writes = writes};
    (void)succeeded(transaction,
                    mdb_txn_begin(store->environment, NULL, writes ? 0 : MDB_RDONLY, &transaction->handle));
}

static void close_cursor(MDB_cursor **cursor)
{
    if (*cursor)
        mdb_cursor_close(*cursor);
    *cursor = NULL;
}

static void close_cursors(Transaction *transaction)
{
    for (Table table = 0; table < TABLES; table++) {
        close_cursor(&transaction->cursors[table]);
        close_cursor(&transaction->fingers[table]);
    }
}

void transaction_abort(Transaction *transaction)
{
    buffer_free(&transaction->joined);
    close_cursors(transaction);
    if (transaction->handle)
        mdb_txn_abort(transaction->handle);
    transaction->handle = NULL;
}

bool transaction_end(Transaction *transaction, Error *error)
{
    if (!transaction->failed) {
        close_cursors(transaction);
        (void)succeeded(transaction, mdb_txn_commit(transaction->handle));
        transaction->handle = NULL;
    }
    transaction_abort(transaction);
    if (transaction->failed)
        *error = transaction->error;
    return !transaction->failed;
}

void transaction_fail(Transaction *transaction, const Error *error)
{
    if (!transaction->failed)
        transaction->error = *error;
    transaction->failed = true;
}

void transaction_damaged(Transaction *transaction, Table table)
{
    if (!transaction->failed)
        transaction->failed =
            !fail(&transaction->error,
                  "the store in %s is damaged, in its table %s. Restore a backup with `rbnsd restore`",
                  transaction->store->path, table_name(table));
}

static void write_checksum(Text key, Text value, char *out)
{
    uint64_t checksum = text_hash(value, 0) ^ text_hash(key, 0);
    for (int i = 0; i < CHECKSUM_BYTES; i++)
        out[i] = (char)(checksum >> (8 * i));
}

static bool take_value(Transaction *transaction, Table table, Text key, MDB_val stored, Text *value)
{
    char checksum[CHECKSUM_BYTES];
    if (stored.mv_size >= CHECKSUM_BYTES) {
        *value = (Text){stored.mv_data, stored.mv_size - CHECKSUM_BYTES};
        write_checksum(key, *value, checksum);
        if (memcmp(checksum, value->at + value->size, CHECKSUM_BYTES) == 0)
            return true;
    }
    transaction_damaged(transaction, table);
    return false;
}

static MDB_val lent(Text text)
{
    return (MDB_val){text.size, (void *)text.at};
}

// NULL after a failure.
static MDB_cursor *opened(Transaction *transaction, Table table, MDB_cursor **cursor)
{
    if (!transaction->failed && !*cursor)
        (void)succeeded(transaction,
                        mdb_cursor_open(transaction->handle, transaction->store->tables[table], cursor));
    return transaction->failed ? NULL : *cursor;
}

static bool move(Transaction *transaction, Table table, MDB_cursor_op operation, Text key, Row *row)
{
    MDB_cursor *cursor = opened(transaction, table, &transaction->cursors[table]);
    MDB_val found = lent(key);
    MDB_val stored = {0}; // on a damaged page LMDB may succeed and leave it unset
    if (!cursor || !succeeded(transaction, mdb_cursor_get(cursor, &found, &stored, operation)))
        return false;
    row->key = (Text){found.mv_data, found.mv_size};
    return take_value(transaction, table, row->key, stored, &row->value);
}

bool transaction_get(Transaction *transaction, Table table, Text key, Text *value)
{
    enum { LONGEST_KEY = 511 };
    MDB_val sought = lent(key);
    MDB_val stored = {0};
    MDB_cursor *finger = opened(transaction, table, &transaction->fingers[table]);
    return finger && key.size && key.size <= LONGEST_KEY &&
           succeeded(transaction, mdb_cursor_get(finger, &sought, &stored, MDB_SET)) &&
           take_value(transaction, table, key, stored, value);
}

void transaction_put(Transaction *transaction, Table table, Text key, Text value)
{
    MDB_val name = lent(key);
    MDB_val room = {value.size + CHECKSUM_BYTES, NULL};
    MDB_cursor *finger = opened(transaction, table, &transaction->fingers[table]);
    if (!finger || !succeeded(transaction, mdb_cursor_put(finger, &name, &room, MDB_RESERVE)))
        return;
    if (value.size)
        memcpy(room.mv_data, value.at, value.size);
    write_checksum(key, value, (char *)room.mv_data + value.size);
}

void transaction_delete(Transaction *transaction, Table table, Text key)
{
    MDB_val name = lent(key);
    close_cursor(&transaction->fingers[table]); // its page may go
    if (!transaction->failed)
        (void)succeeded(transaction,
                        mdb_del(transaction->handle, transaction->store->tables[table], &name, NULL));
}

uint64_t transaction_count(Transaction *transaction, Table table)
{
    MDB_stat counts;
    return !transaction->failed &&
                   succeeded(transaction,
                             mdb_stat(transaction->handle, transaction->store->tables[table], &counts))
               ? counts.ms_entries
               : 0;
}

bool cursor_from(Transaction *transaction, Table table, Text key, Row *row)
{
    return move(transaction, table, key.size ? MDB_SET_RANGE : MDB_FIRST, key, row);
}

bool cursor_before(Transaction *transaction, Table table, Text key, Row *row)
{
    bool any_after = key.size && cursor_from(transaction, table, key, row);
    return move(transaction, table, any_after ? MDB_PREV : MDB_LAST, (Text){0}, row);
}

bool cursor_next(Transaction *transaction, Table table, Row *row)
{
    return move(transaction, table, MDB_NEXT, (Text){0}, row);
}

bool cursor_previous(Transaction *transaction, Table table, Row *row)
{
    return move(transaction, table, MDB_PREV, (Text){0}, row);
}

Text key_fill(KeyBytes *bytes, size_t count, uint64_t first, uint64_t second)
{
    for (int i = 0; i < 8; i++) {
        bytes->at[i] = (char)(first >> (56 - 8 * i));
        bytes->at[8 + i] = (char)(second >> (56 - 8 * i));
    }
    return (Text){bytes->at, 8 * count};
}

uint64_t key_number(Text key, size_t place)
{
    uint64_t number = 0;
    for (size_t i = 8 * place; i < 8 * place + 8 && i < key.size; i++)
        number = number << 8 | (unsigned char)key.at[i];
    return number;
}
