#include "draft.h"
#include "monitor.h"

#include "rbnsd/store_alerts.h"
#include "rbnsd/store_group.h"

#define PLACE_KEY TEXT("board")

struct BoardReader {
    Engine *head;
    Assembly assembly;
    int64_t next; // each document that ends before this offset is in the store
    Work work;
    bool writing;
    bool has_new_agenda; // in this work
    double job_began;    // as this member saw it; 0 between jobs
};

BoardReader *board_reader_new(Engine *head, int64_t *from_offset, Error *error)
{
    Transaction transaction;
    Text place = {0};
    transaction_begin(&transaction, head->store, false);
    bool found = transaction_get(&transaction, TABLE_META, PLACE_KEY, &place);
    *from_offset = found ? (int64_t)key_number(place, 0) : 0;
    int64_t next = found ? (int64_t)key_number(place, 1) : 0;
    if (!transaction_end(&transaction, error))
        return NULL;
    BoardReader *reader = NEW(BoardReader, 1);
    reader->head = head;
    reader->next = next;
    return reader;
}

static void follow_agenda(Work *work, const Agenda *agenda)
{
    StoreState *state = &work->state;
    state->control.next = agenda->control;
    state->closed_day = agenda->closed_day;
    state->jobs_done = agenda->jobs_done;
    state->jobs.count = 0;
    for (size_t i = 0; i < agenda->job_count; i++)
        LIST_ADD(&state->jobs, agenda->jobs[i]);
    table_clear(&work->transaction, TABLE_MONITOR);
    for (size_t i = 0; i < agenda->memo_count; i++)
        transaction_put(&work->transaction, TABLE_MONITOR, agenda->memos[i].key, agenda->memos[i].value);
}

static void follow_model(Work *work, Text bytes)
{
    Error error;
    Model *model = model_load(bytes, &error);
    if (model)
        stored_model_put(&work->transaction, model);
    else
        transaction_fail(&work->transaction, &error);
    model_free(model);
}

static void follow_plan(StoreState *state, const Plan *plan)
{
    if (plan->job.as_of < state->valued_day)
        return;
    state->valued_day = plan->job.as_of;
    state->model_id = text_copy(&state->arena, plan->model_id);
}

static void follow_alert(Work *work, Value *alert)
{
    Text claim_id = value_text(value_get(alert, "claim_id"));
    stored_alert_add(&work->transaction, claim_id.size ? claim_alert_number(claim_id) : ALERT_NO_CLAIM, alert,
                     (size_t)work->settings->alerts.kept);
}

typedef union {
    Charter charter;
    int vote;
    Agenda agenda;
    SamplePart sample;
    Text model;
    Plan plan;
    Part part;
    JobOutcome outcome;
    Value *alert;
} AnyDocument;

// True if the head is to keep the document as well.
static bool follow(Work *work, DocumentKind kind, uint64_t number, AnyDocument *document)
{
    switch (kind) {
    case DOCUMENT_VOTE:
        return !transaction_get(&work->transaction, TABLE_BOARD, KEY_PAIR(kind, 0), &(Text){0});
    case DOCUMENT_AGENDA:
        follow_agenda(work, &document->agenda);
        return true;
    case DOCUMENT_MODEL:
        follow_model(work, document->model);
        return false;
    case DOCUMENT_PLAN:
        follow_plan(&work->state, &document->plan);
        return true;
    case DOCUMENT_OUTCOME:
        valuation_record_put(&work->transaction, &document->outcome.record);
        monitor_rescale(work);
        return true;
    case DOCUMENT_ALERT:
        follow_alert(work, document->alert);
        return false;
    case DOCUMENT_REDACTION:
        stored_alerts_redact(&work->transaction, number);
        return false;
    default:
        return true;
    }
}

static void time_job(BoardReader *reader, DocumentKind kind)
{
    if (kind == DOCUMENT_AGENDA && reader->work.state.jobs.count && reader->job_began == 0)
        reader->job_began = clock_seconds();
    if (kind != DOCUMENT_OUTCOME || reader->job_began == 0)
        return;
    reader->head->vitals.valuation_ms = (uint64_t)(1000 * (clock_seconds() - reader->job_began));
    reader->job_began = 0;
}

bool board_reader_take(BoardReader *reader, const Message *message, Error *error)
{
    Text key;
    Text bytes;
    DocumentKind kind;
    uint64_t number = 0;
    if (!assembly_take(&reader->assembly, message, &key, &bytes) || message->offset < reader->next ||
        !document_key_read(key, &kind, &number))
        return true;
    Work *work = &reader->work;
    reader->writing = reader->writing || work_begin(reader->head, work, error);
    if (!reader->writing)
        return false;
    arena_reset(&work->scratch);
    AnyDocument document;
    memset(&document, 0, sizeof document);
    if (!document_load(kind, bytes, &document, kind == DOCUMENT_AGENDA ? &work->state.arena : &work->scratch))
        return fail_input(error,
                          "offset %jd of %s.board is no document of this version; only rbnsd may write there",
                          (intmax_t)message->offset, work->settings->daemon.topic_prefix);
    if (follow(work, kind, number, &document))
        transaction_put(&work->transaction, TABLE_BOARD, KEY_PAIR(kind, kind == DOCUMENT_VOTE ? 0 : number),
                        bytes);
    reader->has_new_agenda |= kind == DOCUMENT_AGENDA;
    time_job(reader, kind);
    return true;
}

bool board_reader_commit(BoardReader *reader, int64_t next_offset, Error *error)
{
    if (!reader->writing)
        return true;
    if (reader->has_new_agenda && reader->work.state.inputs.count) // the sums depend on it too
        (void)reports_add_up(&reader->work, reader->work.state.inputs.count);
    reader->writing = reader->has_new_agenda = false;
    reader->next = next_offset;
    transaction_put(
        &reader->work.transaction, TABLE_META, PLACE_KEY,
        KEY_PAIR((uint64_t)assembly_first_offset(&reader->assembly, next_offset), (uint64_t)next_offset));
    return work_commit(&reader->work, error);
}

void board_reader_free(BoardReader *reader)
{
    if (!reader)
        return;
    if (reader->writing)
        work_abandon(&reader->work);
    assembly_free(&reader->assembly);
    free(reader);
}
