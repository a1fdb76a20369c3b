#include "client.h"

#include "rbnsd/log.h"

#include <stdio.h>

struct Membership {
    Client client; // first, so that a callback can find the rest
    Settings *settings;
    int partitions;
    _Atomic uint64_t *terms; // of each partition's lease, or 0
    uint64_t last_term;
    bool expelled;
    rd_kafka_topic_partition_list_t *lost; // until these are given up, it does not join again
    rd_kafka_resp_err_t refusal;           // of librdkafka, to follow a rebalance
};

static bool set_identity(Settings *settings, const char *name, Error *error)
{
    char timeout[16];
    (void)snprintf(timeout, sizeof timeout, "%d", 1000 * settings->cluster.failover_seconds);
    const char *const properties[][2] = {{"kafka.group.id", settings->cluster.group},
                                         {"kafka.group.instance.id", name},
                                         {"kafka.session.timeout.ms", timeout}};
    for (size_t i = 0; i < COUNT_OF(properties); i++)
        if (!settings_set(settings, text_of(properties[i][0]), text_of(properties[i][1]), "cluster", error))
            return false;
    return true;
}

static bool subscribe(Client *client, Error *error)
{
    rd_kafka_topic_partition_list_t *topics = rd_kafka_topic_partition_list_new(1);
    rd_kafka_topic_partition_list_add(topics, client->names[STREAM_EVENTS].at, RD_KAFKA_PARTITION_UA);
    rd_kafka_resp_err_t code = rd_kafka_poll_set_consumer(client->handle);
    code = code ? code : rd_kafka_subscribe(client->handle, topics);
    rd_kafka_topic_partition_list_destroy(topics);
    return !code || fail(error, "cannot join the group: %s", rd_kafka_err2str(code));
}

Membership *membership_new(const Settings *settings, const char *name, int partitions, Error *error)
{
    Membership *membership = NEW(Membership, 1);
    membership->settings = settings_copy(settings);
    membership->partitions = partitions;
    membership->terms = NEW(_Atomic uint64_t, (size_t)partitions);
    if (set_identity(membership->settings, name, error) &&
        client_open(&membership->client, membership->settings, ROLE_MEMBER, error) &&
        subscribe(&membership->client, error))
        return membership;
    membership_free(membership);
    return NULL;
}

void membership_free(Membership *membership)
{
    if (!membership)
        return;
    if (membership->lost)
        rd_kafka_topic_partition_list_destroy(membership->lost);
    client_close_or_abandon(&membership->client);
    settings_free(membership->settings);
    free((void *)membership->terms);
    free(membership);
}

static void note_refusal(Membership *membership, rd_kafka_error_t *result)
{
    if (!result)
        return;
    membership->refusal = rd_kafka_error_code(result);
    rd_kafka_error_destroy(result);
}

// A lease ends before the member joins again, so that no proof of a later generation can be had for it.
void membership_rebalance(rd_kafka_t *handle, rd_kafka_resp_err_t code, rd_kafka_topic_partition_list_t *list,
                          void *client)
{
    Membership *membership = client;
    bool gained = code == RD_KAFKA_RESP_ERR__ASSIGN_PARTITIONS;
    for (rd_kafka_topic_partition_t *item = list->elems; item < list->elems + list->cnt; item++) {
        item->offset = RD_KAFKA_OFFSET_END;
        if (item->partition < membership->partitions)
            membership->terms[item->partition] = gained ? ++membership->last_term : 0;
    }
    if (gained) {
        note_refusal(membership, rd_kafka_incremental_assign(handle, list));
        if (!membership->refusal) // each shard has a reader of its own
            membership->refusal = rd_kafka_pause_partitions(handle, list);
    } else if (rd_kafka_assignment_lost(handle) && !membership->lost) {
        membership->expelled = true;
        membership->lost = rd_kafka_topic_partition_list_copy(list);
    } else {
        note_refusal(membership, rd_kafka_incremental_unassign(handle, list));
    }
}

void membership_rejoin(Membership *membership)
{
    if (!membership->lost)
        return;
    note_refusal(membership, rd_kafka_incremental_unassign(membership->client.handle, membership->lost));
    rd_kafka_topic_partition_list_destroy(membership->lost);
    membership->lost = NULL;
}

bool membership_attend(Membership *membership, double wait_seconds, bool *expelled, Error *error)
{
    Client *client = &membership->client;
    rd_kafka_message_t *message = rd_kafka_consumer_poll(client->handle, (int)(1000 * wait_seconds));
    rd_kafka_resp_err_t code = message ? message->err : RD_KAFKA_RESP_ERR_NO_ERROR;
    if (message)
        rd_kafka_message_destroy(message);
    *expelled = membership->expelled;
    membership->expelled = false;
    rd_kafka_resp_err_t fatal = rd_kafka_fatal_error(client->handle, NULL, 0);
    fatal = fatal ? fatal : membership->refusal;
    if (!fatal && !code)
        return true;
    (void)client_fail(client, fatal ? fatal : code, "share", STREAM_EVENTS, error);
    log_debug("%s", error->message);
    return !fatal && error->kind != ERROR_INPUT; // librdkafka tries again
}

Lease membership_lease(Membership *membership, int partition)
{
    return (Lease){membership, partition, membership->terms[partition]};
}

bool lease_is_held(const Lease *lease)
{
    return lease->term && lease->membership->terms[lease->partition] == lease->term;
}

rd_kafka_consumer_group_metadata_t *lease_proof(const Lease *lease)
{
    rd_kafka_consumer_group_metadata_t *proof =
        rd_kafka_consumer_group_metadata(lease->membership->client.handle);
    if (!proof || lease_is_held(lease))
        return proof;
    rd_kafka_consumer_group_metadata_destroy(proof);
    return NULL;
}
