#include "environment.h"

#include "rbnsd/archive.h"
#include "rbnsd/calendar.h"
#include "rbnsd/log.h"
#include "rbnsd/output_file.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

static const char *const table_names[TABLES] = {
    "meta",   "claim_numbers", "histories", "claim_states",  "segments",
    "outbox", "valuations",    "results",   "models",        "model_cards",
    "alerts", "claim_alerts",  "monitor",   "history_pages", "board",
};

const char *table_name(Table table)
{
    return table_names[table];
}

bool store_fail(const Store *store, int code, Error *error)
{
    const char *cure = "";
    if (code == MDB_PANIC) // what the other threads are told once a commit's last write has failed
        code = EIO;
    if (code == MDB_MAP_FULL || code == MDB_MAP_RESIZED)
        cure = "; raise store.max_gib and start again. Nothing is lost";
    else if (code == ENOSPC || code == EIO || code == EFBIG || code == EDQUOT) // a short write shows as EIO
        cure = "; the disk is full or failing. Make room and start again. Nothing is lost";
    else if (code == ENOMEM)
        cure = "; out of memory. Allow more and start again. Nothing is lost";
    else if (code == MDB_READERS_FULL)
        cure = "; too many commands are reading it. Try again once some have ended";
    else if (code == EACCES || code == EROFS)
        cure = "; run as the user who owns it, or set store.path";
    else if (code < 0) // the rest of LMDB's own
        cure = "; it is damaged. " RESTORE_CURE;
    return fail(error, "the store in %s: %s%s", store->path, mdb_strerror(code), cure);
}

bool store_exists(const char *path)
{
    Buffer name = {0};
    buffer_format(&name, "%s/data.mdb", path);
    bool exists = access(buffer_string(&name), F_OK) == 0 || errno == EACCES;
    buffer_free(&name);
    return exists;
}

static bool writes(StoreMode mode)
{
    return mode == STORE_WRITE || mode == STORE_SCRATCH;
}

