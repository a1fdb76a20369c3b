#include "feed.h"

#include "rbnsd/codec.h"
#include "rbnsd/log.h"

Sender *feed_open(const Settings *settings, Stream stream, Error *error)
{
    enum { ATTEMPTS = 3 };
    Broker *broker = broker_new(settings, error);
    bool there = false;
    for (int attempt = 0; broker && !there && attempt < ATTEMPTS && (!attempt || error->kind != ERROR_INPUT);
         attempt++)
        there = broker_ensure_topic(broker, stream, error);
    broker_free(broker);
    return there ? sender_new(settings, false, error) : NULL;
}

bool feed_events(Sender *sender, const Settings *settings, const Timeline *timeline, size_t first, size_t end,
                 Error *error)
{
    Arena arena = {0};
    Buffer bytes = {0};
    bool ok = true;
    for (size_t i = first; ok && i < end; i++) {
        arena_reset(&arena);
        bytes.size = 0;
        Event event = timeline_event(timeline, i, &arena);
        codec_encode(settings->daemon.format, event_to_value(&event, &arena), &bytes);
        ok = sender_send(sender, STREAM_EVENTS, event.claim_id, buffer_text(&bytes), error) ||
             fail_at(error, "event %.*s of claim %.*s", TEXT_SHOWN(event.event_id),
                     TEXT_SHOWN(event.claim_id));
        if ((i - first) % 8192 == 8191)
            progress_show("sending", i - first, end - first);
    }
    progress_clear();
    buffer_free(&bytes);
    arena_free(&arena);
    return ok && sender_flush(sender, error);
}

bool feed_order(Sender *sender, const Settings *settings, Order order, Error *error)
{
    Arena arena = {0};
    Buffer bytes = {0};
    codec_encode(settings->daemon.format, order_value(order, &arena), &bytes);
    bool ok =
        sender_send(sender, STREAM_CONTROL, text_of(day_text(order.as_of).at), buffer_text(&bytes), error) &&
        sender_flush(sender, error);
    buffer_free(&bytes);
    arena_free(&arena);
    return ok;
}
