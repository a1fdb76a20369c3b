// A store's file only ever appears whole: it is written under another name, and renamed.
#include "environment.h"

#include "rbnsd/output_file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#define DATA "data.mdb"
#define PARTIAL DATA ".partial"

static int write_copy(Store *store, int folder)
{
    int file = openat(folder, PARTIAL, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    if (file < 0)
        return errno;
    int code = mdb_env_copyfd2(store->environment, file, MDB_CP_COMPACT);
    if (!code && fsync(file) != 0)
        code = errno;
    if (close(file) != 0 && !code)
        code = errno;
    if (!code && (renameat(folder, PARTIAL, folder, DATA) != 0 || fsync(folder) != 0))
        code = errno;
    if (code)
        (void)unlinkat(folder, PARTIAL, 0);
    return code;
}

bool store_copy(Store *store, const char *path, Error *error)
{
    if (store_exists(path))
        return fail_input(error, "%s holds a store already; name a new folder", path);
    if (!folder_create(path, 0700, error))
        return false;
    int folder = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    int code = folder < 0 ? errno : write_copy(store, folder);
    if (folder >= 0)
        (void)close(folder);
    if (code < 0) // LMDB's own, so the trouble is in what was read
        return store_fail(store, code, error);
    return !code || fail(error, "cannot copy the store to %s: %s", path, strerror(code));
}

// A link keeps the old file, so that the folder is at no moment without a store. None that was put aside
// before is lost, as it would be to a restore that is run twice.
static bool put_aside(int folder)
{
    char name[64] = DATA ".replaced";
    for (int number = 2; linkat(folder, DATA, folder, name, 0) != 0; number++) {
        if (errno != EEXIST)
            return false;
        (void)snprintf(name, sizeof name, DATA ".replaced.%d", number);
    }
    return true;
}

static bool swap_in(const Store *target, const char *staged, Error *error)
{
    Buffer file = {0};
    buffer_format(&file, "%s/" DATA, staged);
    int folder = target->folder;
    bool replaces = store_exists(target->path);
    bool ok = (!replaces || put_aside(folder)) && (unlinkat(folder, "lock.mdb", 0) == 0 || errno == ENOENT) &&
              renameat(AT_FDCWD, buffer_string(&file), folder, DATA) == 0 && fsync(folder) == 0;
    ok = ok || fail(error, "cannot put the store into %s: %s", target->path, strerror(errno));
    buffer_free(&file);
    return ok;
}

bool store_install(const char *path, bool replace, StoreMaker *make, void *context, Error *error)
{
    Store *target = store_new(path);
    Buffer staged = {0};
    buffer_format(&staged, "%s/restoring", path);
    bool ok = store_open_folder(target, STORE_WRITE, error);
    if (ok && !replace && store_exists(path))
        ok = fail_input(error, "%s holds a store already; --replace puts it aside, as " DATA ".replaced",
                        path);
    if (ok) {
        folder_remove(buffer_string(&staged)); // of an attempt that was cut short
        ok = make(context, buffer_string(&staged), error) && swap_in(target, buffer_string(&staged), error);
        folder_remove(buffer_string(&staged));
    }
    buffer_free(&staged);
    store_close(target);
    return ok;
}
