// Small things that several of a member's threads do.
#include "crew.h"

#include "rbnsd/log.h"

bool member_await(Member *member, const _Atomic bool *flag)
{
    for (uint64_t seen = 0; !*flag && !member->head->stopping;)
        engine_wait(member->head, &seen, 1);
    return !member->head->stopping;
}

bool member_bear(Member *member, Patience *patience, const Error *error)
{
    static const double longest_pause_seconds = 2;
    static const double reminder_seconds = 60;
    if (error->kind == ERROR_INPUT)
        return false;
    if (clock_seconds() >= patience->reminder_due && !member->head->stopping) {
        log_warning("%s; trying again", error->message);
        patience->reminder_due = clock_seconds() + reminder_seconds;
    }
    patience->pause_seconds = MIN(2 * patience->pause_seconds + 0.1, longest_pause_seconds);
    engine_pause(member->head, patience->pause_seconds);
    return true;
}

bool board_await(Member *member, Broker *broker, Error *error)
{
    static const double patience_seconds = 30;
    Spans spans = {0};
    bool ok = broker_settled_spans(broker, STREAM_BOARD, &spans, error);
    int64_t end = ok && spans.count ? spans.at[0].end : 0;
    free(spans.at);
    uint64_t seen = 0;
    for (double deadline = clock_seconds() + patience_seconds; ok && member->board_read < end;) {
        engine_wait(member->head, &seen, 0.1);
        ok = (!member->head->stopping && clock_seconds() < deadline) ||
             fail(error, "%s is still being read", topic_name(member->settings, STREAM_BOARD).at);
    }
    return ok;
}

// A transaction that a dead member has left open holds up readers, so it may not outlast the member by much.
Settings *settings_for_publishing(const Settings *settings, const char *ending, Error *error)
{
    enum { LEAST_TIMEOUT_SECONDS = 10, MOST_TIMEOUT_SECONDS = 60 };
    Settings *copy = settings_copy(settings);
    const SettingEntry *id = family_find(settings->daemon.kafka, "transactional.id");
    const char *own_id =
        arena_format(&copy->arena, "%s%s", id ? id->value : settings->daemon.topic_prefix, ending);
    const char *timeout = arena_format(
        &copy->arena, "%d",
        1000 * MAX(LEAST_TIMEOUT_SECONDS, MIN(settings->cluster.failover_seconds, MOST_TIMEOUT_SECONDS)));
    if (settings_set(copy, TEXT("kafka.transactional.id"), text_of(own_id), "cluster", error) &&
        (family_find(settings->daemon.kafka, "transaction.timeout.ms") ||
         settings_set(copy, TEXT("kafka.transaction.timeout.ms"), text_of(timeout), "cluster", error)))
        return copy;
    settings_free(copy);
    return NULL;
}

bool publish_parcel(Member *member, Sender *sender, const Parcel *parcel, Error *error)
{
    uint64_t count = 0;
    bool ok = sender_publish(sender, parcel, &count, error);
    member->published_messages += ok ? count : 0;
    return ok;
}

bool send_document(Sender *sender, Stream stream, Text key, Text document, Error *error)
{
    Arena arena = {0};
    Buffer scratch = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < chunks_of(document); i++)
        ok = sender_send(sender, stream, chunk_key(key, i, &arena), chunk_payload(document, i, &scratch),
                         error);
    buffer_free(&scratch);
    arena_free(&arena);
    return ok && sender_flush(sender, error);
}
