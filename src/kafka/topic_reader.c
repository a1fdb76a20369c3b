#include "client.h"

enum { MOST_TAKEN_AT_ONCE = 512 };

struct TopicReader {
    Client client;
    rd_kafka_topic_partition_list_t *assigned;
    size_t taken; // since the fetchers were last woken
    rd_kafka_queue_t *queue;
    rd_kafka_message_t *held[MOST_TAKEN_AT_ONCE];
    size_t held_count, next_held;
    const rd_kafka_topic_t *last_topic;
    Stream last_stream;
};

TopicReader *topic_reader_new(const Settings *settings, const Place *from, size_t count, Error *error)
{
    TopicReader *reader = NEW(TopicReader, 1);
    if (!client_open(&reader->client, settings, ROLE_READER, error)) {
        free(reader);
        return NULL;
    }
    rd_kafka_topic_partition_list_t *list = rd_kafka_topic_partition_list_new((int)count);
    for (const Place *place = from; place < from + count; place++)
        rd_kafka_topic_partition_list_add(list, reader->client.names[place->stream].at, place->partition)
            ->offset = place->offset;
    rd_kafka_resp_err_t code = rd_kafka_poll_set_consumer(reader->client.handle);
    code = code ? code : rd_kafka_assign(reader->client.handle, list);
    reader->assigned = list;
    reader->queue = rd_kafka_queue_get_consumer(reader->client.handle);
    if (!code)
        return reader;
    error_set(error, ERROR_FAILURE, "", "cannot start reading from Kafka: %s", rd_kafka_err2str(code));
    topic_reader_free(reader);
    return NULL;
}

static void release_held(TopicReader *reader)
{
    for (size_t i = 0; i < reader->held_count; i++)
        rd_kafka_message_destroy(reader->held[i]);
    reader->held_count = reader->next_held = 0;
}

void topic_reader_free(TopicReader *reader)
{
    if (!reader)
        return;
    release_held(reader);
    if (reader->queue)
        rd_kafka_queue_destroy(reader->queue);
    rd_kafka_topic_partition_list_destroy(reader->assigned);
    client_close_or_abandon(&reader->client);
    free(reader);
}

static Stream stream_of(TopicReader *reader, const rd_kafka_topic_t *topic)
{
    if (topic != reader->last_topic) {
        reader->last_topic = topic;
        reader->last_stream = 0;
        while (reader->last_stream + 1 < STREAMS &&
               strcmp(reader->client.names[reader->last_stream].at, rd_kafka_topic_name(topic)) != 0)
            reader->last_stream++;
    }
    return reader->last_stream;
}

// Taking many at once costs half as much each, but a wait would be for all of them. Its known faults concern
// seeking, pausing and the position, none of which is used here.
static void take_more(TopicReader *reader, double wait_seconds)
{
    release_held(reader);
    ssize_t count = rd_kafka_consume_batch_queue(reader->queue, 0, reader->held, MOST_TAKEN_AT_ONCE);
    if (count <= 0 && wait_seconds > 0) {
        reader->held[0] = rd_kafka_consumer_poll(reader->client.handle, (int)(1000 * wait_seconds));
        count = reader->held[0] != NULL;
    }
    reader->held_count = (size_t)MAX(count, 0);
    for (size_t i = 0; i < reader->held_count; i++) // another thread wrote them
        __builtin_prefetch(reader->held[i]->payload);
}

// librdkafka wants a consumer group and reports that it may not have one, but we use none.
static const rd_kafka_message_t *poll_next(TopicReader *reader, double wait_seconds)
{
    for (;;) {
        if (reader->next_held == reader->held_count)
            take_more(reader, wait_seconds);
        const rd_kafka_message_t *got = reader->held_count ? reader->held[reader->next_held++] : NULL;
        if (!got || got->err != RD_KAFKA_RESP_ERR_GROUP_AUTHORIZATION_FAILED)
            return got;
    }
}

