#pragma once

#include "rbnsd/store.h"

#include <lmdb.h>

#define RESTORE_CURE "Restore a backup with `rbnsd restore`; in a group, empty the member's store.path"

struct Store {
    MDB_env *environment;
    MDB_dbi tables[TABLES];
    char *path;
    int folder; // a writer holds a lock on it
};

// Names the cause and the cure. Returns false.
bool store_fail(const Store *store, int code, Error *error);
Store *store_new(const char *path); // with nothing open yet
MUST_CHECK bool store_open_folder(Store *store, StoreMode mode, Error *error);
// From now on, a crash that a damaged store causes ends the process with a message and exit code 1.
void store_guard(const char *path);
