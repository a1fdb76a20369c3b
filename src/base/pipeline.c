#include "rbnsd/pipeline.h"

#include "rbnsd/memory.h"

#include <pthread.h>
#include <sched.h>

// More would only wait for the calling thread.
enum { MOST_HELPERS = 3, LEAST_PIECES_FOR_HELP = 3 };

typedef struct {
    const Pipeline *steps;
    void *context;
    pthread_mutex_t lock; // held but for the steps themselves
    pthread_cond_t piece_begun, piece_worked;
    size_t begun, taken, finished;
    bool worked[PIPELINE_SLOTS];
    bool ended;
} Line;

static bool begin_next(Line *line)
{
    if (line->ended || line->begun == line->finished + PIPELINE_SLOTS)
        return false;
    pthread_mutex_unlock(&line->lock);
    bool more = line->steps->begin(line->context, line->begun % PIPELINE_SLOTS);
    pthread_mutex_lock(&line->lock);
    line->begun += more;
    line->ended = !more;
    pthread_cond_broadcast(&line->piece_begun);
    return true;
}

static bool work_on_next(Line *line)
{
    if (line->taken == line->begun)
        return false;
    size_t slot = line->taken++ % PIPELINE_SLOTS;
    pthread_mutex_unlock(&line->lock);
    line->steps->work(line->context, slot);
    pthread_mutex_lock(&line->lock);
    line->worked[slot] = true;
    pthread_cond_signal(&line->piece_worked);
    return true;
}

static bool finish_next(Line *line)
{
    size_t slot = line->finished % PIPELINE_SLOTS;
    if (!line->worked[slot])
        return false;
    line->worked[slot] = false;
    pthread_mutex_unlock(&line->lock);
    line->steps->finish(line->context, slot);
    pthread_mutex_lock(&line->lock);
    line->finished++;
    return true;
}

static void *help(void *shared)
{
    Line *line = shared;
    pthread_mutex_lock(&line->lock);
    while (!line->ended || line->taken < line->begun)
        if (!work_on_next(line))
            pthread_cond_wait(&line->piece_begun, &line->lock);
    pthread_mutex_unlock(&line->lock);
    return NULL;
}

// Where a thread cannot be had, the rest do its share.
static size_t start_helpers(Line *line, int threads, pthread_t *helpers)
{
    cpu_set_t allowed;
    if (threads == 0 && sched_getaffinity(0, sizeof allowed, &allowed) == 0)
        threads = CPU_COUNT(&allowed);
    size_t wanted = (size_t)MIN(MAX(threads, 1) - 1, MOST_HELPERS);
    size_t started = 0;
    while (started < wanted && pthread_create(&helpers[started], NULL, help, line) == 0)
        started++;
    return started;
}

void pipeline_run(const Pipeline *steps, void *context, int threads)
{
    Line line = {steps, context, PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER,
                 PTHREAD_COND_INITIALIZER};
    pthread_t helpers[MOST_HELPERS];
    size_t started = 0;
    pthread_mutex_lock(&line.lock);
    while (!line.ended || line.finished < line.begun) {
        if (begin_next(&line)) {
            if (line.begun == LEAST_PIECES_FOR_HELP && !line.ended)
                started = start_helpers(&line, threads, helpers);
        } else if (!finish_next(&line) && !work_on_next(&line)) {
            pthread_cond_wait(&line.piece_worked, &line.lock);
        }
    }
    pthread_mutex_unlock(&line.lock);
    while (started)
        (void)pthread_join(helpers[--started], NULL);
}
