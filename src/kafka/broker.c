#include "client.h"

#include "rbnsd/log.h"

struct Broker {
    Client client;
    Client scout; // opened when first needed
};

Broker *broker_new(const Settings *settings, Error *error)
{
    Broker *broker = NEW(Broker, 1);
    if (client_open(&broker->client, settings, ROLE_READER, error))
        return broker;
    free(broker);
    return NULL;
}

void broker_free(Broker *broker)
{
    if (!broker)
        return;
    client_close(&broker->client);
    client_close(&broker->scout);
    free(broker);
}

static bool count_partitions(Client *client, Stream stream, int *count, Error *error)
{
    rd_kafka_topic_t *topic = rd_kafka_topic_new(client->handle, client->names[stream].at, NULL);
    const rd_kafka_metadata_t *metadata = NULL;
    rd_kafka_resp_err_t code =
        topic ? rd_kafka_metadata(client->handle, 0, topic, &metadata, REQUEST_MS) : rd_kafka_last_error();
    *count = 0;
    if (!code && metadata) {
        code = metadata->topic_cnt == 1 ? metadata->topics[0].err : RD_KAFKA_RESP_ERR__BAD_MSG;
        *count = code ? 0 : metadata->topics[0].partition_cnt;
        rd_kafka_metadata_destroy(metadata);
        (void)rd_kafka_poll(client->handle, 0);
        client->trouble[0] = 0; // it is over
    }
    if (topic)
        rd_kafka_topic_destroy(topic);
    return !code || code == RD_KAFKA_RESP_ERR_UNKNOWN_TOPIC_OR_PART ||
           client_fail(client, code, "look up", stream, error);
}

static rd_kafka_resp_err_t set_retention(rd_kafka_NewTopic_t *topic, Stream stream)
{
    static const struct {
        unsigned streams;
        const char *name, *value;
    } policies[] = {
        {1 << STREAM_EVENTS | 1 << STREAM_VALUATIONS | 1 << STREAM_CONTROL, "retention.ms", "-1"},
        {1 << STREAM_RESERVES | 1 << STREAM_STATE | 1 << STREAM_BOARD, "cleanup.policy", "compact"},
        {1 << STREAM_MEMBERS, "retention.ms", "3600000"},
        // Only a segment that has ended is compacted or dropped.
        {1 << STREAM_STATE | 1 << STREAM_BOARD | 1 << STREAM_MEMBERS, "segment.ms", "3600000"},
    };
    rd_kafka_resp_err_t code = RD_KAFKA_RESP_ERR_NO_ERROR;
    for (size_t i = 0; i < COUNT_OF(policies) && !code; i++)
        if (policies[i].streams & 1U << stream)
            code = rd_kafka_NewTopic_set_config(topic, policies[i].name, policies[i].value);
    return code;
}

static rd_kafka_resp_err_t await_creation(rd_kafka_queue_t *queue)
{
    rd_kafka_event_t *event = rd_kafka_queue_poll(queue, -1); // the request has a time limit of its own
    if (!event)
        return RD_KAFKA_RESP_ERR__TIMED_OUT;
    rd_kafka_resp_err_t code = rd_kafka_event_error(event);
    size_t count = 0;
    const rd_kafka_topic_result_t **results =
        code ? NULL : rd_kafka_CreateTopics_result_topics(rd_kafka_event_CreateTopics_result(event), &count);
    if (count)
        code = rd_kafka_topic_result_error(results[0]);
    rd_kafka_event_destroy(event);
    return code;
}

static bool create_topic(Client *client, Stream stream, Error *error)
{
    const DaemonSettings *settings = &client->settings->daemon;
    char cause[256];
    int partitions = has_one_partition(stream) ? 1 : settings->partitions;
    rd_kafka_NewTopic_t *topic =
        rd_kafka_NewTopic_new(client->names[stream].at, partitions,
                              settings->replicas ? settings->replicas : -1, cause, sizeof cause);
    if (!topic)
        return fail_input(error, "cannot create %s: %s", client->names[stream].at, cause);
    rd_kafka_AdminOptions_t *options =
        rd_kafka_AdminOptions_new(client->handle, RD_KAFKA_ADMIN_OP_CREATETOPICS);
    rd_kafka_queue_t *queue = rd_kafka_queue_new(client->handle);
    rd_kafka_resp_err_t code = set_retention(topic, stream);
    code =
        code ? code : rd_kafka_AdminOptions_set_request_timeout(options, 5 * REQUEST_MS, cause, sizeof cause);
    if (!code) {
        rd_kafka_CreateTopics(client->handle, &topic, 1, options, queue);
        code = await_creation(queue);
    }
    rd_kafka_queue_destroy(queue);
    rd_kafka_AdminOptions_destroy(options);
    rd_kafka_NewTopic_destroy(topic);
    if (!code)
        log_info("created the topic %s", client->names[stream].at);
    return !code || code == RD_KAFKA_RESP_ERR_TOPIC_ALREADY_EXISTS ||
           client_fail(client, code, "create", stream, error);
}