// Once its queue is full, librdkafka stops fetching for a second, however soon the queue is drained. A queue
// that lasted that long would take over 100 MB. Any request to a partition's leader ends the pause, so one is
// made, and its answer is not waited for.
static void wake_fetchers(TopicReader *reader, bool drained)
{
    enum { TAKEN_FROM_FULL = 16384, TAKEN_TILL_EMPTY = 1024, WAIT_MS = 1 };
    if (reader->taken < (drained ? TAKEN_TILL_EMPTY : TAKEN_FROM_FULL))
        return;
    reader->taken = 0;
    for (int i = 0; i < reader->assigned->cnt; i++)
        reader->assigned->elems[i].offset = RD_KAFKA_OFFSET_END;
    (void)rd_kafka_offsets_for_times(reader->client.handle, reader->assigned, WAIT_MS);
}

ReadResult topic_reader_next(TopicReader *reader, double wait_seconds, Message *message, Error *error)
{
    const rd_kafka_message_t *got = poll_next(reader, wait_seconds);
    if (reader->client.lost_partition) { // librdkafka would read on, at the same offset of a new topic
        error_set(error, ERROR_FAILURE, "", "cannot read from Kafka: %s", reader->client.trouble);
        return READ_FAILED;
    }
    reader->taken += got != NULL;
    wake_fetchers(reader, !got);
    if (!got)
        return READ_NOTHING;
    if (got->err && got->err != RD_KAFKA_RESP_ERR__PARTITION_EOF) {
        bool denied = got->err == RD_KAFKA_RESP_ERR_TOPIC_AUTHORIZATION_FAILED;
        error_set(error, denied ? ERROR_INPUT : ERROR_FAILURE, "", "cannot read %s: %s%s",
                  got->rkt ? rd_kafka_topic_name(got->rkt) : "from Kafka", rd_kafka_message_errstr(got),
                  denied ? "; grant the ACLs that docs/operations.md lists" : "");
        return READ_FAILED;
    }
    *message =
        (Message){.stream = stream_of(reader, got->rkt), .partition = got->partition, .offset = got->offset};
    if (got->err)
        return READ_END;
    message->key = (Text){got->key, got->key_len};
    message->payload = (Text){got->payload, got->len};
    message->timestamp_ms = rd_kafka_message_timestamp(got, NULL);
    return READ_MESSAGE;
}

static bool visit_until_ends(TopicReader *reader, const Spans *spans, size_t unfinished,
                             MessageVisitor *visit, void *context, Error *error)
{
    static const double patience_seconds = 15;
    bool *finished = NEW(bool, spans->count);
    bool ok = true;
    while (ok && unfinished) {
        Message message;
        ReadResult result = topic_reader_next(reader, patience_seconds, &message, error);
        ok = result != READ_FAILED && (result != READ_NOTHING || fail(error, "the broker stopped answering"));
        if (!ok || finished[message.partition])
            continue;
        int64_t end = spans->at[message.partition].end;
        if (result == READ_MESSAGE && message.offset < end)
            ok = visit(context, &message, error);
        finished[message.partition] = message.offset + (result == READ_MESSAGE) >= end;
        unfinished -= finished[message.partition];
    }
    free(finished);
    return ok;
}

bool topic_read(const Settings *settings, Stream stream, const Spans *spans, MessageVisitor *visit,
                void *context, Error *error)
{
    LIST(Place) places = {0};
    for (size_t i = 0; i < spans->count; i++)
        if (spans->at[i].start < spans->at[i].end)
            LIST_ADD(&places, (Place){stream, (int)i, spans->at[i].start});
    TopicReader *reader = places.count ? topic_reader_new(settings, places.at, places.count, error) : NULL;
    bool ok =
        !places.count || (reader && visit_until_ends(reader, spans, places.count, visit, context, error));
    topic_reader_free(reader);
    free(places.at);
    return ok;
}
