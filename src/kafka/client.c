#include "client.h"

#include "rbnsd/log.h"

#include <pthread.h>
#include <stdio.h>
#include <time.h>

enum {
    READERS = 1 << ROLE_READER,
    MEMBERS = 1 << ROLE_MEMBER,
    CONSUMERS = READERS | MEMBERS | 1 << ROLE_SCOUT,
    PUBLISHERS = 1 << ROLE_PUBLISHER,
    WRITERS = 1 << ROLE_SENDER | PUBLISHERS,
    EVERYONE = CONSUMERS | WRITERS,
};

typedef struct {
    const char *name, *value;
    unsigned roles;
    bool fixed; // a guarantee rests on it, so kafka.* does not change it
} Property;

static const Property properties[] = {
    {"bootstrap.servers", "localhost:9092", EVERYONE},
    {"client.id", "rbnsd", EVERYONE},
    {"reconnect.backoff.max.ms", "1000", EVERYONE},
    {"socket.nagle.disable", "true", EVERYONE},
    {"allow.auto.create.topics", "false", EVERYONE,
     true}, // the broker's defaults would lose events in a week
    // Under load, a fetch every 10 ms costs the broker and the disk far less than one for each write.
    {"fetch.wait.max.ms", "10", READERS},
    {"fetch.min.bytes", "65536", READERS},
    {"queued.min.messages", "50000", READERS},
    {"queued.max.messages.kbytes", "32768", READERS},
    // In a backlog, a fetch is then a long run of one partition, with many events of each claim.
    {"fetch.max.bytes", "1048576", READERS},
    // Asked again at once, a deleted topic shows as missing or short before a new one can take its place.
    {"fetch.error.backoff.ms", "10", READERS},
    {"topic.metadata.refresh.fast.interval.ms", "10", READERS},
    {"enable.auto.offset.store", "false", READERS},
    {"isolation.level", "read_committed", READERS, true},
    {"auto.offset.reset", "error", READERS, true},
    {"enable.auto.commit", "false", CONSUMERS, true}, // offsets live in the store
    {"partition.assignment.strategy", "cooperative-sticky", MEMBERS, true},
    {"heartbeat.interval.ms", "500", MEMBERS}, // a member learns of a rebalance at its next
    {"max.poll.interval.ms", "3600000", MEMBERS},
    {"enable.partition.eof", "true", READERS, true},
    {"partitioner", "murmur2_random", WRITERS}, // as Java's producers do
    {"message.max.bytes", "1100000", WRITERS},  // an event may have 1 MiB
    {"compression.type", "lz4", WRITERS},
    {"queue.buffering.max.messages", "500000", WRITERS},
    {"retry.backoff.ms", "20", WRITERS},
    {"message.timeout.ms", "30000", 1 << ROLE_SENDER},
    {"enable.idempotence", "true", WRITERS, true},
};

// A member of a group has a reader for each partition.
static const Property frugal[] = {
    {"fetch.wait.max.ms", "100"},
    {"fetch.min.bytes", "1"},
    {"queued.min.messages", "12500"},
    {"max.partition.fetch.bytes", "262144"},
};

const char *kafka_version(void)
{
    return rd_kafka_version_str();
}

TopicName topic_name(const Settings *settings, Stream stream)
{
    TopicName name;
    if (stream == STREAM_EVENTS && settings->daemon.events_topic[0])
        (void)snprintf(name.at, sizeof name.at, "%s", settings->daemon.events_topic);
    else
        (void)snprintf(name.at, sizeof name.at, "%s.%s", settings->daemon.topic_prefix, stream_name(stream));
    return name;
}

static void on_log(const rd_kafka_t *handle, int level, const char *facility, const char *text)
{
    enum { SYSLOG_DEBUG = 7 };
    (void)handle;
    // Trouble is reported once, by whoever it holds up. Lines at this level were asked for with kafka.debug.
    log_line(level == SYSLOG_DEBUG ? LOG_LEVEL_INFO : LOG_LEVEL_DEBUG, "librdkafka: %s: %s", facility, text);
}

static void on_error(rd_kafka_t *handle, int code, const char *reason, void *context)
{
    (void)handle;
    Client *client = context;
    client->lost_partition |= code == RD_KAFKA_RESP_ERR__UNKNOWN_PARTITION ||
                              code == RD_KAFKA_RESP_ERR__UNKNOWN_TOPIC ||
                              code == RD_KAFKA_RESP_ERR_UNKNOWN_TOPIC_OR_PART;
    if (code != RD_KAFKA_RESP_ERR__ALL_BROKERS_DOWN) // it follows the one that gives the cause
        (void)snprintf(client->trouble, sizeof client->trouble, "%s", reason);
}

