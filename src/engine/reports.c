// A shard's report is its state, and then the rows of its segments.
#include "draft.h"

#include "rbnsd/shard.h"
#include "rbnsd/store_group.h"

#define REPORT_KEY(partition) KEY_PAIR(DOCUMENT_KINDS, partition)

bool shard_report(Store *store, Buffer *out, Error *error)
{
    Transaction transaction;
    StoreState state;
    transaction_begin(&transaction, store, false);
    store_state_read(&transaction, &state);
    Archive archive = archive_saving(out);
    store_state_archive(&archive, &state);
    store_state_free(&state);
    Row row;
    for (bool more = cursor_from(&transaction, TABLE_SEGMENTS, TEXT(""), &row); more;
         more = cursor_next(&transaction, TABLE_SEGMENTS, &row))
        archive_text(&archive, &row.value);
    return transaction_end(&transaction, error);
}

static Archive open_report(Text report, StoreState *state)
{
    *state = (StoreState){0};
    Archive archive = archive_loading(report, &state->arena);
    store_state_archive(&archive, state);
    return archive;
}

bool report_state(Text report, StoreState *state)
{
    return !open_report(report, state).damaged;
}

static void add_state(Work *work, const StoreState *shard, size_t partition, size_t partitions)
{
    StoreState *sum = &work->state;
    sum->last_ingest += shard->last_ingest;
    sum->claim_count += shard->claim_count;
    sum->duplicates += shard->duplicates;
    sum->rejects += shard->rejects;
    sum->tombstones += shard->tombstones;
    sum->outbox_bytes += shard->outbox_bytes;
    sum->last_arrival = MAX(sum->last_arrival, shard->last_arrival);
    sum->inputs.at[partition].next = state_offset(shard, (int)partition);
    live_totals_add(&sum->totals, &shard->totals, 1);
    for (size_t i = 0; i < shard->latest.count; i++)
        schedule_note_event(sum, shard->latest.at[i].claim * partitions + partition, shard->latest.at[i].day,
                            work->settings->daemon.close_claims);
    if (shard->first_day != DAY_NONE)
        sum->first_day = MIN(sum->first_day, shard->first_day);
}

static void add_segments(Work *work, Archive *report)
{
    while (report->in.size && !report->damaged) {
        Text row = {0};
        Text name = {0};
        LiveTotals totals = {0};
        archive_text(report, &row);
        segment_read(&work->transaction, row, &name, &totals);
        segment_add(&work->transaction, name, &totals);
    }
}

static void start_sum(Work *work, size_t partitions)
{
    StoreState *sum = &work->state;
    Agenda agenda = {0};
    (void)board_get(&work->transaction, DOCUMENT_AGENDA, 0, &agenda, &work->scratch);
    sum->rejects = agenda.rejects;
    sum->last_ingest = sum->claim_count = sum->duplicates = sum->tombstones = sum->outbox_bytes = 0;
    sum->last_arrival = 0;
    sum->first_day = DAY_NONE;
    sum->totals = (LiveTotals){0};
    sum->start = START_LIVE;
    sum->latest.count = sum->inputs.count = 0;
    while (sum->inputs.count < partitions)
        LIST_ADD(&sum->inputs, (InputPosition){0});
    table_clear(&work->transaction, TABLE_SEGMENTS);
}

// Valuations and reports come on two topics, so either may arrive first.
static void note_unreported(Work *work, bool a_report_is_older)
{
    JobOutcome last = {.record.as_of = DAY_NONE};
    if (a_report_is_older)
        (void)board_get(&work->transaction, DOCUMENT_OUTCOME, work->state.jobs_done, &last, &work->scratch);
    unreported_valuation_put(&work->transaction, last.record.as_of);
}

bool reports_add_up(Work *work, size_t partitions)
{
    start_sum(work, partitions);
    bool level = true;
    bool a_report_is_older = false;
    for (size_t i = 0; i < partitions; i++) {
        Text bytes;
        StoreState shard = {0};
        if (transaction_get(&work->transaction, TABLE_BOARD, REPORT_KEY(i), &bytes)) {
            Archive report = open_report(text_copy(&work->scratch, bytes), &shard);
            add_state(work, &shard, i, partitions);
            add_segments(work, &report);
            a_report_is_older |= shard.jobs_done < work->state.jobs_done;
        }
        if (shard.start != START_LIVE)
            work->state.start = START_IN_BACKLOG;
        level &= shard.start != START_NEW && shard.jobs_done == work->state.jobs_done && !shard.jobs.count;
        store_state_free(&shard);
    }
    note_unreported(work, a_report_is_older);
    return level;
}

bool head_take_reports(Engine *head, const Text *reports, size_t partitions, Value *roster, Error *error)
{
    Work work;
    if (!work_begin(head, &work, error))
        return false;
    for (size_t i = 0; i < partitions; i++)
        if (reports[i].size)
            transaction_put(&work.transaction, TABLE_BOARD, REPORT_KEY(i), reports[i]);
    (void)reports_add_up(&work, partitions);
    roster_put(&work.transaction, roster);
    return work_commit(&work, error);
}
