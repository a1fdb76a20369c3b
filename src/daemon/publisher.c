// Publishes the outbox in Kafka transactions. After any failure it starts afresh, as after a crash: it
// settles the transaction in doubt, reads the marker, and goes on from there.
#include "threads.h"

#include "rbnsd/log.h"

enum { PARCEL_BYTES = 8 << 20 };

typedef struct {
    Daemon *daemon;
    Broker *broker;
    Sender *sender; // NULL until it has taken over
    Parcel parcel;
    Buffer marker;
    bool must_stop; // the last failure is none that trying again would cure
} Publisher;

static bool find_standing(Publisher *publisher, Standing *standing, Error *error)
{
    Daemon *daemon = publisher->daemon;
    if (!marker_fetch(daemon->settings, publisher->broker, &daemon->engine->post, &publisher->marker, error))
        return false;
    publisher->must_stop = !outbox_standing(daemon->engine, buffer_text(&publisher->marker), standing, error);
    return !publisher->must_stop;
}

static bool resume(Publisher *publisher, Standing standing, Error *error)
{
    Daemon *daemon = publisher->daemon;
    bool resync = daemon->resync && !daemon->may_work;
    Text marker = buffer_text(&publisher->marker);
    BrokerSource source = {daemon->settings, publisher->broker};
    bool ok = (standing != STANDING_BEHIND ||
               recovery_run(daemon->engine, marker, broker_source(&source), resync, error)) &&
              outbox_resume(daemon->engine, marker, resync, error);
    publisher->must_stop = !ok && !source.broker_failed;
    return ok;
}

// A first look keeps a daemon that has no right to these topics from shutting out one that has. It may miss
// the last commit, which the broker acknowledges before it shows; only the second look is final.
static bool check_right(Publisher *publisher, Error *error)
{
    for (Stream stream = 0; stream < SINGLE_STREAMS; stream++)
        if (!broker_ensure_topic(publisher->broker, stream, error))
            return false;
    return find_standing(publisher, &(Standing){0}, error);
}

static bool take_over(Publisher *publisher, Error *error)
{
    Daemon *daemon = publisher->daemon;
    if (!is_shard(daemon) && !check_right(publisher, error))
        return false;
    publisher->sender = sender_new(daemon->settings, true, error);
    if (!publisher->sender)
        return false;
    sender_bind(publisher->sender, &daemon->lease, STREAM_EVENTS);
    Standing standing = STANDING_IN_STEP;
    if (!sender_take_over(publisher->sender, error) || !find_standing(publisher, &standing, error) ||
        !resume(publisher, standing, error))
        return false;
    daemon->may_work = true;
    engine_wake(daemon->engine);
    return true;
}

// The broker answers a commit before it has written its markers. A transaction that begins meanwhile is
// refused, and librdkafka then waits 20 ms.
static void let_commit_settle(double transaction_seconds)
{
    static const double share = 0.3;
    static const double longest_seconds = 0.01;
    clock_sleep(MIN(share * transaction_seconds, longest_seconds));
}

static bool publish(Publisher *publisher, Error *error)
{
    Engine *engine = publisher->daemon->engine;
    uint64_t count = 0;
    double started = clock_seconds();
    publisher->must_stop = !outbox_take(engine, PARCEL_BYTES, &publisher->parcel, error);
    if (publisher->must_stop || !sender_publish(publisher->sender, &publisher->parcel, &count, error))
        return false;
    outbox_mark_published(engine, &publisher->parcel);
    engine->vitals.published_messages += count;
    let_commit_settle(clock_seconds() - started);
    return true;
}

// At a stop, what the last batch committed is still sent.
static bool has_finished(const Publisher *publisher)
{
    const Daemon *daemon = publisher->daemon;
    return daemon->engine->stopping &&
           (!publisher->sender || (daemon->workers.at[INTAKE].ended && outbox_is_published(daemon->engine)));
}

bool publisher_run(Daemon *daemon, Error *error)
{
    static const double longest_pause_seconds = 10;
    Engine *engine = daemon->engine;
    Publisher publisher = {daemon, broker_new(daemon->settings, error)};
    publisher.must_stop = !publisher.broker;
    double pause_seconds = 0;
    for (uint64_t seen = 0; !publisher.must_stop && !has_finished(&publisher);) {
        if (publisher.sender ? outbox_is_published(engine) : !engine->vitals.broker_up) {
            engine_wait(engine, &seen, 0.2);
        } else if (publisher.sender ? publish(&publisher, error) : take_over(&publisher, error)) {
            pause_seconds *= !outbox_is_published(engine);
        } else if (!publisher.must_stop && !(publisher.must_stop = error->kind == ERROR_INPUT)) {
            log_warning("%s; trying again", error->message);
            sender_free(publisher.sender);
            publisher.sender = NULL;
            pause_seconds = MIN(2 * pause_seconds + 0.1, longest_pause_seconds);
            engine_pause(engine, pause_seconds);
        }
    }
    sender_free(publisher.sender);
    broker_free(publisher.broker);
    buffer_free(&publisher.parcel.bytes);
    buffer_free(&publisher.marker);
    return !publisher.must_stop;
}
