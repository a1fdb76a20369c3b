// LMDB trusts its pages, so damage there shows as a signal before any checksum can be looked at.
#include "environment.h"

#include "rbnsd/store_group.h"

#include <dlfcn.h>
#include <execinfo.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

enum { MOST_FRAMES = 16 };

static const int crashes[] = {SIGBUS, SIGSEGV, SIGFPE, SIGABRT};
static struct sigaction earlier[NSIG];
static void *lmdb_base;
static char last_words[1200];

static void *library_of(const void *address)
{
    Dl_info found;
    return dladdr(address, &found) ? found.dli_fbase : NULL;
}

static bool is_within_lmdb(void)
{
    void *frames[MOST_FRAMES];
    for (int i = backtrace(frames, MOST_FRAMES); lmdb_base && i-- > 0;)
        if (library_of(frames[i]) == lmdb_base)
            return true;
    return false;
}

// SIGBUS is a read of a mapped file that fails, and the store is the only data that is mapped. Any other
// crash is a bug, and takes its usual course.
static void on_crash(int number, siginfo_t *signal, void *context)
{
    (void)context;
    bool sent = signal->si_code <= 0;
    if ((!sent || signal->si_pid == getpid()) && (number == SIGBUS || is_within_lmdb())) {
        (void)!write(STDERR_FILENO, last_words, strlen(last_words));
        _exit(ERROR_FAILURE);
    }
    (void)sigaction(number, &earlier[number], NULL);
    if (sent) // a faulting instruction runs again by itself
        (void)raise(number);
}

static void install(void)
{
    void *frame = NULL;
    (void)backtrace(&frame, 1); // its first call allocates
    lmdb_base = library_of(mdb_version(NULL, NULL, NULL));
    if (lmdb_base == library_of(crashes)) // linked statically, so its frames cannot be told from ours
        lmdb_base = NULL;
    struct sigaction action = {.sa_sigaction = on_crash, .sa_flags = SA_SIGINFO | SA_ONSTACK};
    for (size_t i = 0; i < COUNT_OF(crashes); i++)
        (void)sigaction(crashes[i], &action, &earlier[crashes[i]]);
    (void)signal(SIGXFSZ, SIG_IGN); // a write past the limit then fails, and says so
}

void store_guard(const char *path)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER; // a member opens its shards side by side
    Arena arena = {0};
    const char *member =
        member_path_of_shard(path, &arena); // a crash does not tell which of its stores it was
    pthread_mutex_lock(&lock);
    (void)snprintf(last_words, sizeof last_words,
                   "rbnsd: error: the store in %.1000s is damaged: a page of data.mdb is missing or makes no "
                   "sense. " RESTORE_CURE "\n",
                   member ? member : path);
    pthread_mutex_unlock(&lock);
    arena_free(&arena);
    pthread_once(&once, install);
}
