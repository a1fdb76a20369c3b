#include "draft.h"
#include "monitor.h"

static void save_agenda(Draft *draft, Buffer *out)
{
    Work *work = draft->work;
    LIST(Row) memos = {0};
    Row row;
    for (bool more = cursor_from(&work->transaction, TABLE_MONITOR, TEXT(""), &row); more;
         more = cursor_next(&work->transaction, TABLE_MONITOR, &row))
        LIST_ADD(&memos, row);
    Agenda agenda = draft->agenda;
    agenda.control = work->state.control.next;
    agenda.closed_day = work->state.closed_day;
    agenda.jobs_done = work->state.jobs_done;
    agenda.jobs = work->state.jobs.at;
    agenda.job_count = work->state.jobs.count;
    agenda.memos = memos.at;
    agenda.memo_count = memos.count;
    document_save(DOCUMENT_AGENDA, &agenda, out);
    free(memos.at);
}

bool draft_begin(Engine *head, Draft *draft, Error *error)
{
    *draft = (Draft){batch_begin(head, false, error)};
    if (!draft->batch)
        return false;
    draft->work = batch_work(draft->batch);
    (void)board_get(&draft->work->transaction, DOCUMENT_AGENDA, 0, &draft->agenda, &draft->work->state.arena);
    save_agenda(draft, &draft->first_agenda);
    return true;
}

void draft_abandon(Draft *draft)
{
    buffer_free(&draft->first_agenda);
    batch_abandon(draft->batch);
}

bool draft_end(Draft *draft, Parcel *parcel, Error *error)
{
    Work *work = draft->work;
    Buffer agenda = {0};
    save_agenda(draft, &agenda);
    if (!text_equal(buffer_text(&agenda), buffer_text(&draft->first_agenda)))
        board_post_saved(work, DOCUMENT_AGENDA, 0, buffer_text(&agenda));
    buffer_free(&agenda);
    outbox_take_draft(work, parcel);
    parcel->next_offset = work->state.control.next;
    bool ok = !work->transaction.failed || transaction_end(&work->transaction, error);
    draft_abandon(draft);
    return ok;
}

bool head_draft_charter(Engine *head, Charter charter, Parcel *parcel, Error *error)
{
    Draft draft;
    if (!draft_begin(head, &draft, error))
        return false;
    draft_charter(&draft, charter);
    return draft_end(&draft, parcel, error);
}

void draft_charter(Draft *draft, Charter charter)
{
    Work *work = draft->work;
    Buffer notice = {0}; // in place of its marker, for a single instance that starts on these topics
    buffer_format(&notice, "{\"group\":\"%.*s\"}", (int)charter.group.size, charter.group.at);
    work_publish_bytes(work, (Message){STREAM_STATE, TEXT(MARKER_KEY), buffer_text(&notice)});
    buffer_free(&notice);
    board_post(work, DOCUMENT_CHARTER, 0, &charter);
}

bool head_draft_closing(Engine *head, const Closing *closing, Parcel *parcel, Error *error)
{
    Draft draft;
    if (!draft_begin(head, &draft, error))
        return false;
    StoreState *state = &draft.work->state;
    uint64_t rejects = state->rejects;
    if (!state->jobs.count)
        draft.agenda.samples_from = closing->state_end;
    for (size_t i = 0; i < closing->command_count; i++)
        batch_add_message(draft.batch, &closing->commands[i]);
    draft.agenda.rejects += state->rejects - rejects;

    Closings closings = closings_wanted(head, state);
    closings.due = closing->follows_calendar ? closings.due : DAY_NONE;
    state->inputs.count = 0;
    for (size_t i = 0; i < closing->ends.partitions; i++)
        LIST_ADD(&state->inputs, (InputPosition){closing->ends.offsets[i]});
    batch_close_quarters(draft.batch, closings);
    return draft_end(&draft, parcel, error);
}

static bool has_sent_part(Work *work, size_t partition)
{
    Part part = {0};
    return board_get(&work->transaction, DOCUMENT_PART, partition, &part, &work->scratch) &&
           part.job > work->state.jobs_done;
}

bool head_draft_watch(Engine *head, const double *unserved_seconds, size_t partitions, Parcel *parcel,
                      Error *error)
{
    static const double longest_patience_seconds = 10;
    Draft draft;
    if (!draft_begin(head, &draft, error))
        return false;
    Work *work = draft.work;
    double patience_seconds = MIN(longest_patience_seconds, head->settings->cluster.failover_seconds / 2.0);
    Day waiting =
        work->state.jobs.count ? work->state.jobs.at[0].as_of : closings_wanted(head, &work->state).due;
    bool all_served = true;
    for (size_t i = 0; i < partitions; i++) {
        all_served &= unserved_seconds[i] == 0;
        if (waiting != DAY_NONE && unserved_seconds[i] >= patience_seconds && !has_sent_part(work, i))
            monitor_missing_partition(work, (int)i, waiting, unserved_seconds[i]);
    }
    if (all_served && reports_add_up(work, partitions) && work->state.start == START_LIVE)
        monitor_batch(work);
    return draft_end(&draft, parcel, error);
}
