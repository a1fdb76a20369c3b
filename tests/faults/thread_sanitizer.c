// Linked into a build with ThreadSanitizer. librdkafka uses the threads of C11, which glibc runs without
// passing through the calls that the sanitizer watches: it would miss their locks, and crash in their
// threads.
#include <errno.h>
#include <pthread.h>
#include <stdint.h>
#include <stdlib.h>
#include <threads.h>

// librdkafka is not instrumented, so its atomics cannot be seen, and the copies and frees that they order
// would look like races. Its writes also pass through the tests' shim. Our own code, callbacks included, is
// watched.
const char *__tsan_default_suppressions(void)
{
    return "called_from_lib:librdkafka.so\ncalled_from_lib:shim.so\n";
}

// A report must end the process before a test kills it.
const char *__tsan_default_options(void)
{
    return "halt_on_error=1";
}

static int outcome(int code)
{
    if (code == ETIMEDOUT)
        return thrd_timedout;
    return code ? thrd_error : thrd_success;
}

typedef struct {
    thrd_start_t run;
    void *context;
} Start;

static void *begin(void *context)
{
    Start start = *(Start *)context;
    free(context);
    return (void *)(intptr_t)start.run(start.context);
}

int thrd_create(thrd_t *thr, thrd_start_t func, void *arg)
{
    Start *start = malloc(sizeof *start);
    if (!start)
        return thrd_nomem;
    *start = (Start){func, arg};
    int code = pthread_create(thr, NULL, begin, start);
    if (code)
        free(start);
    return outcome(code);
}

int thrd_join(thrd_t thr, int *res)
{
    void *result = NULL;
    int code = pthread_join(thr, &result);
    if (res)
        *res = (int)(intptr_t)result;
    return outcome(code);
}

int mtx_lock(mtx_t *mutex)
{
    return outcome(pthread_mutex_lock((pthread_mutex_t *)mutex));
}

int mtx_unlock(mtx_t *mutex)
{
    return outcome(pthread_mutex_unlock((pthread_mutex_t *)mutex));
}

void mtx_destroy(mtx_t *mutex)
{
    (void)pthread_mutex_destroy((pthread_mutex_t *)mutex);
}

int cnd_wait(cnd_t *cond, mtx_t *mutex)
{
    return outcome(pthread_cond_wait((pthread_cond_t *)cond, (pthread_mutex_t *)mutex));
}

int cnd_timedwait(cnd_t *restrict cond, mtx_t *restrict mutex, const struct timespec *restrict time_point)
{
    return outcome(pthread_cond_timedwait((pthread_cond_t *)cond, (pthread_mutex_t *)mutex, time_point));
}
