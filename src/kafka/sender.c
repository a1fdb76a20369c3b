#include "client.h"

#include <stdio.h>

struct Sender {
    Client client;
    rd_kafka_topic_t *topics[STREAMS];
    Stream last_stream;
    Lease lease; // with no membership, unless it is bound
    Stream input;
};

Sender *sender_new(const Settings *settings, bool transactional, Error *error)
{
    Sender *sender = NEW(Sender, 1);
    if (client_open(&sender->client, settings, transactional ? ROLE_PUBLISHER : ROLE_SENDER, error))
        return sender;
    free(sender);
    return NULL;
}

void sender_bind(Sender *sender, const Lease *lease, Stream input)
{
    sender->lease = *lease;
    sender->input = input;
}

void sender_free(Sender *sender)
{
    if (!sender)
        return;
    (void)rd_kafka_purge(sender->client.handle, RD_KAFKA_PURGE_F_QUEUE | RD_KAFKA_PURGE_F_INFLIGHT);
    (void)rd_kafka_poll(sender->client.handle, 0);
    for (Stream stream = 0; stream < STREAMS; stream++)
        if (sender->topics[stream])
            rd_kafka_topic_destroy(sender->topics[stream]);
    client_close(&sender->client);
    free(sender);
}

// Asking for its metadata now spares the first message a wait for librdkafka's next round.
static bool open_topic(Sender *sender, Stream stream, Error *error)
{
    Client *client = &sender->client;
    const rd_kafka_metadata_t *metadata = NULL;
    sender->topics[stream] = rd_kafka_topic_new(client->handle, client->names[stream].at, NULL);
    rd_kafka_resp_err_t code =
        sender->topics[stream]
            ? rd_kafka_metadata(client->handle, 0, sender->topics[stream], &metadata, REQUEST_MS)
            : rd_kafka_last_error();
    if (metadata)
        rd_kafka_metadata_destroy(metadata);
    return !code || client_fail(client, code, "look up", stream, error);
}

static bool succeeded(Sender *sender, rd_kafka_error_t *result, const char *action, Error *error)
{
    if (!result)
        return true;
    Client *client = &sender->client;
    rd_kafka_resp_err_t code = rd_kafka_error_code(result);
    (void)snprintf(client->trouble, sizeof client->trouble, "%s", rd_kafka_error_string(result));
    rd_kafka_error_destroy(result);
    return client_fail(client, code, action, STREAMS, error);
}

bool sender_send(Sender *sender, Stream stream, Text key, Text payload, Error *error)
{
    enum { FULL_WAIT_MS = 20 };
    Client *client = &sender->client;
    if (!sender->topics[stream] && !open_topic(sender, stream, error))
        return false;
    sender->last_stream = stream;
    int32_t partition = has_one_partition(stream) ? 0 : RD_KAFKA_PARTITION_UA;
    while (rd_kafka_produce(sender->topics[stream], partition, RD_KAFKA_MSG_F_COPY, (void *)payload.at,
                            payload.size, key.at, key.size, NULL) != 0) {
        rd_kafka_resp_err_t code = rd_kafka_last_error();
        // That says only that the transaction is spoilt. An attempt to begin another is told why.
        if (code == RD_KAFKA_RESP_ERR__STATE &&
            !succeeded(sender, rd_kafka_begin_transaction(client->handle), "write to", error))
            return false;
        if (code != RD_KAFKA_RESP_ERR__QUEUE_FULL || client->undelivered) // messages time out, so this ends
            return client_fail(client, client->undelivered ? client->undelivered : code, "write to", stream,
                               error);
        (void)rd_kafka_poll(client->handle, FULL_WAIT_MS);
    }
    return true;
}

bool sender_flush(Sender *sender, Error *error)
{
    rd_kafka_resp_err_t code = rd_kafka_flush(sender->client.handle, -1);
    code = code ? code : sender->client.undelivered;
    return !code || client_fail(&sender->client, code, "write to", sender->last_stream, error);
}

static bool check_lease(const Sender *sender, Error *error)
{
    return !sender->lease.membership || lease_is_held(&sender->lease) ||
           fail(error, "the group has given the partition to another member");
}

static bool show_lease(Sender *sender, int64_t next_offset, Error *error)
{
    rd_kafka_t *handle = sender->client.handle;
    rd_kafka_consumer_group_metadata_t *proof = lease_proof(&sender->lease);
    rd_kafka_topic_partition_list_t *offsets = rd_kafka_topic_partition_list_new(1);
    rd_kafka_topic_partition_list_add(offsets, sender->client.names[sender->input].at,
                                      sender->lease.partition)
        ->offset = next_offset;
    bool ok = proof ? succeeded(sender, rd_kafka_send_offsets_to_transaction(handle, offsets, proof, -1),
                                "commit the group's offset to", error)
                    : fail(error, "the group has given the partition to another member");
    if (!ok) // an open transaction would hold up every reader
        (void)succeeded(sender, rd_kafka_abort_transaction(handle, REQUEST_MS), "abort on", &(Error){0});
    rd_kafka_topic_partition_list_destroy(offsets);
    if (proof)
        rd_kafka_consumer_group_metadata_destroy(proof);
    return ok;
}

bool sender_take_over(Sender *sender, Error *error)
{
    // Without a first connection, librdkafka looks for its coordinator only every half second.
    return (sender->topics[STREAM_STATE] || open_topic(sender, STREAM_STATE, error)) &&
           check_lease(sender, error) &&
           succeeded(sender, rd_kafka_init_transactions(sender->client.handle, 3 * REQUEST_MS),
                     "start transactions on", error);
}

// The outbox has no tombstones, so an empty message of the state topic stands for one.
static Text payload_of(const Message *message)
{
    return message->stream == STREAM_STATE && !message->payload.size ? (Text){0} : message->payload;
}

bool sender_publish(Sender *sender, const Parcel *parcel, uint64_t *count, Error *error)
{
    rd_kafka_t *handle = sender->client.handle;
    if (!check_lease(sender, error) ||
        !succeeded(sender, rd_kafka_begin_transaction(handle), "begin a transaction on", error))
        return false;
    Archive reading = archive_loading(buffer_text(&parcel->bytes), NULL);
    *count = 0;
    for (Message message; parcel_next(&reading, &message); *count += message.stream < STREAM_STATE)
        if (!sender_send(sender, message.stream, message.key, payload_of(&message), error))
            return false;
    if (reading.damaged)
        return fail_input(error, "the store's outbox is damaged. Restore a backup with `rbnsd restore`");
    bool ok = (!sender->lease.membership || show_lease(sender, parcel->next_offset, error)) &&
              succeeded(sender, rd_kafka_commit_transaction(handle, -1), "commit a transaction on", error);
    (void)rd_kafka_poll(handle, 0);
    return ok;
}
