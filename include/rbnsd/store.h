// LMDB, wrapped once. A transaction remembers its first error and then does nothing, so callers check once,
// at its end. Every value carries a checksum.
#pragma once

#include "rbnsd/text.h"

enum { STORE_FORMAT = 1 };

// See docs/architecture.md for the keys and values.
typedef enum {
    TABLE_META,
    TABLE_CLAIM_NUMBERS,
    TABLE_HISTORIES,
    TABLE_CLAIM_STATES,
    TABLE_SEGMENTS,
    TABLE_OUTBOX,
    TABLE_VALUATIONS,
    TABLE_RESULTS,
    TABLE_MODELS,
    TABLE_MODEL_CARDS,
    TABLE_ALERTS,
    TABLE_CLAIM_ALERTS,
    TABLE_MONITOR,
    TABLE_HISTORY_PAGES,
    TABLE_BOARD,
    TABLES
} Table;

typedef enum {
    STORE_READ,    // beside a daemon, if there is one
    STORE_WRITE,   // alone; creates the store if need be
    STORE_SCRATCH, // the same, without waiting for the disk
    STORE_BACKUP,  // to read a copy that nothing writes to, and leave its folder as it is
} StoreMode;

typedef struct Store Store;

MUST_CHECK Store *store_open(const char *path, StoreMode mode, int max_gib, Error *error);
void store_close(Store *store); // accepts NULL
bool store_exists(const char *path);
bool store_has_writer(const Store *store); // whether a daemon or a load holds it
uint64_t store_bytes(const Store *store);
void store_clear_dead_readers(Store *store);
const char *table_name(Table table);

MUST_CHECK bool store_copy(Store *store, const char *path, Error *error); // to a folder that holds no store
// Has a store made in a folder of its own, and then moves it to `path` in one step.
typedef bool StoreMaker(void *context, const char *folder, Error *error);
MUST_CHECK bool store_install(const char *path, bool replace, StoreMaker *make, void *context, Error *error);

// Keep a reading one short: while it lasts, no page that it could see is reused.
typedef struct {
    Store *store;
    struct MDB_txn *handle;
    struct MDB_cursor *cursors[TABLES];
    struct MDB_cursor *fingers[TABLES]; // for get and put: a key near the last needs no search from the root
    Buffer joined;                      // a value that was stored in parts
    bool writes;
    bool failed;
    Error error;
} Transaction;

void transaction_begin(Transaction *transaction, Store *store, bool writes);
MUST_CHECK bool transaction_end(Transaction *transaction, Error *error); // commits, unless it failed
void transaction_abort(Transaction *transaction);
void transaction_fail(Transaction *transaction, const Error *error);
void transaction_damaged(Transaction *transaction, Table table); // a value made no sense

// What is read is valid until the transaction ends or writes. False if there is none, or after a failure.
bool transaction_get(Transaction *transaction, Table table, Text key, Text *value);
void transaction_put(Transaction *transaction, Table table, Text key, Text value);
void transaction_delete(Transaction *transaction, Table table, Text key); // if it is there
uint64_t transaction_count(Transaction *transaction, Table table);

// Each table has one cursor.
typedef struct {
    Text key, value;
} Row;

bool cursor_from(Transaction *transaction, Table table, Text key,
                 Row *row); // the first at or after; "" for all
bool cursor_before(Transaction *transaction, Table table, Text key, Row *row); // the last before; "" for all
bool cursor_next(Transaction *transaction, Table table, Row *row);
bool cursor_previous(Transaction *transaction, Table table, Row *row);

// One or two numbers, big-endian, so that keys sort as the numbers do.
typedef struct {
    char at[16];
} KeyBytes;

Text key_fill(KeyBytes *bytes, size_t count, uint64_t first, uint64_t second);
#define KEY(number) key_fill(&(KeyBytes){{0}}, 1, number, 0)
#define KEY_PAIR(first, second) key_fill(&(KeyBytes){{0}}, 2, first, second)
uint64_t key_number(Text key, size_t place);
