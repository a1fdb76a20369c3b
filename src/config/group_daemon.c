#include "setting.h"

static const Setting table[] = {
    {"kafka.*", SETTING_FAMILY, FIELD(daemon.kafka), "bootstrap.servers = localhost:9092",
     "Any property of librdkafka, passed to it as is: the brokers, TLS, SASL."},
    {"secrets.*", SETTING_FAMILY, FIELD(daemon.secrets), "kafka.sasl.password = /etc/rbnsd/kafka-password",
     "Any kafka or http setting, and the file that holds its value. Under systemd, a relative name is that "
     "of "
     "a credential (LoadCredential=)."},

    {"topics.prefix", SETTING_TEXT, FIELD(daemon.topic_prefix), "rbnsd",
     "What the name of each topic starts with."},
    {"topics.events", SETTING_TEXT, FIELD(daemon.events_topic), "", "The input topic, if not PREFIX.events."},
    {"topics.format", SETTING_CHOICE, FIELD(daemon.format), "msgpack",
     "How output is written. Input may be in either format.", .choices = "msgpack, json"},
    {"topics.partitions", SETTING_INTEGER, FIELD(daemon.partitions), "12",
     "Partitions of each topic that rbnsd creates, where order allows more than one.", 1, 10000},
    {"topics.replicas", SETTING_INTEGER, FIELD(daemon.replicas), "",
     "The replication factor of topics that rbnsd creates. Unset: the broker's default.", 1, 100},

    {"store.path", SETTING_TEXT, FIELD(daemon.store_path), "/var/lib/rbnsd",
     "The LMDB folder. It must be on a local file system."},
    {"store.max_gib", SETTING_INTEGER, FIELD(daemon.store_max_gib), "1024",
     "The size that the store may grow to. It reserves address space, not disk or memory.", 1, 65536},
    {"store.outbox_max_mib", SETTING_INTEGER, FIELD(daemon.outbox_max_mib), "256",
     "Work pauses while this much output waits to be published.", 1, 65536},

    {"valuation.close", SETTING_CHOICE, FIELD(daemon.close), "events",
     "What closes a quarter. events: the wall clock and the events of several claims are past its end and "
     "the "
     "grace days. clock: the wall clock alone is. manual: only `rbnsd close`, which suits history that is "
     "still being produced.",
     .choices = "events, clock, manual"},
    {"valuation.grace_days", SETTING_INTEGER, FIELD(daemon.grace_days), "5",
     "Days after a quarter's end that are left for its last events to arrive.", 0, 365},
    {"valuation.close_claims", SETTING_INTEGER, FIELD(daemon.close_claims), "3",
     "Under close = events, how many claims must have a later event, so that one mistyped date closes "
     "nothing.",
     1, 1000},
    {"valuation.history", SETTING_INTEGER, FIELD(daemon.history_quarters), "4",
     "How many past quarters a first start values.", 1, 400},
    {"model.pin", SETTING_TEXT, FIELD(daemon.pinned_model), "",
     "The id of a stored model (see `rbnsd models`) to use at each valuation instead of retraining."},

    {"log.level", SETTING_CHOICE, FIELD(daemon.log_level), "info", "How much is logged.",
     .choices = "error, warning, info, debug"},
};

bool check_kafka_name(const char *setting, const char *name, Error *error)
{
    enum { LONGEST = 230 }; // Kafka allows 249, and a prefix needs room for its endings
    static const char legal[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._-";
    if (strlen(name) > LONGEST || name[strspn(name, legal)])
        return fail_input(error, "%s: Kafka takes up to %d letters, digits, dots, hyphens and underscores",
                          setting, LONGEST);
    return true;
}

static bool check(const Settings *settings, Error *error)
{
    for (size_t i = 0; i < settings->daemon.secrets.count; i++) {
        SettingEntry secret = settings->daemon.secrets.at[i];
        Text name = text_of(secret.name);
        if (!setting_find(name) || !(text_starts_with(name, "kafka.") || text_starts_with(name, "http.")))
            return fail_input(error, "%s: secrets.%s names no kafka or http setting", secret.place,
                              secret.name);
    }
    return check_kafka_name("topics.prefix", settings->daemon.topic_prefix, error) &&
           check_kafka_name("topics.events", settings->daemon.events_topic, error);
}

const SettingGroup daemon_settings = {table, COUNT_OF(table), SCOPE_LOCAL, check};
