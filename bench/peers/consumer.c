// A bare librdkafka consumer, which reads a topic and discards it. Times are those of CLOCK_MONOTONIC.
//
//     consumer BROKER TOPIC PARTITIONS COUNT...  prints "messages bytes time" on reaching each count
//     consumer BROKER TOPIC PARTITIONS           prints "partition offset time" for each message, until
//     SIGTERM
#include <librdkafka/rdkafka.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { BATCH = 1000, POLL_MS = 100 };

static volatile sig_atomic_t stopping;

static void stop(int signal_number)
{
    (void)signal_number;
    stopping = 1;
}

_Noreturn static void die(const char *cause)
{
    (void)fprintf(stderr, "consumer: %s\n", cause);
    exit(1);
}

static double now(void)
{
    struct timespec time;
    (void)clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

static rd_kafka_t *open_consumer(const char *broker, const char *topic, int partitions)
{
    // A full queue would pause fetching for up to a second, so it has room for all that is read.
    const char *const properties[][2] = {{"bootstrap.servers", broker},
                                         {"group.id", "bare"},
                                         {"enable.auto.commit", "false"},
                                         {"enable.auto.offset.store", "false"},
                                         {"isolation.level", "read_committed"},
                                         {"fetch.wait.max.ms", "100"},
                                         {"socket.nagle.disable", "true"},
                                         {"queued.min.messages", "10000000"},
                                         {"queued.max.messages.kbytes", "2000000"}};
    char cause[512];
    rd_kafka_conf_t *conf = rd_kafka_conf_new();
    for (size_t i = 0; i < sizeof properties / sizeof *properties; i++)
        if (rd_kafka_conf_set(conf, properties[i][0], properties[i][1], cause, sizeof cause))
            die(cause);
    rd_kafka_t *consumer = rd_kafka_new(RD_KAFKA_CONSUMER, conf, cause, sizeof cause);
    if (!consumer)
        die(cause);
    rd_kafka_topic_partition_list_t *list = rd_kafka_topic_partition_list_new(partitions);
    for (int partition = 0; partition < partitions; partition++)
        rd_kafka_topic_partition_list_add(list, topic, partition)->offset = RD_KAFKA_OFFSET_BEGINNING;
    rd_kafka_resp_err_t code = rd_kafka_assign(consumer, list);
    if (code)
        die(rd_kafka_err2str(code));
    rd_kafka_topic_partition_list_destroy(list);
    return consumer;
}

static void count(rd_kafka_t *consumer, char **marks)
{
    rd_kafka_queue_t *queue = rd_kafka_queue_get_consumer(consumer);
    long messages = 0;
    size_t bytes = 0;
    for (; *marks && !stopping; marks++) {
        for (long mark = strtol(*marks, NULL, 10); messages < mark && !stopping;) {
            rd_kafka_message_t *batch[BATCH];
            size_t wanted = mark - messages < BATCH ? (size_t)(mark - messages) : BATCH;
            ssize_t taken = rd_kafka_consume_batch_queue(queue, POLL_MS, batch, wanted);
            for (ssize_t i = 0; i < taken; i++) {
                if (batch[i]->err)
                    die(rd_kafka_message_errstr(batch[i]));
                messages++;
                bytes += batch[i]->len;
                rd_kafka_message_destroy(batch[i]);
            }
        }
        if (printf("%ld %zu %.6f\n", messages, bytes, now()) < 0 || fflush(stdout))
            die("cannot write");
    }
    while (!stopping) // so that its memory and processor time can still be read
        (void)nanosleep(&(struct timespec){.tv_nsec = POLL_MS * 1000000L}, NULL);
    rd_kafka_queue_destroy(queue);
}

static void trace(rd_kafka_t *consumer)
{
    while (!stopping) {
        rd_kafka_message_t *message = rd_kafka_consumer_poll(consumer, POLL_MS);
        if (!message)
            continue;
        if (message->err)
            die(rd_kafka_message_errstr(message));
        if (printf("%d %lld %.6f\n", (int)message->partition, (long long)message->offset, now()) < 0)
            die("cannot write");
        rd_kafka_message_destroy(message);
    }
}

int main(int argc, char **argv)
{
    if (argc < 4)
        die("usage: consumer BROKER TOPIC PARTITIONS [COUNT...]");
    (void)signal(SIGTERM, stop);
    rd_kafka_t *consumer = open_consumer(argv[1], argv[2], (int)strtol(argv[3], NULL, 10));
    if (argc > 4)
        count(consumer, argv + 4);
    else
        trace(consumer);
    rd_kafka_destroy_flags(consumer, RD_KAFKA_DESTROY_F_NO_CONSUMER_CLOSE);
    return fflush(stdout) != 0;
}
