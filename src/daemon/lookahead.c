#include "lookahead.h"

#include "rbnsd/event_archive.h"
#include "rbnsd/message.h"

enum { MOST_QUEUED_BYTES = 12 << 20 };
static const double brief_wait_seconds = 0.001; // only a read that may wait checks that the topic is the same

// A null key or payload is not an empty one.
static void archive_nullable(Archive *archive, Text *text)
{
    bool present = text->at;
    archive_bool(archive, &present);
    if (present)
        archive_text(archive, text);
}

static void archive_read(Archive *archive, ReadResult *result, Message *message, Event *event, Arena *arena)
{
    bool is_end = *result == READ_END;
    bool decoded = message->event;
    archive_bool(archive, &is_end);
    *result = is_end ? READ_END : READ_MESSAGE;
    message->stream = archive_choice(archive, (int)message->stream, STREAMS);
    archive_int(archive, &message->partition);
    archive_i64(archive, &message->offset);
    archive_i64(archive, &message->timestamp_ms);
    archive_nullable(archive, &message->key);
    archive_nullable(archive, &message->payload);
    archive_bool(archive, &decoded);
    if (!decoded)
        return;
    archive_text(archive, &event->claim_id);
    event_archive(archive, event, arena);
    message->event = event;
}

static void *read_ahead(void *context)
{
    Lookahead *ahead = context;
    const Settings *settings = ahead->inlet->daemon->settings;
    Archive archive = archive_saving(&ahead->queue);
    ReadResult result = READ_NOTHING;
    while (ahead->wanted && ahead->queue.size < MOST_QUEUED_BYTES) {
        Message message;
        double wait_seconds = result == READ_NOTHING ? brief_wait_seconds : 0;
        result = inlet_next(ahead->inlet, wait_seconds, &message, &ahead->failure);
        ahead->failed = result == READ_FAILED;
        if (ahead->failed)
            break;
        if (result == READ_NOTHING)
            continue;
        arena_reset(&ahead->arena);
        if (message.stream == STREAM_EVENTS &&
            message_read_plain(settings, message.payload, &ahead->arena, &ahead->event))
            message.event = &ahead->event;
        archive_read(&archive, &result, &message, &ahead->event, NULL);
    }
    return NULL;
}

void lookahead_start(Lookahead *ahead, Inlet *inlet)
{
    if (ahead->failed || ahead->taken < ahead->queue.size)
        return;
    ahead->inlet = inlet;
    ahead->taken = ahead->queue.size = 0;
    ahead->wanted = true;
    ahead->running = pthread_create(&ahead->helper, NULL, read_ahead, ahead) == 0;
}

void lookahead_stop(Lookahead *ahead)
{
    ahead->wanted = false;
    if (ahead->running)
        (void)pthread_join(ahead->helper, NULL);
    ahead->running = false;
}

ReadResult lookahead_next(Lookahead *ahead, Inlet *inlet, double wait_seconds, Message *message, Error *error)
{
    if (ahead->taken < ahead->queue.size) {
        Text left = {ahead->queue.at + ahead->taken, ahead->queue.size - ahead->taken};
        Archive archive = archive_loading(left, NULL);
        ReadResult result = READ_MESSAGE;
        *message = (Message){0};
        ahead->event = event_blank;
        arena_reset(&ahead->arena);
        archive_read(&archive, &result, message, &ahead->event, &ahead->arena);
        ahead->taken = ahead->queue.size - archive.in.size;
        return result;
    }
    if (ahead->failed) {
        *error = ahead->failure;
        return READ_FAILED;
    }
    if (ahead->taken) // the batch began with no look at the topic
        wait_seconds = MAX(wait_seconds, brief_wait_seconds);
    ahead->taken = ahead->queue.size = 0;
    return inlet_next(inlet, wait_seconds, message, error);
}

void lookahead_drop(Lookahead *ahead)
{
    buffer_free(&ahead->queue);
    arena_free(&ahead->arena);
    *ahead = (Lookahead){0};
}
