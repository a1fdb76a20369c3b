#include "rbnsd/outbox.h"

#include "recovery.h"

#include "rbnsd/codec.h"
#include "rbnsd/log.h"

// An entry that fits in one page needs no search for a run of free ones.
enum { ENTRY_BYTES = 4000 };

static void archive_message(Archive *archive, Message *message)
{
    message->stream = archive_choice(archive, (int)message->stream, STREAMS);
    archive_nullable_text(archive, &message->key);
    archive_text(archive, &message->payload);
}

bool parcel_next(Archive *reading, Message *message)
{
    *message = (Message){0};
    if (reading->in.size == 0)
        return false;
    archive_message(reading, message);
    return !reading->damaged;
}

// A marker has an entry to itself.
static Text marker_in(Text entry)
{
    Archive archive = archive_loading(entry, NULL);
    Message message;
    bool found = parcel_next(&archive, &message) && message.stream == STREAM_STATE &&
                 text_starts_with(message.key, MARKER_KEY);
    return found ? message.payload : (Text){0};
}

static void store_entry(Work *work)
{
    if (work->entry.size == 0)
        return;
    transaction_put(&work->transaction, TABLE_OUTBOX, KEY(++work->state.outbox_last),
                    buffer_text(&work->entry));
    work->state.outbox_bytes += work->entry.size;
    work->entry.size = 0;
}

void work_publish_bytes(Work *work, Message message)
{
    enum { FRAMING = 8 };
    if (work->engine->core->muted)
        return;
    if (work->entry.size + message.key.size + message.payload.size + FRAMING > ENTRY_BYTES)
        store_entry(work);
    Archive archive = archive_saving(&work->entry);
    archive_message(&archive, &message);
    work->has_output = true;
}

void work_publish(Work *work, Stream stream, Text key, const Value *message)
{
    if (stream == STREAM_ALERTS && recovery_has_seen_alert(work, message))
        return;
    work->bytes.size = 0;
    codec_encode(work->settings->daemon.format, message, &work->bytes);
    work_publish_bytes(work, (Message){stream, key, buffer_text(&work->bytes)});
}

static void add_marker(Work *work)
{
    store_entry(work);
    work->bytes.size = 0;
    marker_write(&work->state, work->engine->core->run, &work->scratch, &work->bytes);
    work_publish_bytes(work, (Message){STREAM_STATE, text_of(marker_key(&work->engine->post).at),
                                       buffer_text(&work->bytes)});
    store_entry(work);
}

// A shard's successor and its standbys go by its marker, even while it has nothing to publish.
static bool has_moved_as_shard(const Work *work)
{
    return work->engine->post.role == ENGINE_SHARD &&
           (work->state.last_ingest != work->first_ingest || work->state.start != work->first_stage);
}

uint64_t outbox_seal(Work *work)
{
    if (work->has_output || has_moved_as_shard(work))
        add_marker(work);
    uint64_t published = work->engine->core->published_entry;
    Row row;
    while (cursor_from(&work->transaction, TABLE_OUTBOX, TEXT(""), &row) &&
           key_number(row.key, 0) <= published) {
        uint64_t entry = key_number(row.key, 0);
        work->state.outbox_bytes -= row.value.size;
        if (entry == published)
            work->state.cleared_marker = text_copy(&work->state.arena, marker_in(row.value));
        transaction_delete(&work->transaction, TABLE_OUTBOX, KEY(entry));
    }
    return published;
}

void outbox_take_draft(Work *work, Parcel *parcel)
{
    store_entry(work);
    parcel->bytes.size = 0;
    Row row;
    for (bool more = cursor_from(&work->transaction, TABLE_OUTBOX, TEXT(""), &row); more;
         more = cursor_next(&work->transaction, TABLE_OUTBOX, &row))
        buffer_add(&parcel->bytes, row.value);
}

static int64_t offset_in(Text marker_bytes, int partition)
{
    Arena arena = {0};
    Marker marker;
    int64_t offset =
        marker_read(marker_bytes, &arena, &marker, &(Error){0}) ? cut_offset(&marker.input, partition) : 0;
    arena_free(&arena);
    return offset;
}

bool outbox_take(Engine *engine, size_t about_bytes, Parcel *parcel, Error *error)
{
    Transaction transaction;
    transaction_begin(&transaction, engine->store, false);
    parcel->bytes.size = 0;
    parcel->last_entry = engine->core->published_entry;
    Text marker_entry = {0};
    Row row;
    for (bool more = cursor_from(&transaction, TABLE_OUTBOX, KEY(parcel->last_entry + 1), &row); more;
         more = cursor_next(&transaction, TABLE_OUTBOX, &row)) {
        if (!marker_in(row.value).size) {
            buffer_add(&parcel->bytes, row.value);
            continue;
        }
        marker_entry = row.value;
        parcel->last_entry = key_number(row.key, 0);
        if (parcel->bytes.size >= about_bytes)
            break;
    }
    buffer_add(&parcel->bytes, marker_entry);
    if (engine->post.role == ENGINE_SHARD)
        parcel->next_offset = offset_in(marker_in(marker_entry), engine->post.partition);
    return transaction_end(&transaction, error);
}

