#include "rbnsd/store_state.h"

#include <sys/random.h>
#include <time.h>
#include <unistd.h>

void live_totals_add(LiveTotals *totals, const LiveTotals *more, int sign)
{
    totals->claims += sign * more->claims;
    totals->open_claims += sign * more->open_claims;
    totals->paid += sign * more->paid;
    totals->recovered += sign * more->recovered;
    totals->case_reserve += sign * more->case_reserve;
    totals->reserve += sign * more->reserve;
    totals->quarter_paid += sign * more->quarter_paid;
    totals->quarter_closures += sign * more->quarter_closures;
}

void live_totals_archive(Archive *archive, LiveTotals *totals)
{
    archive_i64(archive, &totals->claims);
    archive_i64(archive, &totals->open_claims);
    archive_money(archive, &totals->paid);
    archive_money(archive, &totals->recovered);
    archive_money(archive, &totals->case_reserve);
    archive_money(archive, &totals->reserve);
    archive_money(archive, &totals->quarter_paid);
    archive_i64(archive, &totals->quarter_closures);
}

void cut_archive(Archive *archive, Cut *cut)
{
    archive_u64(archive, &cut->last_ingest);
    archive_u64(archive, &cut->claim_count);
    archive_u64(archive, &cut->loaded_events);
    ARCHIVE_ARRAY(archive, cut->offsets, cut->partitions);
    for (size_t i = 0; i < cut->partitions; i++)
        archive_i64(archive, &cut->offsets[i]);
}

void job_archive(Archive *archive, Job *job)
{
    archive_int(archive, &job->as_of);
    archive_bool(archive, &job->restates);
    job->stage = archive_choice(archive, (int)job->stage, JOB_STAGES);
    archive_int(archive, &job->revision);
    cut_archive(archive, &job->cut);
    archive_u64(archive, &job->next_claim);
}

// Leaves a loaded list with that many zeroed items.
#define ARCHIVE_LIST(archive, list)                                     \
    do {                                                                \
        (void)archive_array(archive, NULL, &(list)->count, 1);          \
        if (archive_is_loading(archive)) {                              \
            (list)->at = memory_new((list)->count, sizeof *(list)->at); \
            (list)->capacity = (list)->count;                           \
        }                                                               \
    } while (0)

static void archive_position(Archive *archive, InputPosition *position)
{
    archive_i64(archive, &position->next);
    archive_i64(archive, &position->after_last);
    archive_u64(archive, &position->fingerprint);
}

static void archive_input(Archive *archive, StoreState *state)
{
    archive_u64(archive, &state->last_ingest);
    archive_u64(archive, &state->claim_count);
    archive_u64(archive, &state->loaded_events);
    archive_u64(archive, &state->duplicates);
    archive_u64(archive, &state->rejects);
    archive_u64(archive, &state->tombstones);
    archive_i64(archive, &state->last_arrival);
    state->start = archive_choice(archive, (int)state->start, START_STAGES);
    archive_bool(archive, &state->recovering);
    ARCHIVE_LIST(archive, &state->inputs);
    for (size_t i = 0; i < state->inputs.count; i++)
        archive_position(archive, &state->inputs.at[i]);
    archive_position(archive, &state->control);
}

static void archive_calendar(Archive *archive, StoreState *state)
{
    archive_int(archive, &state->first_day);
    ARCHIVE_LIST(archive, &state->latest);
    for (size_t i = 0; i < state->latest.count; i++) {
        archive_u64(archive, &state->latest.at[i].claim);
        archive_int(archive, &state->latest.at[i].day);
    }
    archive_int(archive, &state->closed_day);
    archive_int(archive, &state->valued_day);
    archive_text(archive, &state->model_id);
    archive_text(archive, &state->segment_keys);
    archive_u64(archive, &state->jobs_done);
    ARCHIVE_LIST(archive, &state->jobs);
    for (size_t i = 0; i < state->jobs.count; i++)
        job_archive(archive, &state->jobs.at[i]);
}

void store_state_archive(Archive *archive, StoreState *state)
{
    archive_u64(archive, &state->id);
    archive_input(archive, state);
    archive_calendar(archive, state);
    archive_u64(archive, &state->outbox_last);
    archive_u64(archive, &state->outbox_bytes);
    archive_text(archive, &state->cleared_marker);
    archive_u64(archive, &state->reserve_messages);
    ARCHIVE_LIST(archive, &state->reserves_read);
    for (size_t i = 0; i < state->reserves_read.count; i++)
        archive_i64(archive, &state->reserves_read.at[i]);
    live_totals_archive(archive, &state->totals);
}

uint64_t unique_number(void)
{
    uint64_t number = 0;
    if (getrandom(&number, sizeof number, 0) != sizeof number)
        number = (uint64_t)time(NULL) << 24 ^ (uint64_t)getpid();
    return number;
}

void store_state_read(Transaction *transaction, StoreState *state)
{
    *state = (StoreState){.first_day = DAY_NONE, .closed_day = DAY_NONE, .valued_day = DAY_NONE};
    Text bytes;
    if (!transaction_get(transaction, TABLE_META, TEXT("state"), &bytes)) {
        state->id = unique_number();
        if (transaction_count(transaction, TABLE_HISTORIES))
            transaction_damaged(transaction, TABLE_META);
        return;
    }
    Archive archive = archive_loading(bytes, &state->arena);
    store_state_archive(&archive, state);
    if (archive.damaged)
        transaction_damaged(transaction, TABLE_META);
}

void store_state_write(Transaction *transaction, StoreState *state)
{
    Buffer bytes = {0};
    Archive archive = archive_saving(&bytes);
    store_state_archive(&archive, state);
    transaction_put(transaction, TABLE_META, TEXT("state"), buffer_text(&bytes));
    buffer_free(&bytes);
}

void store_state_free(StoreState *state)
{
    free(state->inputs.at);
    free(state->latest.at);
    free(state->jobs.at);
    free(state->reserves_read.at);
    arena_free(&state->arena);
    *state = (StoreState){0};
}

bool store_state_fetch(Store *store, StoreState *state, Error *error)
{
    Transaction transaction;
    transaction_begin(&transaction, store, false);
    store_state_read(&transaction, state);
    if (transaction_end(&transaction, error))
        return true;
    store_state_free(state);
    return false;
}
