#pragma once

#include "rbnsd/kafka.h"

#include <librdkafka/rdkafka.h>

enum { REQUEST_MS = 3000 };

// A scout sees past open transactions, and reads nothing.
typedef enum { ROLE_READER, ROLE_SENDER, ROLE_PUBLISHER, ROLE_SCOUT, ROLE_MEMBER } Role;

// It must stay at one address, as librdkafka calls back with it.
typedef struct {
    rd_kafka_t *handle;
    const Settings *settings;
    TopicName names[STREAMS];
    char trouble[512];               // the last that librdkafka reported
    rd_kafka_resp_err_t undelivered; // the first message that failed
    bool lost_partition;             // one that it was reading has been deleted
} Client;

MUST_CHECK bool client_open(Client *client, const Settings *settings, Role role, Error *error);
void client_close(Client *client);
// For a consumer, which librdkafka may never finish closing. It calls nothing back meanwhile.
void client_close_or_abandon(Client *client);
// Says what failed and why, as an error of the kind that the code deserves. Returns false.
bool client_fail(Client *client, rd_kafka_resp_err_t code, const char *action, Stream stream, Error *error);

// What shows the broker that the lease is held; NULL if it is not. The caller destroys it.
rd_kafka_consumer_group_metadata_t *lease_proof(const Lease *lease);
void membership_rebalance(rd_kafka_t *handle, rd_kafka_resp_err_t code, rd_kafka_topic_partition_list_t *list,
                          void *client);

// Where order matters across keys, or there is little to order.
static inline bool has_one_partition(Stream stream)
{
    return stream == STREAM_VALUATIONS || stream >= STREAM_CONTROL;
}
