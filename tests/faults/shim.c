// Preloaded into rbnsd by the tests, so that the product needs no hooks.
//
// FAULT="POINT N ACTION" strikes the Nth time that a point is passed: `kill` sends SIGKILL, `fail` makes the
// call fail, and a path holds that thread until the file exists.
// FAULT_CLOCK names a file whose length less 100,000 is a number of days to add to time().
#include <dlfcn.h>
#include <errno.h>
#include <librdkafka/rdkafka.h>
#include <link.h>
#include <lmdb.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <time.h>
#include <unistd.h>
#include <xgboost/c_api.h>

#define REAL(function) ((__typeof__(&(function)))dlsym(RTLD_NEXT, #function))

static char armed_point[32];
static atomic_long countdown;
static const char *action;

__attribute__((constructor)) static void arm(void)
{
    const char *fault = getenv("FAULT");
    size_t size = fault ? strcspn(fault, " ") : 0;
    if (size == 0 || size >= sizeof armed_point)
        return;
    char *end = NULL;
    countdown = strtol(fault + size, &end, 10);
    action = end + strspn(end, " ");
    memcpy(armed_point, fault, size);
}

static bool strikes(const char *point)
{
    static const char news[] = "the fault struck\n";
    if (strcmp(point, armed_point) != 0 || --countdown != 0)
        return false;
    (void)syscall(SYS_write, STDERR_FILENO, news, sizeof news - 1);
    if (strcmp(action, "kill") == 0)
        (void)kill(getpid(), SIGKILL);
    while (action[0] == '/' && access(action, F_OK) != 0)
        (void)usleep(10000);
    return action[0] != '/';
}

static _Thread_local MDB_txn *writing;
static _Thread_local bool has_fitted;

int mdb_txn_begin(MDB_env *env, MDB_txn *parent, unsigned flags, MDB_txn **txn)
{
    int code = REAL(mdb_txn_begin)(env, parent, flags, txn);
    if (!code && !(flags & MDB_RDONLY))
        writing = *txn;
    return code;
}

int mdb_txn_commit(MDB_txn *txn)
{
    if (txn != writing)
        return REAL(mdb_txn_commit)(txn);
    (void)strikes("before-store-commit");
    if (has_fitted)
        (void)strikes("before-valuation-commit");
    int code = REAL(mdb_txn_commit)(txn);
    (void)strikes("after-store-commit");
    return code;
}

rd_kafka_error_t *rd_kafka_init_transactions(rd_kafka_t *rk, int timeout_ms)
{
    rd_kafka_error_t *error = REAL(rd_kafka_init_transactions)(rk, timeout_ms);
    (void)strikes("after-take-over");
    return error;
}

rd_kafka_error_t *rd_kafka_begin_transaction(rd_kafka_t *rk)
{
    (void)strikes("before-kafka-begin");
    return REAL(rd_kafka_begin_transaction)(rk);
}

// What was sent so far reaches the broker first, as the worst case has it.
static bool strikes_once_delivered(rd_kafka_t *rk, const char *point)
{
    if (strcmp(point, armed_point) == 0 && countdown == 1)
        (void)rd_kafka_flush(rk, 10000);
    return strikes(point);
}

static rd_kafka_t *_Atomic producer;

rd_kafka_t *rd_kafka_new(rd_kafka_type_t type, rd_kafka_conf_t *conf, char *errstr, size_t errstr_size)
{
    rd_kafka_t *made = REAL(rd_kafka_new)(type, conf, errstr, errstr_size);
    if (type == RD_KAFKA_PRODUCER)
        producer = made;
    return made;
}

int rd_kafka_produce(rd_kafka_topic_t *rkt, int32_t partition, int msgflags, void *payload, size_t len,
                     const void *key, size_t keylen, void *msg_opaque)
{
    (void)strikes_once_delivered(producer, "among-messages");
    return REAL(rd_kafka_produce)(rkt, partition, msgflags, payload, len, key, keylen, msg_opaque);
}

