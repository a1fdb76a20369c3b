#include "inlet.h"

#include "rbnsd/log.h"

static const char *resync_cure(const Settings *settings)
{
    return settings->cluster.group[0] ? "start a new group on new topics, as docs/cluster.md says"
                                      : "start once with `rbnsd run --resync`";
}

static bool fail_as_replaced(const Settings *settings, Stream stream, int partition, Error *error)
{
    return fail_input(
        error,
        "%s, partition %d, does not hold what was read from it: the topic was deleted and made again, "
        "or these are other brokers. If that is meant, %s",
        topic_name(settings, stream).at, partition, resync_cure(settings));
}

static bool check_span(const Settings *settings, Place place, Span span, Error *error)
{
    if (place.offset > span.end)
        return fail_as_replaced(settings, place.stream, place.partition, error);
    if (place.offset < span.start)
        return fail_input(
            error,
            "%s, partition %d, has lost offsets %jd to %jd unread, probably to its retention. Set "
            "retention.ms=-1, produce those events again, and %s",
            topic_name(settings, place.stream).at, place.partition, (intmax_t)place.offset,
            (intmax_t)span.start - 1, resync_cure(settings));
    return true;
}

static void start_from_the_beginning(const Settings *settings, StoreState *state, const Sighting *sighting)
{
    int64_t gone = 0;
    state->inputs.count = 0;
    for (size_t i = 0; i < sighting->events.count; i++) {
        LIST_ADD(&state->inputs, (InputPosition){sighting->events.at[i].start});
        gone += sighting->events.at[i].start;
    }
    if (gone)
        log_warning(
            "%s no longer holds its first %s records; claims that they told of will be incomplete unless "
            "they are in the store",
            topic_name(settings, STREAM_EVENTS).at, count_grouped(gone).at);
    state->control = (InputPosition){sighting->control.at[0].start};
}

typedef struct {
    InputPosition *positions;
    size_t count, unmatched;
} Proof;

static bool match_fingerprint(void *context, const Message *message, Error *error)
{
    (void)error;
    Proof *proof = context;
    proof->unmatched -= text_hash(message->payload, 0) == proof->positions[message->partition].fingerprint;
    return true;
}

// Gives up what is gone and no more, so that no command is obeyed, and no message rejected, a second time.
static bool resync_topic(const Settings *settings, Stream stream, const Spans *spans,
                         InputPosition *positions, size_t *count, Error *error)
{
    Proof proof = {positions, MIN(*count, spans->count)};
    Spans last_records = {0};
    bool same = *count <= spans->count;
    for (size_t i = 0; i < proof.count; i++) {
        int64_t after_last = positions[i].after_last;
        bool held = after_last > spans->at[i].start;
        same = same && positions[i].next <= spans->at[i].end;
        LIST_ADD(&last_records, (Span){after_last - held, after_last});
        proof.unmatched += held;
    }
    bool ok = !same || topic_read(settings, stream, &last_records, match_fingerprint, &proof, error);
    free(last_records.at);
    same = same && !proof.unmatched;
    TopicName name = topic_name(settings, stream);
    if (ok && !same)
        log_warning("%s is not the topic that was read before; reading it from its start", name.at);
    *count = spans->count;
    for (size_t i = 0; ok && i < spans->count; i++) {
        InputPosition known = same && i < proof.count ? positions[i] : (InputPosition){0};
        positions[i] = known.next < spans->at[i].start ? (InputPosition){spans->at[i].start} : known;
        if (known.next < positions[i].next)
            log_warning("%s, partition %zu: going on without offsets %jd to %jd", name.at, i,
                        (intmax_t)known.next, (intmax_t)positions[i].next - 1);
    }
    return ok;
}

static bool resync_input(const Settings *settings, StoreState *state, const Sighting *sighting, Error *error)
{
    LIST_RESERVE(&state->inputs, sighting->events.count);
    return resync_topic(settings, STREAM_EVENTS, &sighting->events, state->inputs.at, &state->inputs.count,
                        error) &&
           resync_topic(settings, STREAM_CONTROL, &sighting->control, &state->control, &(size_t){1}, error);
}