bool store_open_folder(Store *store, StoreMode mode, Error *error)
{
    if (!writes(mode) && !store_exists(store->path))
        return fail_input(error, "there is no store in %s%s", store->path,
                          mode == STORE_READ ? "; set store.path" : "");
    if (writes(mode) && !folder_create(store->path, 0700, error))
        return fail_at(error, "store.path");
    store->folder = open(store->path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (store->folder < 0)
        return store_fail(store, errno, error);
    if (mode == STORE_BACKUP && store_has_writer(store))
        return fail_input(error, "%s is a store in use, and no backup; `rbnsd backup` makes one",
                          store->path);
    // `status` takes the lock for an instant, to see whether it is free.
    for (int attempt = 0; writes(mode) && flock(store->folder, LOCK_EX | LOCK_NB) != 0; attempt++) {
        if (errno != EWOULDBLOCK)
            return store_fail(store, errno, error);
        if (attempt == 10)
            return fail(error, "the store in %s is in use by another rbnsd; stop that one first",
                        store->path);
        clock_sleep(0.05);
    }
    return true;
}

static int open_map(Store *store, StoreMode mode, size_t bytes)
{
    static const unsigned flags[] = {
        [STORE_READ] = MDB_RDONLY, [STORE_SCRATCH] = MDB_NOSYNC, [STORE_BACKUP] = MDB_RDONLY | MDB_NOLOCK};
    int code = mdb_env_create(&store->environment);
    if (code)
        return code;
    code = mdb_env_set_maxdbs(store->environment, 2 * TABLES);
    code = code ? code : mdb_env_set_mapsize(store->environment, bytes);
    code = code ? code : mdb_env_open(store->environment, store->path, MDB_NOTLS | flags[mode], 0600);
    if (code) {
        mdb_env_close(store->environment);
        store->environment = NULL;
    }
    return code;
}

static bool fail_as_cut_short(const Store *store, Error *error)
{
    return fail(error, "the store in %s is damaged: data.mdb is cut short. " RESTORE_CURE, store->path);
}

// LMDB's table of free pages holds lists of page numbers, each led by its length.
static int count_free_pages(MDB_txn *transaction, size_t from, size_t to, size_t *count)
{
    MDB_cursor *cursor = NULL;
    MDB_val key = {0};
    MDB_val list = {0};
    int code = mdb_cursor_open(transaction, 0, &cursor);
    while (!code && (code = mdb_cursor_get(cursor, &key, &list, MDB_NEXT)) == 0) {
        size_t length = 0;
        if (list.mv_size >= sizeof length)
            memcpy(&length, list.mv_data, sizeof length);
        for (size_t i = 1, page = 0; i <= length && i < list.mv_size / sizeof page; i++) {
            memcpy(&page, (const char *)list.mv_data + i * sizeof page, sizeof page);
            *count += page >= from && page < to;
        }
    }
    if (cursor)
        mdb_cursor_close(cursor);
    return code == MDB_NOTFOUND ? 0 : code;
}

// A sound file may stop short of its last pages, if the transaction that took them also freed them.
static bool check_length(const Store *store, Error *error)
{
    MDB_envinfo info;
    MDB_stat pages;
    MDB_txn *transaction = NULL;
    int code = mdb_txn_begin(store->environment, NULL, MDB_RDONLY, &transaction);
    code = code ? code : mdb_env_info(store->environment, &info);
    code = code ? code : mdb_env_stat(store->environment, &pages);
    size_t held = code ? 0 : store_bytes(store) / pages.ms_psize;
    size_t unused = 0;
    // Where a writer has committed meanwhile, it has made this check before.
    bool is_short = !code && held <= info.me_last_pgno && mdb_txn_id(transaction) == info.me_last_txnid;
    if (is_short)
        code = count_free_pages(transaction, held, info.me_last_pgno + 1, &unused);
    if (transaction)
        mdb_txn_abort(transaction);
    if (code)
        return store_fail(store, code, error);
    return !is_short || held + unused > info.me_last_pgno || fail_as_cut_short(store, error);
}

static bool open_environment(Store *store, StoreMode mode, int max_gib, Error *error)
{
    static const size_t least_bytes = (size_t)64 << 20;
    struct stat status;
    if (fstatat(store->folder, "data.mdb", &status, 0) == 0 && status.st_size == 0) {
        if (!writes(mode))
            return fail_as_cut_short(store, error);
        log_warning("%s/data.mdb is empty; starting a new store. If it held one, restore a backup",
                    store->path);
    }
    store_guard(store->path);
    size_t bytes = (size_t)max_gib << 30;
    int code = open_map(store, mode, bytes);
    while ((code == ENOMEM || code == EINVAL) && (bytes /= 4) >= least_bytes) // address space is limited
        code = open_map(store, mode, bytes);
    return code ? store_fail(store, code, error) : check_length(store, error);
}

static void check_format(Transaction *transaction)
{
    Text stored;
    if (!transaction_get(transaction, TABLE_META, TEXT("format"), &stored)) {
        if (transaction->writes && transaction_count(transaction, TABLE_META) == 0)
            transaction_put(transaction, TABLE_META, TEXT("format"), KEY(STORE_FORMAT));
        else
            transaction_damaged(transaction, TABLE_META);
    } else if (key_number(stored, 0) != STORE_FORMAT) {
        Error error;
        error_set(
            &error, ERROR_INPUT, "",
            "the store in %s has format %ju, from a newer rbnsd; this one reads format %d. It is untouched",
            transaction->store->path, (uintmax_t)key_number(stored, 0), STORE_FORMAT);
        transaction_fail(transaction, &error);
    }
}

static bool open_tables(Store *store, StoreMode mode, Error *error)
{
    Transaction transaction;
    transaction_begin(&transaction, store, writes(mode));
    for (Table table = 0; table < TABLES && !transaction.failed; table++) {
        int code = mdb_dbi_open(transaction.handle, table_names[table], transaction.writes ? MDB_CREATE : 0,
                                &store->tables[table]);
        if (code)
            transaction.failed = !store_fail(store, code, &transaction.error);
        else if (table == TABLE_META)
            check_format(&transaction);
    }
    return transaction_end(&transaction, error);
}

Store *store_new(const char *path)
{
    Store *store = NEW(Store, 1);
    store->path = memcpy(NEW(char, strlen(path) + 1), path, strlen(path));
    store->folder = -1;
    return store;
}

Store *store_open(const char *path, StoreMode mode, int max_gib, Error *error)
{
    Store *store = store_new(path);
    if (store_open_folder(store, mode, error) && open_environment(store, mode, max_gib, error) &&
        open_tables(store, mode, error))
        return store;
    store_close(store);
    return NULL;
}

void store_close(Store *store)
{
    if (!store)
        return;
    if (store->environment)
        mdb_env_close(store->environment);
    if (store->folder >= 0)
        (void)close(store->folder);
    free(store->path);
    free(store);
}

bool store_has_writer(const Store *store)
{
    int probe = openat(store->folder, ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (probe < 0)
        return false;
    bool held = flock(probe, LOCK_SH | LOCK_NB) != 0;
    (void)close(probe);
    return held;
}

uint64_t store_bytes(const Store *store)
{
    struct stat status;
    int file = -1;
    return mdb_env_get_fd(store->environment, &file) == 0 && fstat(file, &status) == 0
               ? (uint64_t)status.st_size
               : 0;
}

void store_clear_dead_readers(Store *store)
{
    int cleared = 0;
    if (mdb_reader_check(store->environment, &cleared) == 0 && cleared)
        log_debug("cleared %d readers of the store that had died", cleared);
}