static void on_delivery(rd_kafka_t *handle, const rd_kafka_message_t *message, void *context)
{
    (void)handle;
    Client *client = context;
    if (!client->undelivered)
        client->undelivered = message->err;
}

static bool set(rd_kafka_conf_t *conf, const char *name, const char *value, const char *place, Error *error)
{
    char cause[512];
    return rd_kafka_conf_set(conf, name, value, cause, sizeof cause) == RD_KAFKA_CONF_OK ||
           fail_input(error, "%s: kafka.%s: %s", place, name, cause);
}

static bool set_properties(rd_kafka_conf_t *conf, Role role, bool fixed, Error *error)
{
    for (const Property *property = properties; property < properties + COUNT_OF(properties); property++)
        if (property->fixed == fixed && (property->roles & 1U << role) &&
            !set(conf, property->name, property->value, "rbnsd", error))
            return false;
    return true;
}

// A reader takes messages of any size, but librdkafka would refuse fetches smaller than message.max.bytes.
static bool concerns(Role role, const char *name)
{
    return (role == ROLE_PUBLISHER || strcmp(name, "transactional.id") != 0) &&
           (role != ROLE_READER || strcmp(name, "message.max.bytes") != 0);
}

static rd_kafka_conf_t *configure(const Settings *settings, Role role, Error *error)
{
    rd_kafka_conf_t *conf = rd_kafka_conf_new();
    bool ok = set_properties(conf, role, false, error) &&
              (role == ROLE_SENDER || set(conf, role == ROLE_PUBLISHER ? "transactional.id" : "group.id",
                                          settings->daemon.topic_prefix, "topics.prefix", error));
    for (size_t i = 0; role == ROLE_READER && settings->cluster.group[0] && i < COUNT_OF(frugal); i++)
        ok = ok && set(conf, frugal[i].name, frugal[i].value, "rbnsd", error);
    for (size_t i = 0; ok && i < settings->daemon.kafka.count; i++) {
        SettingEntry given = settings->daemon.kafka.at[i];
        if (concerns(role, given.name))
            ok = set(conf, given.name, given.value, given.place, error);
    }
    if (ok && set_properties(conf, role, true, error) &&
        (role != ROLE_SCOUT || set(conf, "isolation.level", "read_uncommitted", "rbnsd", error)))
        return conf;
    rd_kafka_conf_destroy(conf);
    return NULL;
}

static void warn_of_traps(SettingFamily given)
{
    enum { SCRAM_REPAIRED = 0x02060100 };
    for (const Property *property = properties; property < properties + COUNT_OF(properties); property++) {
        const SettingEntry *entry = family_find(given, property->name);
        if (entry && property->fixed && strcmp(entry->value, property->value) != 0)
            log_warning("%s: kafka.%s stays at %s, so that nothing is lost or repeated", entry->place,
                        entry->name, property->value);
    }
    for (size_t i = 0; i < given.count; i++)
        if (text_starts_with(text_of(given.at[i].name), "sasl.mechanism") &&
            strstr(given.at[i].value, "SCRAM") && rd_kafka_version() < SCRAM_REPAIRED)
            log_warning(
                "librdkafka %s is too old for SCRAM with Kafka 4, which will answer as if the password were "
                "wrong; 2.6.1 repairs it. PLAIN over TLS and client certificates work",
                kafka_version());
}

bool kafka_check_settings(const Settings *settings, Error *error)
{
    for (Stream stream = STREAM_RESERVES; stream < STREAMS; stream++)
        if (strcmp(topic_name(settings, stream).at, settings->daemon.events_topic) == 0)
            return fail_input(error, "topics.events: %s is one of rbnsd's own topics",
                              settings->daemon.events_topic);
    rd_kafka_conf_t *conf = configure(settings, ROLE_PUBLISHER, error);
    if (!conf)
        return false;
    rd_kafka_conf_destroy(conf);
    warn_of_traps(settings->daemon.kafka);
    return true;
}

