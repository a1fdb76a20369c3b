// The charter is the board's first document. Whoever finds none writes it, under the leader's transactional
// id, so that of two who try at once only one succeeds.
#include "crew.h"

#include "rbnsd/log.h"

bool check_can_join(Store *single, Error *error)
{
    StoreState state;
    if (!store_state_fetch(single, &state, error))
        return false;
    bool ok = true;
    if (state.loaded_events)
        ok = fail_input(error,
                        "%s events came into this store through `rbnsd load`, so no other member could "
                        "rebuild them. Send those files and the later events to a new input topic with "
                        "`rbnsd produce`, and start the group with a new topics.prefix and store.path",
                        count_grouped((int64_t)state.loaded_events).at);
    else if (state.jobs.count || state.recovering)
        ok = fail_input(
            error, "this store has %s in progress. Let it finish without cluster.group, and then set that",
            state.recovering ? "a restore" : "a valuation");
    store_state_free(&state);
    return ok;
}

bool check_history(const Settings *settings, const Spans *input, size_t partition, int64_t offset,
                   Error *error)
{
    return partition >= input->count || input->at[partition].start <= offset ||
           fail_input(error,
                      "%s, partition %zu, has lost offsets %jd to %jd, probably to its retention, so its "
                      "claims cannot be rebuilt. Produce the whole history to a topic with "
                      "retention.ms=-1. " NEW_GROUP_CURE,
                      topic_name(settings, STREAM_EVENTS).at, partition, (intmax_t)offset,
                      (intmax_t)input->at[partition].start - 1);
}

bool charter_check_input(const Member *member, const Spans *input, Error *error)
{
    return input->count == (size_t)member->charter.partitions ||
           fail_input(error,
                      "%s has %zu partitions, and had %d when the group began, so a claim's events would be "
                      "split between members. Produce the whole history to a new topic. " NEW_GROUP_CURE,
                      topic_name(member->settings, STREAM_EVENTS).at, input->count,
                      member->charter.partitions);
}

typedef struct {
    Member *member;
    Settings *settings;
    Broker *broker;
    Sender *sender;
    Engine *single; // NULL if there is no store to hand over
    Spans input;
    Buffer marker;
    Parcel parcel;
    bool found;
} Founding;

static bool look_for_charter(Founding *founding, Error *error)
{
    Member *member = founding->member;
    return board_await(member, founding->broker, error) &&
           board_fetch(member->head, DOCUMENT_CHARTER, 0, &member->charter, &founding->found, &member->arena,
                       error);
}

static bool check_marker(Founding *founding, Error *error)
{
    if (!marker_fetch(founding->settings, founding->broker, &founding->member->head->post, &founding->marker,
                      error))
        return false;
    Text marker = buffer_text(&founding->marker);
    if (marker.size && !look_for_charter(founding, error)) // it may have come since
        return false;
    if (founding->found)
        return true;
    if (founding->single)
        return outbox_standing(founding->single, marker, &(Standing){0}, error);
    return !marker.size ||
           fail_input(
               error,
               "the topics %s.* are published by a single instance. Stop it, and start it with cluster.group "
               "on its own store before the other members; or give the group another topics.prefix",
               founding->settings->daemon.topic_prefix);
}

static bool publish_outbox(Founding *founding, Error *error)
{
    enum { PARCEL_BYTES = 8 << 20 };
    bool ok = outbox_resume(founding->single, buffer_text(&founding->marker), false, error);
    while (ok && !outbox_is_published(founding->single)) {
        ok = outbox_take(founding->single, PARCEL_BYTES, &founding->parcel, error) &&
             publish_parcel(founding->member, founding->sender, &founding->parcel, error);
        if (ok)
            outbox_mark_published(founding->single, &founding->parcel);
    }
    return ok;
}

static bool draft_charter(Founding *founding, Error *error)
{
    Member *member = founding->member;
    int64_t backlog = 0;
    for (size_t i = 0; i < founding->input.count; i++)
        backlog += founding->input.at[i].end;
    Charter charter = {text_of(member->settings->cluster.group), (int)founding->input.count,
                       backlog > LONG_BACKLOG};
    if (founding->single)
        return publish_outbox(founding, error) &&
               head_draft_handover(member->head, charter, founding->single, partitioners_that_fit,
                                   &founding->parcel, error);
    if (charter.silent)
        log_info("loading a backlog of about %s records in silence", count_grouped(backlog).at);
    return head_draft_charter(member->head, charter, &founding->parcel, error);
}

static bool open_single(Founding *founding, Error *error)
{
    const Settings *settings = founding->member->settings;
    if (founding->single || !store_exists(settings->daemon.store_path))
        return true;
    StoreState state;
    founding->single = engine_open(settings, settings->daemon.store_path, STORE_WRITE, error);
    if (!founding->single || !check_can_join(founding->single->store, error) ||
        !store_state_fetch(founding->single->store, &state, error))
        return false;
    if (state.start == START_NEW) { // it has never read a topic
        engine_close(founding->single);
        founding->single = NULL;
    }
    store_state_free(&state);
    return true;
}

static bool found_group(Founding *founding, Error *error)
{
    // As for a single instance, a first look keeps it from shutting out one that has the right.
    if (!open_single(founding, error) || !check_marker(founding, error))
        return false;
    if (founding->found)
        return true;
    sender_free(founding->sender);
    founding->sender = sender_new(founding->settings, true, error);
    if (!founding->sender || !sender_take_over(founding->sender, error) || !check_marker(founding, error))
        return false;
    if (founding->found)
        return true;
    if (!draft_charter(founding, error) ||
        !publish_parcel(founding->member, founding->sender, &founding->parcel, error))
        return false;
    founding->member->is_newcomer = false;
    if (founding->single)
        log_info("handed this store's work over to the group; its data.mdb and lock.mdb are no longer used");
    return look_for_charter(founding, error) &&
           (founding->found || fail(error, "the charter is not there yet"));
}

static bool attempt(Founding *founding, Error *error)
{
    Member *member = founding->member;
    for (Stream stream = 0; !member->has_topics && stream < STREAMS; stream++)
        if (!broker_ensure_topic(founding->broker, stream, error))
            return false;
    member->has_topics = true;
    engine_wake(member->head);
    if (!broker_spans(founding->broker, STREAM_EVENTS, &founding->input, error))
        return false;
    for (size_t i = 0; member->is_newcomer && i < founding->input.count; i++)
        if (!check_history(member->settings, &founding->input, i, 0, error))
            return false;
    return look_for_charter(founding, error) && (founding->found || found_group(founding, error));
}

bool charter_obtain(Member *member, Error *error)
{
    Founding founding = {member, settings_for_publishing(member->settings, "", error)};
    founding.broker = founding.settings ? broker_new(founding.settings, error) : NULL;
    bool ok = founding.broker;
    for (Patience patience = {0}; ok && !attempt(&founding, error);)
        ok = !member->head->stopping && member_bear(member, &patience, error);
    ok = ok && charter_check_input(member, &founding.input, error) &&
         (text_is(member->charter.group, member->settings->cluster.group) ||
          fail_input(error,
                     "the topics %s.* are published by the group %.*s. Set cluster.group to that, or another "
                     "topics.prefix",
                     member->settings->daemon.topic_prefix, TEXT_SHOWN(member->charter.group)));
    engine_close(founding.single);
    sender_free(founding.sender);
    broker_free(founding.broker);
    settings_free(founding.settings);
    free(founding.input.at);
    buffer_free(&founding.marker);
    buffer_free(&founding.parcel.bytes);
    return ok;
}
