#include "recovery.h"

typedef struct {
    Engine *engine;
    Batch *batch;
    size_t messages;
} Rereading;

static bool take_event(void *context, const Message *message, Error *error)
{
    enum { MESSAGES_PER_COMMIT = 100000 };
    Rereading *rereading = context;
    if (rereading->engine->stopping)
        return fail(error, "stopped");
    batch_add_message(rereading->batch, message);
    if (++rereading->messages % MESSAGES_PER_COMMIT)
        return true;
    rereading->batch =
        batch_commit(rereading->batch, error) ? batch_begin(rereading->engine, false, error) : NULL;
    return rereading->batch;
}

Batch *recovery_read_input(Engine *engine, TopicSource source, const Cut *cut, Error *error)
{
    Rereading rereading = {engine, batch_begin(engine, false, error)};
    if (!rereading.batch)
        return NULL;
    int64_t *from = NEW(int64_t, cut->partitions);
    for (size_t i = 0; i < cut->partitions; i++)
        from[i] = state_offset(batch_state(rereading.batch), (int)i);
    bool ok = source.read(source.context, STREAM_EVENTS, from, cut->offsets, cut->partitions, take_event,
                          &rereading, error);
    for (size_t i = 0; ok && i < cut->partitions; i++)
        batch_skip_to(rereading.batch,
                      &(Message){STREAM_EVENTS, .partition = (int)i, .offset = cut->offsets[i]});
    if (!ok && rereading.batch)
        batch_abandon(rereading.batch);
    free(from);
    return ok ? rereading.batch : NULL;
}