void outbox_mark_published(Engine *engine, const Parcel *parcel)
{
    engine->core->published_entry = parcel->last_entry;
}

bool outbox_is_full(const Engine *engine)
{
    return engine->core->outbox_bytes >= (uint64_t)engine->settings->daemon.outbox_max_mib << 20;
}

bool outbox_is_published(const Engine *engine)
{
    return engine->core->published_entry >= engine->core->last_entry;
}

void outbox_give_way(const Engine *engine)
{
    static const double live_seconds = 1;
    static const double longest_seconds = 0.2;
    static const double look_seconds = 0.002;
    const struct EngineCore *core = engine->core;
    uint64_t waiting = core->last_entry;
    double started = clock_seconds();
    bool is_live =
        !engine->fixed_time && engine->vitals.broker_up && started < core->last_input + live_seconds;
    while (is_live && core->published_entry < waiting && clock_seconds() < started + longest_seconds)
        clock_sleep(look_seconds);
}

bool outbox_can_be_cleared(const Engine *engine)
{
    return engine->core->published_entry > engine->core->cleared_entry && engine->core->outbox_bytes > 0;
}

bool outbox_has_marker(Work *work, Text marker, uint64_t entry, uint64_t *published)
{
    *published = work->state.outbox_last - transaction_count(&work->transaction, TABLE_OUTBOX);
    Text stored;
    bool waiting = transaction_get(&work->transaction, TABLE_OUTBOX, KEY(entry), &stored) &&
                   text_equal(marker_in(stored), marker);
    if (waiting)
        *published = entry;
    return waiting || text_equal(marker, work->state.cleared_marker);
}

static bool judge_marker(Work *work, Text marker, Standing *standing, uint64_t *published, Error *error)
{
    const StoreState *state = &work->state;
    Marker found = {0};
    if (marker.size && !marker_read(marker, &work->scratch, &found, error))
        return false;
    bool own = found.store == state->id;
    const char *prefix = work->settings->daemon.topic_prefix;
    if (outbox_has_marker(work, marker, found.entry, published))
        *standing = STANDING_IN_STEP;
    else if (work->engine->post.role == ENGINE_SHARD)
        return fail_input(error, "%s.state does not show what this member last published", prefix);
    else if (!marker.size || (own && found.entry < *published))
        *standing = STANDING_AHEAD;
    else if (state->recovering && (own ? found.entry > state->outbox_last : state->outbox_last == 0))
        *standing = STANDING_BEHIND; // one that has published nothing may stand in for any
    else if (state->recovering)
        return fail_input(
            error,
            "%s.state does not follow from the backup that was restored, which is of another store or "
            "of a run that was given up. Restore another, or run `rbnsd restore --from-topics`",
            prefix);
    else if (!own)
        return fail_input(
            error,
            "the topics %s.* are published from another store. If a daemon runs on that one, give "
            "this one another topics.prefix. If it is lost, run `rbnsd restore` on a backup, or "
            "`rbnsd restore --from-topics`",
            prefix);
    else
        return fail_input(
            error,
            "%s.state is ahead of this store, which must be an old copy. Stop any daemon on the "
            "other copy, and bring this one in with `rbnsd restore`",
            prefix);
    return true;
}

bool outbox_standing(Engine *engine, Text marker, Standing *standing, Error *error)
{
    Work work;
    if (!work_begin(engine, &work, error))
        return false;
    bool ok = judge_marker(&work, marker, standing, &(uint64_t){0}, error) && !work.transaction.failed;
    if (work.transaction.failed)
        *error = work.transaction.error;
    work_abandon(&work);
    return ok;
}

static bool give_up_output(Work *work, Text marker, bool resync, Error *error)
{
    const char *prefix = work->settings->daemon.topic_prefix;
    if (!resync)
        return fail_input(
            error,
            "%s.state lacks what this store has published: the topic was deleted, or these are other "
            "brokers. If the output is lost for good, start once with `rbnsd run --resync`",
            prefix);
    log_warning("%s.state lacks what this store has published; going on from here", prefix);
    work->state.cleared_marker = text_copy(&work->state.arena, marker);
    return true;
}

bool outbox_resume(Engine *engine, Text marker, bool resync, Error *error)
{
    Work work;
    if (!work_begin(engine, &work, error))
        return false;
    uint64_t published = 0;
    Standing standing = STANDING_IN_STEP;
    bool ok = judge_marker(&work, marker, &standing, &published, error) &&
              (standing == STANDING_IN_STEP || give_up_output(&work, marker, resync, error));
    if (!ok && !work.transaction.failed) {
        work_abandon(&work);
        return false;
    }
    engine->core->published_entry = published;
    work.state.recovering = false;
    return work_commit(&work, error);
}
