#include "order.h"

#include "feed.h"
#include "valuation_table.h"

#include "rbnsd/codec.h"
#include "rbnsd/log.h"

// What the valuations topic says of the date asked for.
typedef struct {
    Day as_of;
    Buffer valuation; // its latest revision, if it has one
} Published;

static bool note_valuation(void *context, const Message *message, Error *error)
{
    Published *published = context;
    Day day = DAY_NONE;
    if (!day_parse(message->key, &day, NULL, error))
        return true; // not ours
    if (day == published->as_of) {
        published->valuation.size = 0;
        buffer_add(&published->valuation, message->payload);
    }
    return true;
}

static bool read_published(const Settings *settings, Published *published, Place *end, Error *error)
{
    Broker *broker = broker_new(settings, error);
    Spans spans = {0};
    bool ok = broker && broker_ensure_topic(broker, STREAM_VALUATIONS, error) &&
              broker_spans(broker, STREAM_VALUATIONS, &spans, error) &&
              topic_read(settings, STREAM_VALUATIONS, &spans, note_valuation, published, error);
    *end = (Place){STREAM_VALUATIONS, 0, ok && spans.count ? spans.at[0].end : 0};
    free(spans.at);
    broker_free(broker);
    return ok;
}

static bool await_valuation(const Settings *settings, Place from, Published *published, Error *error)
{
    TopicReader *reader = topic_reader_new(settings, &from, 1, error);
    ReadResult result = reader ? READ_NOTHING : READ_FAILED;
    published->valuation.size = 0;
    log_info("waiting for the valuation; a daemon that refuses the command says why in %s",
             topic_name(settings, STREAM_REJECTS).at);
    for (Message message; result != READ_FAILED && !published->valuation.size;) {
        result = topic_reader_next(reader, 1, &message, error);
        if (result == READ_MESSAGE)
            (void)note_valuation(published, &message, error);
    }
    topic_reader_free(reader);
    return result != READ_FAILED;
}

static bool give_order(Call *call, Sender *sender, Order order, Published *published, Error *error)
{
    DayText date = day_text(order.as_of);
    Place end;
    if (!read_published(call->settings, published, &end, error))
        return false;
    if (order.restates && !published->valuation.size)
        return fail_input(error, "%s has no valuation yet; `rbnsd close` makes the first", date.at);
    if (!order.restates && published->valuation.size) {
        log_info("%s has closed already; `rbnsd restate` values it again", date.at);
        return true;
    }
    if (!feed_order(sender, call->settings, order, error))
        return false;
    log_info("asked the daemon to %s %s, through %s", call->command->name, date.at,
             topic_name(call->settings, STREAM_CONTROL).at);
    return !call_option(call, "wait") || await_valuation(call->settings, end, published, error);
}

bool order_run(Call *call, bool restates, Error *error)
{
    Order order = {.restates = restates, .early = call_option(call, "early")};
    if (!call_day(call, "as-of", true, &order.as_of, error) ||
        !order_check(order, call->settings, day_today(), error) || !call_check_kafka(call, error))
        return false;
    Sender *sender = feed_open(call->settings, STREAM_CONTROL, error);
    Published published = {order.as_of};
    bool ok = sender && give_order(call, sender, order, &published, error);
    sender_free(sender);
    if (ok && call_option(call, "wait")) {
        const Value *valuation = codec_decode(buffer_text(&published.valuation), &call->arena, error);
        ok = valuation && call_print_valuation(call, valuation, error);
    }
    buffer_free(&published.valuation);
    return ok;
}
