#include "client.h"

#include <librdkafka/rdkafka_mock.h>

struct EmbeddedBroker {
    rd_kafka_t *host;
    rd_kafka_mock_cluster_t *cluster;
};

static bool start(EmbeddedBroker *broker, const Settings *settings, Error *error)
{
    char cause[512];
    rd_kafka_conf_t *conf = rd_kafka_conf_new();
    rd_kafka_conf_set_log_cb(conf, NULL); // it would say that it has no broker to connect to
    broker->host = rd_kafka_new(RD_KAFKA_PRODUCER, conf, cause, sizeof cause);
    if (!broker->host) {
        rd_kafka_conf_destroy(conf);
        return fail(error, "cannot start the embedded broker: %s", cause);
    }
    broker->cluster = rd_kafka_mock_cluster_new(broker->host, 1);
    if (!broker->cluster)
        return fail(error, "the embedded broker cannot listen on the loopback address");
    for (Stream stream = 0; stream < SINGLE_STREAMS; stream++) {
        rd_kafka_resp_err_t code =
            rd_kafka_mock_topic_create(broker->cluster, topic_name(settings, stream).at,
                                       has_one_partition(stream) ? 1 : settings->daemon.partitions, 1);
        if (code)
            return fail(error, "cannot create %s: %s", topic_name(settings, stream).at,
                        rd_kafka_err2str(code));
    }
    return true;
}

EmbeddedBroker *embedded_broker_start(const Settings *settings, Error *error)
{
    EmbeddedBroker *broker = NEW(EmbeddedBroker, 1);
    if (start(broker, settings, error))
        return broker;
    embedded_broker_stop(broker);
    return NULL;
}

const char *embedded_broker_address(const EmbeddedBroker *broker)
{
    return rd_kafka_mock_cluster_bootstraps(broker->cluster);
}

void embedded_broker_stop(EmbeddedBroker *broker)
{
    if (broker && broker->cluster)
        rd_kafka_mock_cluster_destroy(broker->cluster);
    if (broker && broker->host)
        rd_kafka_destroy(broker->host);
    free(broker);
}
