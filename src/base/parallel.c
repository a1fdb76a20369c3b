#include "rbnsd/parallel.h"

#include "rbnsd/memory.h"

#include <pthread.h>
#include <sched.h>

typedef struct {
    ParallelTask *task;
    void *context;
    pthread_mutex_t lock;
    size_t next;
    size_t end; // lowered to the first task that failed
    Error *error;
} Tasks;

// Tasks that start tasks run them in turn, which keeps the thread count within the setting.
static _Thread_local bool inside_task;

static void *work(void *shared)
{
    Tasks *tasks = shared;
    pthread_mutex_lock(&tasks->lock);
    while (tasks->next < tasks->end) {
        size_t index = tasks->next++;
        pthread_mutex_unlock(&tasks->lock);
        Error error = {0};
        bool done = tasks->task(tasks->context, index, &error);
        pthread_mutex_lock(&tasks->lock);
        if (!done && index < tasks->end) {
            tasks->end = index;
            *tasks->error = error;
        }
    }
    pthread_mutex_unlock(&tasks->lock);
    return NULL;
}

static void *work_beside_others(void *shared)
{
    inside_task = true;
    work(shared);
    inside_task = false;
    return NULL;
}

static size_t processors(void)
{
    cpu_set_t allowed;
    return sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? (size_t)CPU_COUNT(&allowed) : 1;
}

bool parallel_run(int threads, size_t count, ParallelTask *task, void *context, Error *error)
{
    Tasks tasks = {task, context, PTHREAD_MUTEX_INITIALIZER, 0, count, error};
    size_t wanted = threads > 0 ? (size_t)threads : processors();
    if (inside_task || wanted < 2 || count < 2) {
        work(&tasks);
        return tasks.end == count;
    }
    pthread_t *others = NEW(pthread_t, wanted);
    size_t started = 0;
    // Where a thread cannot be had, the rest do its share.
    while (started + 1 < MIN(wanted, count) &&
           pthread_create(&others[started], NULL, work_beside_others, &tasks) == 0)
        started++;
    work_beside_others(&tasks);
    while (started)
        (void)pthread_join(others[--started], NULL);
    free(others);
    return tasks.end == count;
}