static void choose_first_stage(StoreState *state, const Sighting *sighting)
{
    int64_t backlog = 0;
    for (size_t i = 0; i < sighting->events.count; i++)
        backlog += sighting->events.at[i].end - sighting->events.at[i].start;
    state->start = backlog > LONG_BACKLOG ? START_IN_BACKLOG : START_LIVE;
    if (state->start == START_IN_BACKLOG)
        log_info("loading a backlog of about %s records in silence", count_grouped(backlog).at);
}

static bool plan(Inlet *inlet, const Settings *settings, StoreState *state, const Sighting *sighting,
                 Place *places, Error *error)
{
    size_t partitions = sighting->events.count;
    if (state->inputs.count > partitions)
        return fail_as_replaced(settings, STREAM_EVENTS, (int)partitions, error);
    while (state->inputs.count < partitions)
        LIST_ADD(&state->inputs, (InputPosition){0});
    for (size_t i = 0; i <= partitions; i++) {
        bool is_control = i == partitions;
        InputPosition position = is_control ? state->control : state->inputs.at[i];
        Span span = is_control ? sighting->control.at[0] : sighting->events.at[i];
        places[i] =
            (Place){is_control ? STREAM_CONTROL : STREAM_EVENTS, is_control ? 0 : (int)i, position.next};
        if (!check_span(settings, places[i], span, error))
            return false;
        if (position.after_last > span.start)
            places[i].offset = position.after_last - 1;
        else
            position.after_last = 0;
        LIST_ADD(&inlet->unproven, position);
    }
    return true;
}

bool inlet_open(Inlet *inlet, const Daemon *daemon, const Sighting *sighting, bool resync, Error *error)
{
    Engine *engine = daemon->engine;
    *inlet = (Inlet){daemon, sighting->lapses};
    Batch *batch = batch_begin(engine, true, error);
    if (!batch)
        return false;
    StoreState *state = batch_state(batch);
    if (state->start == START_NEW) {
        start_from_the_beginning(engine->settings, state, sighting);
        choose_first_stage(state, sighting);
    }
    Place *places = NEW(Place, sighting->events.count + 1);
    bool sound = (!resync || resync_input(engine->settings, state, sighting, error)) &&
                 plan(inlet, engine->settings, state, sighting, places, error);
    if (!sound)
        batch_abandon(batch);
    if (sound && batch_commit(batch, error))
        inlet->reader = is_shard(daemon)
                            ? topic_reader_new(engine->settings, &places[daemon->lease.partition], 1, error)
                            : topic_reader_new(engine->settings, places, inlet->unproven.count, error);
    free(places);
    return inlet->reader;
}

void inlet_close(Inlet *inlet)
{
    topic_reader_free(inlet->reader);
    free(inlet->unproven.at);
    *inlet = (Inlet){0};
}

size_t inlet_partitions(const Inlet *inlet)
{
    return inlet->unproven.count - 1;
}

ReadResult inlet_next(Inlet *inlet, double wait_seconds, Message *message, Error *error)
{
    for (;; wait_seconds = 0) {
        ReadResult result = topic_reader_next(inlet->reader, wait_seconds, message, error);
        // librdkafka would read on at the same offsets of a new topic with the old name. A batch begins with
        // a wait, and a look at the clock for each message would cost too much.
        if (wait_seconds > 0 && (result == READ_MESSAGE || result == READ_END) &&
            !lookout_has_kept_watch(inlet->daemon, inlet->lapses)) {
            error_set(error, ERROR_FAILURE, "", "the input was out of sight for a while");
            return READ_FAILED;
        }
        if (result != READ_MESSAGE)
            return result;
        size_t place =
            message->stream == STREAM_CONTROL ? inlet_partitions(inlet) : (size_t)message->partition;
        InputPosition *known = &inlet->unproven.at[place];
        if (message->offset >= known->next) // the last record may have been compacted away
            return result;
        if (message->offset + 1 != known->after_last ||
            text_hash(message->payload, 0) != known->fingerprint) {
            (void)fail_as_replaced(inlet->daemon->settings, message->stream, message->partition, error);
            return READ_FAILED;
        }
    }
}