bool client_open(Client *client, const Settings *settings, Role role, Error *error)
{
    *client = (Client){.settings = settings};
    for (Stream stream = 0; stream < STREAMS; stream++)
        client->names[stream] = topic_name(settings, stream);
    rd_kafka_conf_t *conf = configure(settings, role, error);
    if (!conf)
        return false;
    rd_kafka_conf_set_opaque(conf, client);
    rd_kafka_conf_set_log_cb(conf, on_log);
    rd_kafka_conf_set_error_cb(conf, on_error);
    if (WRITERS & 1U << role) // without reports to wake it, a commit looks only every 10 ms
        rd_kafka_conf_set_dr_msg_cb(conf, on_delivery);
    if (role == ROLE_MEMBER)
        rd_kafka_conf_set_rebalance_cb(conf, membership_rebalance);
    char cause[512];
    client->handle = rd_kafka_new(CONSUMERS & 1U << role ? RD_KAFKA_CONSUMER : RD_KAFKA_PRODUCER, conf, cause,
                                  sizeof cause);
    if (!client->handle)
        rd_kafka_conf_destroy(conf);
    return client->handle || fail_input(error, "the kafka settings: %s", cause);
}

// A group keeps a static member's place, so there is no leave to wait for.
static void *destroy(void *handle)
{
    rd_kafka_destroy_flags(handle, RD_KAFKA_DESTROY_F_NO_CONSUMER_CLOSE);
    return NULL;
}

void client_close(Client *client)
{
    if (client->handle)
        (void)destroy(client->handle);
    client->handle = NULL;
}

void client_close_or_abandon(Client *client)
{
    enum { PATIENCE_SECONDS = 3 };
    if (!client->handle)
        return;
    if (client->lost_partition) { // it would hang for certain, so it is only kept from fetching
        (void)rd_kafka_assign(client->handle, NULL);
        client->handle = NULL;
        return;
    }
    pthread_t closer;
    struct timespec deadline;
    if (clock_gettime(CLOCK_REALTIME, &deadline) != 0 ||
        pthread_create(&closer, NULL, destroy, client->handle) != 0) {
        client_close(client);
        return;
    }
    client->handle = NULL;
    deadline.tv_sec += PATIENCE_SECONDS;
    if (pthread_timedjoin_np(closer, NULL, &deadline) != 0)
        (void)pthread_detach(closer);
}

static const char *cure_for(rd_kafka_resp_err_t code)
{
    switch (code) {
    case RD_KAFKA_RESP_ERR_TOPIC_AUTHORIZATION_FAILED:
    case RD_KAFKA_RESP_ERR_GROUP_AUTHORIZATION_FAILED:
    case RD_KAFKA_RESP_ERR_CLUSTER_AUTHORIZATION_FAILED:
    case RD_KAFKA_RESP_ERR_TRANSACTIONAL_ID_AUTHORIZATION_FAILED:
        return "grant the ACLs that docs/operations.md lists";
    case RD_KAFKA_RESP_ERR_MSG_SIZE_TOO_LARGE:
        return "raise the topic's max.message.bytes, and kafka.message.max.bytes";
    case RD_KAFKA_RESP_ERR_INVALID_TRANSACTION_TIMEOUT:
        return "lower kafka.transaction.timeout.ms";
    case RD_KAFKA_RESP_ERR_INVALID_SESSION_TIMEOUT:
        return "set cluster.failover_seconds within the broker's group.min.session.timeout.ms and its "
               "maximum";
    case RD_KAFKA_RESP_ERR_FENCED_INSTANCE_ID:
        return "another member has this one's name; give each its own cluster.name, or its own store";
    case RD_KAFKA_RESP_ERR_INCONSISTENT_GROUP_PROTOCOL:
        return "another application uses this consumer group; change cluster.group";
    case RD_KAFKA_RESP_ERR_INVALID_REPLICATION_FACTOR:
    case RD_KAFKA_RESP_ERR_INVALID_PARTITIONS:
    case RD_KAFKA_RESP_ERR_INVALID_CONFIG:
    case RD_KAFKA_RESP_ERR_POLICY_VIOLATION:
        return "change topics.replicas or topics.partitions, or create the topic yourself";
    case RD_KAFKA_RESP_ERR_TOPIC_EXCEPTION:
        return "change topics.prefix";
    case RD_KAFKA_RESP_ERR_INVALID_RECORD:
        return "a compacted topic refuses messages with no key; compact only reserves and state";
    default:
        return NULL;
    }
}

bool client_fail(Client *client, rd_kafka_resp_err_t code, const char *action, Stream stream, Error *error)
{
    (void)rd_kafka_poll(client->handle, 0); // collects the trouble
    const char *cure = cure_for(code);
    const char *detail = cure && stream != STREAMS ? "" : client->trouble; // a transaction's names the topic
    error_set(error, cure ? ERROR_INPUT : ERROR_FAILURE, "", "cannot %s %s: %s%s%s%s%s", action,
              stream == STREAMS ? "Kafka" : client->names[stream].at, rd_kafka_err2str(code),
              detail[0] ? "; " : "", detail, cure ? "; " : "", cure ? cure : "");
    return false;
}
