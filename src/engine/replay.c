#include "rbnsd/replay.h"

#include "rbnsd/codec.h"
#include "rbnsd/log.h"
#include "rbnsd/outbox.h"
#include "rbnsd/output_file.h"

typedef struct {
    Engine *engine;
    const Timeline *timeline;
    size_t next; // event
    OutputFile *files[STREAMS];
    Parcel parcel;
    Value *valuations;
    Arena arena;
} Replay;

static bool write_output(Replay *replay, Error *error)
{
    if (!outbox_take(replay->engine, SIZE_MAX, &replay->parcel, error))
        return false;
    Archive reading = archive_loading(buffer_text(&replay->parcel.bytes), NULL);
    for (Message message; parcel_next(&reading, &message);) {
        if (replay->files[message.stream]) {
            output_file_write(replay->files[message.stream], message.payload);
            output_file_write(replay->files[message.stream], TEXT("\n"));
        }
    }
    outbox_mark_published(replay->engine, &replay->parcel);
    return true;
}

static void set_clock(Replay *replay, Day day)
{
    replay->engine->fixed_time = (int64_t)day * SECONDS_PER_DAY + SECONDS_PER_DAY / 2;
}

static void add_next_event(Replay *replay, Batch *batch)
{
    arena_reset(&replay->arena);
    int64_t offset = (int64_t)replay->timeline->entries.at[replay->next].ordinal;
    Event event = timeline_event(replay->timeline, replay->next++, &replay->arena);
    Error reason;
    if (batch_add_event(batch, &event, (Receipt){.offset = offset}, &reason) || reason.kind != ERROR_INPUT)
        return; // the commit reports a failure
    Buffer bytes = {0};
    json_encode(event_to_value(&event, &replay->arena), &bytes);
    batch_reject(batch, &(Message){STREAM_EVENTS, event.claim_id, buffer_text(&bytes), .offset = offset},
                 &reason);
    buffer_free(&bytes);
}

static Day next_day(const Replay *replay)
{
    const Timeline *timeline = replay->timeline;
    return replay->next < timeline->entries.count ? timeline->entries.at[replay->next].day : DAY_LAST + 1;
}

static bool feed(Replay *replay, Day until, bool silent, Error *error)
{
    set_clock(replay, until);
    Batch *batch = batch_begin(replay->engine, silent, error);
    if (!batch)
        return false;
    while (next_day(replay) <= until)
        add_next_event(replay, batch);
    progress_show("replaying", replay->next, replay->timeline->entries.count);
    return batch_commit(batch, error) && write_output(replay, error);
}

static bool note_valuation(Replay *replay, Day as_of, Error *error)
{
    static const char *const shown[] = {"as_of",        "method",       "open_claims",
                                        "case_reserve", "chain_ladder", "reserve"};
    Transaction transaction;
    transaction_begin(&transaction, replay->engine->store, false);
    ValuationRecord record;
    Value *row = value_add_map(replay->valuations, NULL);
    if (valuation_record_latest(&transaction, as_of, &replay->arena, &record))
        for (size_t i = 0; i < COUNT_OF(shown); i++)
            value_attach(row, shown[i], value_copy(value_get(record.report, shown[i]), row->arena));
    return transaction_end(&transaction, error);
}

static bool close_quarter(Replay *replay, Day as_of, Error *error)
{
    set_clock(replay, as_of);
    Batch *batch = batch_begin(replay->engine, true, error);
    if (!batch)
        return false;
    batch_ask(batch, as_of, false);
    batch_close_quarters(batch, (Closings){DAY_NONE, 1});
    bool ran = false;
    return batch_commit(batch, error) && engine_run_job(replay->engine, &ran, error) &&
           write_output(replay, error) && note_valuation(replay, as_of, error);
}

static bool play(Replay *replay, Day from, Error *error)
{
    const Timeline *timeline = replay->timeline;
    if (timeline->entries.count == 0)
        return true;
    int year_end = replay->engine->settings->valuation.year_end;
    Day first = timeline->entries.at[0].day;
    from = from == DAY_NONE ? first : from;
    Day last = quarter_end(MAX(from, timeline->entries.at[timeline->entries.count - 1].day), year_end);
    bool ok = from <= first || feed(replay, from - 1, true, error);
    for (Day end = quarter_end(MAX(from, first), year_end); ok && end <= last;
         end = day_add_quarters(end, 1)) {
        while (ok && next_day(replay) <= end)
            ok = feed(replay, next_day(replay), false, error);
        if (ok && (end < last || end <= day_today())) // the quarter in progress stays open
            ok = close_quarter(replay, end, error);
    }
    progress_clear();
    return ok;
}

static bool open_files(Replay *replay, const char *folder, Error *error)
{
    if (!folder_create(folder, 0777, error))
        return false;
    for (Stream stream = STREAM_RESERVES; stream <= STREAM_REJECTS; stream++) {
        replay->files[stream] =
            output_file_open(arena_format(&replay->arena, "%s/%s.jsonl", folder, stream_name(stream)), error);
        if (!replay->files[stream])
            return false;
    }
    return true;
}

bool replay(const Settings *given, const Timeline *timeline, Day from, const char *folder, Value *valuations,
            Error *error)
{
    Settings *settings = settings_copy(given);
    settings->daemon.format = CODEC_JSON;
    settings->daemon.pinned_model = ""; // it is another store's
    Replay replay = {.timeline = timeline, .valuations = valuations};
    const char *store =
        open_files(&replay, folder, error) ? folder_create_temporary(&settings->arena, error) : NULL;
    replay.engine = store ? engine_open(settings, store, STORE_SCRATCH, error) : NULL;
    if (store)
        folder_remove(store); // the open files live on, and however this ends, nothing is left behind
    bool ok = replay.engine && play(&replay, from, error);
    for (Stream stream = 0; stream < STREAMS; stream++)
        if (replay.files[stream])
            ok = output_file_close(replay.files[stream], ok ? error : &(Error){0}) && ok;
    engine_close(replay.engine);
    buffer_free(&replay.parcel.bytes);
    arena_free(&replay.arena);
    settings_free(settings);
    return ok;
}