// A failure after the commit is an answer that was lost.
rd_kafka_error_t *rd_kafka_commit_transaction(rd_kafka_t *rk, int timeout_ms)
{
    if (strikes_once_delivered(rk, "before-kafka-commit"))
        return rd_kafka_error_new(RD_KAFKA_RESP_ERR__TIMED_OUT, "no answer");
    rd_kafka_error_t *error = REAL(rd_kafka_commit_transaction)(rk, timeout_ms);
    if (!error && strikes("after-kafka-commit"))
        return rd_kafka_error_new(RD_KAFKA_RESP_ERR__TIMED_OUT, "no answer");
    return error;
}

int XGBoosterUpdateOneIter(BoosterHandle handle, int iter, DMatrixHandle dtrain)
{
    has_fitted = true;
    (void)strikes("in-a-fit");
    return REAL(XGBoosterUpdateOneIter)(handle, iter, dtrain);
}

static bool disk_fails(int file)
{
    struct stat status;
    bool on_disk = strcmp(armed_point, "disk") == 0 && file > STDERR_FILENO && fstat(file, &status) == 0 &&
                   (S_ISREG(status.st_mode) || S_ISDIR(status.st_mode));
    if (!on_disk || !strikes("disk"))
        return false;
    errno = ENOSPC;
    return true;
}

#define ON_DISK(Type, function, file, parameters, arguments)     \
    Type function parameters                                     \
    {                                                            \
        return disk_fails(file) ? -1 : REAL(function) arguments; \
    }

ON_DISK(ssize_t, write, fd, (int fd, const void *buf, size_t n), (fd, buf, n))
ON_DISK(ssize_t, writev, fd, (int fd, const struct iovec *iovec, int count), (fd, iovec, count))
ON_DISK(ssize_t, pwrite, fd, (int fd, const void *buf, size_t n, off_t offset), (fd, buf, n, offset))
ON_DISK(int, ftruncate, fd, (int fd, off_t length), (fd, length))
ON_DISK(int, fsync, fd, (int fd), (fd))
ON_DISK(int, fdatasync, fildes, (int fildes), (fildes))
ON_DISK(int, renameat, newfd, (int oldfd, const char *old, int newfd, const char *new),
        (oldfd, old, newfd, new))
ON_DISK(int, linkat, tofd, (int fromfd, const char *from, int tofd, const char *to, int flags),
        (fromfd, from, tofd, to, flags))

// The least store.max_gib is a gibibyte, so a test fills a map of N kibibytes.
int mdb_env_set_mapsize(MDB_env *env, size_t size)
{
    return REAL(mdb_env_set_mapsize)(env, strcmp(armed_point, "map") == 0 ? (size_t)countdown << 10 : size);
}

time_t time(time_t *timer)
{
    enum { TODAY = 100000, SECONDS_PER_DAY = 86400 };
    const char *path = getenv("FAULT_CLOCK");
    struct stat status;
    time_t now = REAL(time)(NULL);
    if (path && stat(path, &status) == 0)
        now += (status.st_size - TODAY) * SECONDS_PER_DAY;
    if (timer)
        *timer = now;
    return now;
}

// Only on request, as the sanitizers bring allocators of their own.
#ifdef FAIL_ALLOCATIONS
void *__libc_malloc(size_t size);
void *__libc_calloc(size_t nmemb, size_t size);
void *__libc_realloc(void *ptr, size_t size);

// Those of rbnsd and of LMDB. librdkafka aborts when it lacks memory, which is one more kill.
static bool memory_fails(void *caller)
{
    struct dl_find_object found;
    if (strcmp(armed_point, "allocation") != 0 || _dl_find_object(caller, &found) != 0)
        return false;
    const char *library = found.dlfo_link_map->l_name;
    if ((library[0] && !strstr(library, "liblmdb")) || !strikes("allocation"))
        return false;
    errno = ENOMEM;
    return true;
}

void *malloc(size_t size)
{
    return memory_fails(__builtin_return_address(0)) ? NULL : __libc_malloc(size);
}

void *calloc(size_t nmemb, size_t size)
{
    return memory_fails(__builtin_return_address(0)) ? NULL : __libc_calloc(nmemb, size);
}

void *realloc(void *ptr, size_t size)
{
    return memory_fails(__builtin_return_address(0)) ? NULL : __libc_realloc(ptr, size);
}
#endif
