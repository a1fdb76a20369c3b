#include "rbnsd/daemon.h"

// Tells a failure of the store, which ends the daemon, from one of the broker.
typedef struct {
    MessageVisitor *visit;
    void *visitor;
    bool failed;
} Visit;

static bool pass_on(void *context, const Message *message, Error *error)
{
    Visit *visit = context;
    visit->failed = !visit->visit(visit->visitor, message, error);
    return !visit->failed;
}

static bool read_topic(void *context, Stream stream, const int64_t *from, const int64_t *to,
                       size_t partitions, MessageVisitor *visit, void *visitor, Error *error)
{
    BrokerSource *source = context;
    Spans spans = {0};
    bool ok = (source->settles ? broker_settled_spans : broker_spans)(source->broker, stream, &spans, error);
    for (size_t i = 0; ok && from && i < spans.count; i++) // what is gone shows in the count of events
        spans.at[i] =
            i < partitions ? (Span){MAX(spans.at[i].start, from[i]), MIN(spans.at[i].end, to[i])} : (Span){0};
    Visit passed = {visit, visitor};
    ok = ok && topic_read(source->settings, stream, &spans, pass_on, &passed, error);
    source->broker_failed = !ok && !passed.failed;
    free(spans.at);
    return ok;
}

TopicSource broker_source(BrokerSource *source)
{
    return (TopicSource){read_topic, source};
}
