// Preloaded into rbnsd by the tests, so that the product needs no hooks.
//
// FAULT="POINT N ACTION" strikes the Nth time that a point is passed: `kill` sends SIGKILL, `freeze` sends
// SIGSTOP, `fail` makes the call fail, and a path holds that thread until the file exists. A second line is a
// cue: counting starts once the log has shown that text, and the point `cue` is the moment it does.
// FAULT_FILE names a file that may appear at any time, with a fault in it. It is read and removed.
// FAULT_CLOCK names a file whose length less 100,000 is a number of days to add to time().
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <librdkafka/rdkafka.h>
#include <link.h>
#include <lmdb.h>
#include <pthread.h>
#include <signal.h>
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

enum { FAULT_BYTES = 4096, POINT_BYTES = 48, MOST_STREAMS = 16 };

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static const char *fault_file;
static struct {
    char text[FAULT_BYTES];
    const char *action;
    const char *cue; // NULL once it has been seen
    long countdown;
} armed; // its text starts with the point

static void arm(const char *fault)
{
    (void)snprintf(armed.text, sizeof armed.text, "%s", fault);
    char *number = strchr(armed.text, ' ');
    char *line_end = strchr(armed.text, '\n');
    if (!number)
        abort();
    *number++ = '\0';
    if (line_end)
        *line_end = '\0';
    armed.countdown = strtol(number, &number, 10);
    armed.action = number + strspn(number, " ");
    armed.cue = line_end ? line_end + 1 : NULL;
}

__attribute__((constructor)) static void arm_from_environment(void)
{
    const char *fault = getenv("FAULT");
    fault_file = getenv("FAULT_FILE");
    if (fault)
        arm(fault);
}

static void arm_from_file(void)
{
    int error = errno;
    int file = fault_file ? open(fault_file, O_RDONLY | O_CLOEXEC) : -1;
    if (file >= 0) {
        char fault[FAULT_BYTES] = {0};
        if (read(file, fault, sizeof fault - 1) <= 0 || close(file) != 0 || unlink(fault_file) != 0)
            abort();
        arm(fault);
    }
    errno = error;
}

// How many more times the point must be passed, of which `passes` now are. Zero or less if it is not armed.
static long count_down(const char *point, int passes)
{
    pthread_mutex_lock(&lock);
    arm_from_file();
    bool counts = !armed.cue && strcmp(point, armed.text) == 0;
    long left = counts ? armed.countdown : 0;
    armed.countdown -= counts ? passes : 0;
    pthread_mutex_unlock(&lock);
    return left;
}

static bool strikes(const char *point)
{
    static const char news[] = "the fault struck\n";
    if (count_down(point, 1) != 1)
        return false;
    char action[FAULT_BYTES];
    pthread_mutex_lock(&lock);
    (void)snprintf(action, sizeof action, "%s", armed.action);
    pthread_mutex_unlock(&lock);
    (void)syscall(SYS_write, STDERR_FILENO, news, sizeof news - 1);
    if (strcmp(action, "kill") == 0 || strcmp(action, "freeze") == 0)
        (void)raise(action[0] == 'k' ? SIGKILL : SIGSTOP);
    while (action[0] == '/' && access(action, F_OK) != 0)
        (void)usleep(10000);
    return strcmp(action, "fail") == 0;
}

int fputs(const char *restrict s, FILE *restrict stream)
{
    int result = REAL(fputs)(s, stream);
    pthread_mutex_lock(&lock);
    arm_from_file();
    bool is_cue = stream == stderr && armed.cue && strstr(s, armed.cue);
    armed.cue = is_cue ? NULL : armed.cue;
    pthread_mutex_unlock(&lock);
    if (is_cue)
        (void)strikes("cue");
    return result;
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
    (void)strikes("before-take-over");
    rd_kafka_error_t *error = REAL(rd_kafka_init_transactions)(rk, timeout_ms);
    (void)strikes("after-take-over");
    return error;
}

// This thread's open transaction. A member of a group has several at once.
static _Thread_local struct {
    rd_kafka_t *producer;
    const char *streams[MOST_STREAMS]; // what follows the last dot of each topic that it has written to
    int stream_count;
} transaction;

rd_kafka_error_t *rd_kafka_begin_transaction(rd_kafka_t *rk)
{
    (void)strikes("before-kafka-begin");
    transaction.producer = rk;
    transaction.stream_count = 0;
    return REAL(rd_kafka_begin_transaction)(rk);
}

// What was sent so far reaches the broker first, as the worst case has it.
static bool strikes_once_delivered(const char *point)
{
    if (count_down(point, 0) == 1)
        (void)rd_kafka_flush(transaction.producer, 10000);
    return strikes(point);
}

static void pass_for_stream(const char *moment, const char *stream)
{
    char point[POINT_BYTES];
    (void)snprintf(point, sizeof point, "%s-%s", moment, stream);
    (void)strikes_once_delivered(point);
}

static void pass_for_each_stream(const char *moment)
{
    for (int i = 0; i < transaction.stream_count; i++)
        pass_for_stream(moment, transaction.streams[i]);
}

static void pass_message(const rd_kafka_topic_t *topic)
{
    const char *dot = strrchr(rd_kafka_topic_name(topic), '.');
    if (!transaction.producer || !dot)
        return;
    int place = 0;
    while (place < transaction.stream_count && transaction.streams[place] != dot + 1)
        place++;
    if (place == transaction.stream_count && place < MOST_STREAMS)
        transaction.streams[transaction.stream_count++] = dot + 1;
    (void)strikes_once_delivered("among-messages");
    pass_for_stream("among", dot + 1);
}

int rd_kafka_produce(rd_kafka_topic_t *rkt, int32_t partition, int msgflags, void *payload, size_t len,
                     const void *key, size_t keylen, void *msg_opaque)
{
    pass_message(rkt);
    return REAL(rd_kafka_produce)(rkt, partition, msgflags, payload, len, key, keylen, msg_opaque);
}

static rd_kafka_error_t *commit(rd_kafka_t *rk, int timeout_ms)
{
    pass_for_each_stream("before-commit-to");
    if (strikes_once_delivered("before-kafka-commit"))
        return rd_kafka_error_new(RD_KAFKA_RESP_ERR__TIMED_OUT, "no answer");
    rd_kafka_error_t *error = REAL(rd_kafka_commit_transaction)(rk, timeout_ms);
    if (error)
        return error;
    pass_for_each_stream("after-commit-to");
    // A failure after the commit is an answer that was lost.
    return strikes("after-kafka-commit") ? rd_kafka_error_new(RD_KAFKA_RESP_ERR__TIMED_OUT, "no answer")
                                         : NULL;
}

rd_kafka_error_t *rd_kafka_commit_transaction(rd_kafka_t *rk, int timeout_ms)
{
    transaction.producer = rk;
    rd_kafka_error_t *error = commit(rk, timeout_ms);
    transaction.producer = NULL;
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
    bool on_disk = count_down("disk", 0) > 0 && file > STDERR_FILENO && fstat(file, &status) == 0 &&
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
    long kibibytes = count_down("map", 0);
    return REAL(mdb_env_set_mapsize)(env, kibibytes > 0 ? (size_t)kibibytes << 10 : size);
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
    if (count_down("allocation", 0) <= 0 || _dl_find_object(caller, &found) != 0)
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
