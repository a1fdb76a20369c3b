// The only way to librdkafka. An ERROR_FAILURE here is worth trying again: the broker did not answer, or not
// yet. An ERROR_INPUT needs an operator. Each client is for one thread, and borrows its settings.
#pragma once

#include "rbnsd/outbox.h"

MUST_CHECK bool kafka_check_settings(const Settings *settings, Error *error); // and warns of known traps
const char *kafka_version(void);

typedef struct {
    char at[256];
} TopicName;

TopicName topic_name(const Settings *settings, Stream stream);

// The offsets that a `read_committed` consumer can read of each partition: from `start`, up to before `end`.
typedef struct {
    int64_t start, end;
} Span;

typedef LIST(Span) Spans; // by partition; none if the topic is missing

typedef struct Broker Broker;

MUST_CHECK Broker *broker_new(const Settings *settings, Error *error);
void broker_free(Broker *broker);
MUST_CHECK bool broker_ensure_topic(Broker *broker, Stream stream, Error *error); // creates it if need be
MUST_CHECK bool broker_spans(Broker *broker, Stream stream, Spans *spans, Error *error);
// The same, once the transactions that are open now have ended. Until then, one that another member has left
// open hides all that was committed after its first message.
MUST_CHECK bool broker_settled_spans(Broker *broker, Stream stream, Spans *spans, Error *error);

typedef enum { PARTITIONER_MURMUR2, PARTITIONER_CRC32, PARTITIONERS } Partitioner; // Java's, librdkafka's

int partition_of(Partitioner partitioner, Text key, int partitions);

typedef struct {
    Stream stream;
    int partition;
    int64_t offset;
} Place;

typedef enum {
    READ_NOTHING,
    READ_MESSAGE,
    READ_END, // of the message's partition, for now; its offset is the next to be read
    READ_FAILED,
} ReadResult;

typedef struct TopicReader TopicReader;

MUST_CHECK TopicReader *topic_reader_new(const Settings *settings, const Place *from, size_t count,
                                         Error *error);
void topic_reader_free(TopicReader *reader);
// The message lasts until the next call.
ReadResult topic_reader_next(TopicReader *reader, double wait_seconds, Message *message, Error *error);

// Visits what the spans hold.
MUST_CHECK bool topic_read(const Settings *settings, Stream stream, const Spans *spans, MessageVisitor *visit,
                           void *context, Error *error);
// The last progress marker that was committed; no bytes if there is none.
MUST_CHECK bool marker_fetch(const Settings *settings, Broker *broker, const EnginePost *post, Buffer *marker,
                             Error *error);

// A place in the consumer group of `cluster.group`, which deals out the input partitions. It reads nothing.
typedef struct Membership Membership;

// The right to publish for a partition, until the group takes it away. Any thread may use one.
typedef struct {
    Membership *membership;
    int partition;
    uint64_t term; // 0 if the partition is another's
} Lease;

MUST_CHECK Membership *membership_new(const Settings *settings, const char *name, int partitions,
                                      Error *error);
void membership_free(Membership *membership); // its place is kept for `cluster.failover_seconds`
// Call it often. `*expelled` is set if the group has given this member up for dead.
MUST_CHECK bool membership_attend(Membership *membership, double wait_seconds, bool *expelled, Error *error);
// One that was given up waits for this, since its return would shut out any that has taken its name.
void membership_rejoin(Membership *membership);
Lease membership_lease(Membership *membership, int partition);
bool lease_is_held(const Lease *lease);

typedef struct Sender Sender;

MUST_CHECK Sender *sender_new(const Settings *settings, bool transactional, Error *error);
// Each of its transactions also commits an offset of this input for the group, which the broker refuses to a
// member that has been replaced.
void sender_bind(Sender *sender, const Lease *lease, Stream input);
void sender_free(Sender *sender); // drops what was not delivered
MUST_CHECK bool sender_send(Sender *sender, Stream stream, Text key, Text payload, Error *error);
MUST_CHECK bool sender_flush(Sender *sender, Error *error);
// Ends any transaction of an earlier run, and shuts that run out. Call it again after an ERROR_FAILURE.
MUST_CHECK bool sender_take_over(Sender *sender, Error *error);
// In one transaction. After a failure, free the sender: only the marker can tell whether it was committed.
MUST_CHECK bool sender_publish(Sender *sender, const Parcel *parcel, uint64_t *count, Error *error);

// librdkafka's in-process broker, with every topic made. It keeps only the last 5 MiB of a partition, and
// cannot hide an aborted transaction.
typedef struct EmbeddedBroker EmbeddedBroker;

MUST_CHECK EmbeddedBroker *embedded_broker_start(const Settings *settings, Error *error);
const char *embedded_broker_address(const EmbeddedBroker *broker);
void embedded_broker_stop(EmbeddedBroker *broker);
