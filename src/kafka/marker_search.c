#include "rbnsd/kafka.h"

typedef struct {
    MarkerKey key;
    Buffer *marker;
} Search;

static bool keep_marker(void *context, const Message *message, Error *error)
{
    (void)error;
    Search *search = context;
    if (text_is(message->key, search->key.at)) {
        search->marker->size = 0;
        buffer_add(search->marker, message->payload);
    }
    return true;
}

bool marker_fetch(const Settings *settings, Broker *broker, const EnginePost *post, Buffer *marker,
                  Error *error)
{
    Search search = {marker_key(post), marker};
    Spans spans = {0};
    marker->size = 0;
    bool ok = (post->role == ENGINE_SINGLE ? broker_spans : broker_settled_spans)(broker, STREAM_STATE,
                                                                                  &spans, error) &&
              (spans.count || fail(error, "%s is missing", topic_name(settings, STREAM_STATE).at));
    int64_t first = ok ? spans.at[0].start : 0;
    // Until it is compacted the topic is long, so it is searched from its end.
    for (int64_t reach = 256; ok && !marker->size && spans.at[0].end > first; reach *= 16) {
        spans.at[0].start = MAX(first, spans.at[0].end - reach);
        ok = topic_read(settings, STREAM_STATE, &spans, keep_marker, &search, error);
        spans.at[0].end = spans.at[0].start;
    }
    free(spans.at);
    return ok;
}
