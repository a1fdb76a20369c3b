#include "deadlines.h"

#include "rbnsd/calendar.h"

#include <math.h>
#include <pthread.h>
#include <sys/socket.h>

typedef struct {
    int socket;
    double due;
} Deadline;

struct Deadlines {
    LIST(Deadline) open;
    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t stop_asked;
    bool stopping;
};

static void *watch(void *context)
{
    Deadlines *deadlines = context;
    pthread_mutex_lock(&deadlines->lock);
    while (!deadlines->stopping) {
        double now = clock_seconds();
        for (size_t i = 0; i < deadlines->open.count; i++) {
            if (deadlines->open.at[i].due < now) {
                shutdown(deadlines->open.at[i].socket, SHUT_RDWR);
                deadlines->open.at[i].due = INFINITY;
            }
        }
        struct timespec until;
        clock_gettime(CLOCK_REALTIME, &until);
        until.tv_sec++;
        pthread_cond_timedwait(&deadlines->stop_asked, &deadlines->lock, &until);
    }
    pthread_mutex_unlock(&deadlines->lock);
    return NULL;
}

Deadlines *deadlines_start(void)
{
    Deadlines *deadlines = NEW(Deadlines, 1);
    *deadlines = (Deadlines){.lock = PTHREAD_MUTEX_INITIALIZER, .stop_asked = PTHREAD_COND_INITIALIZER};
    if (pthread_create(&deadlines->thread, NULL, watch, deadlines) == 0)
        return deadlines;
    free(deadlines);
    return NULL;
}

static void forget(Deadlines *deadlines, int socket)
{
    for (size_t i = 0; i < deadlines->open.count; i++)
        if (deadlines->open.at[i].socket == socket)
            deadlines->open.at[i] = deadlines->open.at[--deadlines->open.count];
}

void deadlines_set(Deadlines *deadlines, int socket, double seconds)
{
    pthread_mutex_lock(&deadlines->lock);
    forget(deadlines, socket);
    LIST_ADD(&deadlines->open, (Deadline){socket, clock_seconds() + seconds});
    pthread_mutex_unlock(&deadlines->lock);
}

void deadlines_forget(Deadlines *deadlines, int socket)
{
    pthread_mutex_lock(&deadlines->lock);
    forget(deadlines, socket);
    pthread_mutex_unlock(&deadlines->lock);
}

void deadlines_stop(Deadlines *deadlines)
{
    if (!deadlines)
        return;
    pthread_mutex_lock(&deadlines->lock);
    deadlines->stopping = true;
    pthread_cond_signal(&deadlines->stop_asked);
    pthread_mutex_unlock(&deadlines->lock);
    pthread_join(deadlines->thread, NULL);
    free(deadlines->open.at);
    free(deadlines);
}
