#pragma once

#include "rbnsd/kafka.h"

#include <librdkafka/rdkafka.h>

enum { REQUEST_MS = 3000 };

typedef enum { ROLE_READER, ROLE_SENDER, ROLE_PUBLISHER } Role;

// It must stay at one address, as librdkafka calls back with it.
typedef struct {
    rd_kafka_t *handle;
    const Settings *settings;
    TopicName names[STREAMS];
    char trouble[512];               // the last that librdkafka reported
    rd_kafka_resp_err_t undelivered; // the first message that failed
} Client;

MUST_CHECK bool client_open(Client *client, const Settings *settings, Role role, Error *error);
void client_close(Client *client);
// Says what failed and why, as an error of the kind that the code deserves. Returns false.
bool client_fail(Client *client, rd_kafka_resp_err_t code, const char *action, Stream stream, Error *error);

// Where order matters across keys, or there is little to order.
static inline bool has_one_partition(Stream stream)
{
    return stream == STREAM_VALUATIONS || stream == STREAM_CONTROL || stream == STREAM_STATE;
}