bool broker_ensure_topic(Broker *broker, Stream stream, Error *error)
{
    enum { LOOKS = 100 };
    int partitions = 0;
    if (!count_partitions(&broker->client, stream, &partitions, error))
        return false;
    if (partitions)
        return true;
    if (!create_topic(&broker->client, stream, error))
        return false;
    Spans spans = {0};
    bool ready = false;
    for (int look = 0; look < LOOKS && !ready; look++) { // until each partition has a leader
        clock_sleep(look ? 0.05 : 0);
        ready = broker_spans(broker, stream, &spans, error) &&
                (spans.count ||
                 fail(error, "%s was created, and is not there yet", broker->client.names[stream].at));
    }
    free(spans.at);
    return ready;
}

// Asked for the offset at these two times, a broker gives the start and the end.
static bool find_edge(Client *client, Stream stream, int64_t edge, Spans *spans, Error *error)
{
    rd_kafka_topic_partition_list_t *list = rd_kafka_topic_partition_list_new((int)spans->count);
    for (size_t i = 0; i < spans->count; i++)
        rd_kafka_topic_partition_list_add(list, client->names[stream].at, (int32_t)i)->offset = edge;
    rd_kafka_resp_err_t code = rd_kafka_offsets_for_times(client->handle, list, REQUEST_MS);
    for (const rd_kafka_topic_partition_t *found = list->elems; !code && found < list->elems + list->cnt;
         found++) {
        code = found->err;
        if (!code && found->offset < 0)
            code = RD_KAFKA_RESP_ERR_LEADER_NOT_AVAILABLE;
        Span *span = &spans->at[found->partition];
        *(edge == RD_KAFKA_OFFSET_END ? &span->end : &span->start) = found->offset;
    }
    rd_kafka_topic_partition_list_destroy(list);
    return !code || client_fail(client, code, "find the offsets of", stream, error);
}

bool broker_spans(Broker *broker, Stream stream, Spans *spans, Error *error)
{
    int partitions = 0;
    if (!count_partitions(&broker->client, stream, &partitions, error))
        return false;
    spans->count = (size_t)(has_one_partition(stream) ? MIN(partitions, 1) : partitions);
    LIST_RESERVE(spans, spans->count + 1);
    return !partitions || (find_edge(&broker->client, stream, RD_KAFKA_OFFSET_BEGINNING, spans, error) &&
                           find_edge(&broker->client, stream, RD_KAFKA_OFFSET_END, spans, error));
}

static bool has_reached(const Spans *spans, const Spans *goal)
{
    for (size_t i = 0; i < MIN(spans->count, goal->count); i++)
        if (spans->at[i].end < goal->at[i].end)
            return false;
    return true;
}

bool broker_settled_spans(Broker *broker, Stream stream, Spans *spans, Error *error)
{
    static const double patience_seconds = 3;
    Client *client = &broker->client;
    if (!(broker->scout.handle || client_open(&broker->scout, client->settings, ROLE_SCOUT, error)) ||
        !broker_spans(broker, stream, spans, error))
        return false;
    Spans written = {NEW(Span, spans->count), spans->count};
    bool ok = !spans->count || find_edge(&broker->scout, stream, RD_KAFKA_OFFSET_END, &written, error);
    double deadline = clock_seconds() + patience_seconds;
    for (double pause_seconds = 0.005; ok && !has_reached(spans, &written); pause_seconds *= 1.2) {
        clock_sleep(pause_seconds);
        ok = clock_seconds() < deadline
                 ? find_edge(client, stream, RD_KAFKA_OFFSET_END, spans, error)
                 : fail(error, "a transaction on %s is still open", client->names[stream].at);
    }
    free(written.at);
    return ok;
}

int partition_of(Partitioner partitioner, Text key, int partitions)
{
    return (partitioner == PARTITIONER_MURMUR2
                ? rd_kafka_msg_partitioner_murmur2
                : rd_kafka_msg_partitioner_consistent)(NULL, key.at, key.size, partitions, NULL, NULL);
}
