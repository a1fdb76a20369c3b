// The outermost call gathers a crew of threads. Calls from within its tasks share that crew, so the thread
// count stays within the setting, and a thread that has run out of work helps the others.
#include "rbnsd/parallel.h"

#include <assert.h>
#include <pthread.h>
#include <sched.h>

// The tasks of one call.
typedef struct Tasks {
    ParallelTask *task;
    void *context;
    Error *error;
    size_t next, running;
    size_t end; // lowered to the first task that failed
    struct Tasks *older;
} Tasks;

typedef struct {
    pthread_mutex_t lock;
    pthread_cond_t changed;
    Tasks *newest;
    LIST(pthread_t) helpers;
    size_t most_threads;
} Crew;

static _Thread_local Crew *own_crew;

// These two are called with the lock held.
static void run_next(Crew *crew, Tasks *tasks)
{
    size_t index = tasks->next++;
    tasks->running++;
    pthread_mutex_unlock(&crew->lock);
    Error error = {0};
    bool done = tasks->task(tasks->context, index, &error);
    pthread_mutex_lock(&crew->lock);
    if (!done && index < tasks->end) {
        tasks->end = index;
        *tasks->error = error;
    }
    if (--tasks->running == 0)
        pthread_cond_broadcast(&crew->changed);
}

// A thread that waits for its own tasks takes none that are older, as they would hold it up.
static void help_or_wait(Crew *crew, const Tasks *own)
{
    Tasks *tasks = crew->newest;
    while (tasks != own && tasks->next >= tasks->end)
        tasks = tasks->older;
    if (tasks != own)
        run_next(crew, tasks);
    else
        pthread_cond_wait(&crew->changed, &crew->lock);
}

static void *help(void *shared)
{
    Crew *crew = own_crew = shared;
    pthread_mutex_lock(&crew->lock);
    while (crew->newest)
        help_or_wait(crew, NULL);
    pthread_mutex_unlock(&crew->lock);
    return NULL;
}

static bool run_in_crew(Crew *crew, size_t count, ParallelTask *task, void *context, Error *error)
{
    pthread_mutex_lock(&crew->lock);
    Tasks tasks = {task, context, error, .end = count, .older = crew->newest};
    crew->newest = &tasks;
    pthread_t helper; // where one cannot be had, the rest do its share
    for (size_t i = 1; i < count && crew->helpers.count + 1 < crew->most_threads; i++)
        if (pthread_create(&helper, NULL, help, crew) == 0)
            LIST_ADD(&crew->helpers, helper);
    pthread_cond_broadcast(&crew->changed);
    while (tasks.next < tasks.end)
        run_next(crew, &tasks);
    while (tasks.running)
        help_or_wait(crew, &tasks);
    Tasks **link = &crew->newest;
    while (*link != &tasks)
        link = &(*link)->older;
    *link = tasks.older;
    pthread_cond_broadcast(&crew->changed);
    pthread_mutex_unlock(&crew->lock);
    return tasks.end == count;
}

size_t parallel_threads(int threads)
{
    cpu_set_t allowed;
    if (own_crew)
        return own_crew->most_threads;
    if (threads > 0)
        return (size_t)threads;
    return sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? (size_t)CPU_COUNT(&allowed) : 1;
}

bool parallel_run(int threads, size_t count, ParallelTask *task, void *context, Error *error)
{
    if (own_crew)
        return run_in_crew(own_crew, count, task, context, error);
    Crew crew = {PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER,
                 .most_threads = parallel_threads(threads)};
    own_crew = &crew;
    bool ok = run_in_crew(&crew, count, task, context, error);
    own_crew = NULL;
    for (size_t i = 0; i < crew.helpers.count; i++)
        (void)pthread_join(crew.helpers.at[i], NULL);
    free(crew.helpers.at);
    return ok;
}

typedef struct {
    ParallelStep *step;
    ParallelRange *range;
    void *context;
    size_t count;
} Sure;

static bool run_sure(void *context, size_t index, Error *error)
{
    (void)error;
    const Sure *sure = context;
    if (sure->step)
        sure->step(sure->context, index);
    else
        sure->range(sure->context, index * PARALLEL_RANGE_ITEMS,
                    MIN((index + 1) * PARALLEL_RANGE_ITEMS, sure->count));
    return true;
}

void parallel_each(int threads, size_t count, ParallelStep *step, void *context)
{
    bool done = parallel_run(threads, count, run_sure, &(Sure){step, NULL, context}, &(Error){0});
    assert(done);
}

void parallel_ranges(int threads, size_t count, ParallelRange *range, void *context)
{
    size_t ranges = (count + PARALLEL_RANGE_ITEMS - 1) / PARALLEL_RANGE_ITEMS;
    bool done = parallel_run(threads, ranges, run_sure, &(Sure){NULL, range, context, count}, &(Error){0});
    assert(done);
}

typedef struct {
    ParallelFilling *fill;
    void *context;
    Arena *arenas;
} Filling;

static void fill_range(void *context, size_t first, size_t end)
{
    const Filling *filling = context;
    Arena own = {0};
    filling->fill(filling->context, first, end, &own);
    filling->arenas[first / PARALLEL_RANGE_ITEMS] = own;
}

void parallel_ranges_into(Arena *arena, int threads, size_t count, ParallelFilling *fill, void *context)
{
    size_t ranges = count / PARALLEL_RANGE_ITEMS + 1;
    Filling filling = {fill, context, NEW(Arena, ranges)};
    parallel_ranges(threads, count, fill_range, &filling);
    for (Arena *own = filling.arenas; own < filling.arenas + ranges; own++) {
        arena_adopt(own, arena); // this way round, it walks the shorter chain
        *arena = *own;
    }
    free(filling.arenas);
}
