#include "lookahead.h"

#include "rbnsd/event_archive.h"
#include "rbnsd/message.h"

enum {
    MOST_QUEUED_BYTES = 12 << 20,
    MOST_MISSES = 32, // in a row: such a feed needs mapping, and intake would decode each message again
};
static const double brief_wait_seconds = 0.001; // only a read that may wait checks that the topic is the same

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
    archive_nullable_text(archive, &message->key);
    archive_nullable_text(archive, &message->payload);
    archive_bool(archive, &decoded);
    if (!decoded)
        return;
    event_archive_with_claim(archive, event, arena);
    message->event = event;
}

static void *read_ahead(void *context)
{
    Lookahead *ahead = context;
    const Settings *settings = ahead->inlet->daemon->settings;
    Archive archive = archive_saving(&ahead->queue);
    ReadResult result = READ_NOTHING;
    int misses = 0;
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
        if (message.stream == STREAM_EVENTS && result == READ_MESSAGE && misses < MOST_MISSES) {
            bool is_plain = message_read_plain(settings, message.payload, &ahead->arena, &ahead->event);
            message.event = is_plain ? &ahead->event : NULL;
            misses = is_plain ? 0 : misses + 1;
        }
        archive_read(&archive, &result, &message, &ahead->event, NULL);
    }
    return NULL;
}

void lookahead_start(Lookahead *ahead)
{
    if (ahead->failed || ahead->taken < ahead->queue.size)
        return;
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

ReadResult lookahead_next(Lookahead *ahead, double wait_seconds, Message *message, Error *error)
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
    return inlet_next(ahead->inlet, wait_seconds, message, error);
}

void lookahead_drop(Lookahead *ahead)
{
    buffer_free(&ahead->queue);
    arena_free(&ahead->arena);
    *ahead = (Lookahead){ahead->inlet};
}
