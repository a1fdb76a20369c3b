#include "draft.h"
#include "monitor.h"
#include "retrain.h"
#include "scoring.h"

#include "rbnsd/log.h"

struct Fitting {
    Engine *head;
    size_t partitions;
    Agenda agenda; // as the job began
    Job *job;
    uint64_t number;

    Opening opening;
    Basis *basis;
    Sample *sample;
    bool *sampled; // by partition
    int64_t samples_end;
    Assembly assembly;
    Training *training;
    Model *model;
    Valuation *valuation;
    ValuationRecord record; // with a report once it is drafted
    Arena arena;
};

void fitting_free(Fitting **fitting)
{
    Fitting *freed = *fitting;
    if (!freed)
        return;
    valuation_free(freed->valuation);
    model_free(freed->model);
    training_free(freed->training);
    assembly_free(&freed->assembly);
    sample_free(freed->sample);
    basis_free(freed->basis);
    opening_free(&freed->opening);
    arena_free(&freed->arena);
    free(freed);
    *fitting = NULL;
    memory_give_back();
}

static bool take_sample(void *context, const Message *message, Error *error)
{
    Fitting *fitting = context;
    Text key;
    Text bytes;
    DocumentKind kind;
    uint64_t partition = 0;
    if (fitting->head->stopping)
        return fail(error, "stopped");
    if (!document_key_read(text_before(message->key, "#"), &kind, &partition) || kind != DOCUMENT_SAMPLE ||
        partition >= fitting->partitions || fitting->sampled[partition] ||
        !assembly_take(&fitting->assembly, message, &key, &bytes))
        return true;
    SamplePart part;
    if (!document_load(kind, bytes, &part, NULL) || part.notice.job != fitting->number ||
        part.notice.terms != sample_terms(fitting->basis->settings, fitting->agenda.whole_samples))
        return true;
    fitting->sampled[partition] = true;
    fitting->samples_end = message->offset + 1;
    return sample_add_part(fitting->sample, part.sample, error);
}

// Leaves no training if the parts were too small.
static bool merge_samples(Fitting *fitting, TopicSource source, Error *error)
{
    fitting->sample =
        sample_new(fitting->basis, false, (size_t)fitting->basis->settings->model.sample_claims);
    fitting->sampled = ARENA_NEW(&fitting->arena, bool, fitting->partitions);
    if (!source.read(source.context, STREAM_STATE, &fitting->agenda.samples_from, &(int64_t){INT64_MAX}, 1,
                     take_sample, fitting, error))
        return false;
    assembly_free(&fitting->assembly);
    for (size_t i = 0; i < fitting->partitions; i++)
        if (!fitting->sampled[i])
            return fail(error, "the sample of partition %zu is not on %s.state", i,
                        fitting->head->settings->daemon.topic_prefix);
    if (sample_is_exact(fitting->sample)) {
        fitting->training = sample_finish(fitting->sample);
        fitting->sample = NULL;
    }
    return true;
}

static void post_plan(Fitting *fitting, Draft *draft, Text model_note)
{
    Work *work = draft->work;
    Text model_id = text_of(fitting->model->id);
    if (!transaction_get(&work->transaction, TABLE_MODEL_CARDS, model_id, &(Text){0}))
        board_post_model(work, fitting->model);
    Buffer scoring = {0};
    valuation_save_plan(fitting->valuation, &scoring);
    board_post(work, DOCUMENT_PLAN, fitting->number,
               &(Plan){*fitting->job, basis_saved(fitting->basis, &fitting->arena), model_id, model_note,
                       buffer_text(&scoring)});
    buffer_free(&scoring);
    work->state.jobs.at[0].stage = JOB_PUBLISHING;
}

static bool fit(Fitting *fitting, Buffer *model_note, Error *error)
{
    log_info("fitting %s on %s claims", day_text(fitting->job->as_of).at,
             count_grouped((int64_t)fitting->training->count).at);
    fitting->model = retrain(fitting->head, fitting->training, fitting->opening.model, model_note, error);
    fitting->valuation = fitting->model ? valuation_start(fitting->training, fitting->model, error) : NULL;
    return fitting->valuation;
}

static bool draft_plan(Fitting *fitting, TopicSource source, Parcel *parcel, Error *error)
{
    Buffer model_note = {0};
    Draft draft;
    fitting->basis = job_basis(fitting->head, fitting->job, error);
    bool ok = fitting->basis && merge_samples(fitting, source, error) &&
              (!fitting->training || fit(fitting, &model_note, error)) &&
              draft_begin(fitting->head, &draft, error);
    if (ok && fitting->training)
        post_plan(fitting, &draft, buffer_text(&model_note));
    else if (ok)
        draft.agenda.whole_samples = true;
    buffer_free(&model_note);
    return ok && draft_end(&draft, parcel, error);
}

// For a leader that did not make the plan.
static bool follow_plan(Fitting *fitting, const Plan *plan, TopicSource source, Error *error)
{
    fitting->basis = valuation_record_basis(&(ValuationRecord){plan->job.as_of, .basis = plan->basis}, error);
    fitting->model = fitting->basis ? stored_model_fetch(fitting->head->store, plan->model_id, error) : NULL;
    if (!fitting->model || !merge_samples(fitting, source, error))
        return false;
    if (!fitting->training)
        return fail(error, "the samples are not those that the model was fitted to");
    fitting->valuation = valuation_start(fitting->training, fitting->model, error);
    return fitting->valuation;
}

static bool add_parts(Fitting *fitting, Movement *movement, LiveTotals *totals, uint64_t *events,
                      Error *error)
{
    Arena arena = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < fitting->partitions; i++, arena_reset(&arena)) {
        Part part = {0};
        ok = board_fetch(fitting->head, DOCUMENT_PART, i, &part, NULL, &arena, error) &&
             valuation_add_part(fitting->valuation, part.valuation, error) &&
             movement_add_part(movement, part.movement, error);
        totals[i] = part.totals;
        *events += part.events;
    }
    arena_free(&arena);
    return ok;
}

// They hold claims' attributes, and have served.
static void delete_samples(Work *work, size_t partitions)
{
    for (size_t i = 0; i < partitions; i++) {
        SampleNotice notice = {0};
        (void)board_get(&work->transaction, DOCUMENT_NOTICE, i, &notice, &work->scratch);
        Text key = document_key(DOCUMENT_SAMPLE, i, &work->scratch);
        for (size_t chunk = 0; chunk < notice.chunks; chunk++)
            work_publish_bytes(work, (Message){STREAM_STATE, chunk_key(key, chunk, &work->scratch)});
    }
}

static void post_outcome(Fitting *fitting, Draft *draft, LiveTotals *totals)
{
    Work *work = draft->work;
    ValuationRecord record = fitting->record;
    board_post(work, DOCUMENT_OUTCOME, fitting->number, &(JobOutcome){record, totals, fitting->partitions});
    work_publish(work, STREAM_VALUATIONS, text_of(day_text(record.as_of).at), record.report);
    delete_samples(work, fitting->partitions);
    record.cut = fitting->job->cut; // by which the rules know the jobs that were cut with it
    job_drop_first(&work->state);
    draft->agenda.whole_samples = false;
    draft->agenda.samples_from = fitting->samples_end;
    monitor_valuation(work, &record, record.as_of == work->state.valued_day);
}

static bool draft_valuation(Fitting *fitting, TopicSource source, Parcel *parcel, Error *error)
{
    Arena *arena = &fitting->arena;
    Plan plan;
    if (!board_fetch(fitting->head, DOCUMENT_PLAN, fitting->number, &plan, NULL, arena, error) ||
        !(fitting->valuation || follow_plan(fitting, &plan, source, error)))
        return false;
    Job job = *fitting->job;
    job.cut.last_ingest = 0;
    LiveTotals *totals = ARENA_NEW(arena, LiveTotals, fitting->partitions);
    Scoring sum = {&job, .valuation = fitting->valuation,
                   .movement = opening_start_movement(&fitting->opening, &job)};
    Value *report =
        add_parts(fitting, sum.movement, totals, &job.cut.last_ingest, error)
            ? scoring_report(&sum, fitting->training, fitting->model, plan.model_note, arena, error)
            : NULL;
    movement_free(sum.movement);
    fitting->record =
        (ValuationRecord){job.as_of, job.revision, true, job.cut, plan.model_id, plan.basis, report};
    Draft draft;
    if (!report || !draft_begin(fitting->head, &draft, error))
        return false;
    post_outcome(fitting, &draft, totals);
    return draft_end(&draft, parcel, error);
}

// Whether each shard has sent what the first job now waits for.
static bool is_ready(Engine *head, size_t partitions, Agenda *agenda, Arena *arena, bool *ready, Error *error)
{
    Transaction transaction;
    transaction_begin(&transaction, head->store, false);
    *ready = board_get(&transaction, DOCUMENT_AGENDA, 0, agenda, arena) && agenda->job_count;
    for (size_t i = 0; *ready && i < partitions; i++) {
        SampleNotice notice = {0};
        Part part = {0};
        if (agenda->jobs[0].stage == JOB_CUT)
            *ready = board_get(&transaction, DOCUMENT_NOTICE, i, &notice, NULL) &&
                     notice.job > agenda->jobs_done &&
                     notice.terms == sample_terms(head->settings, agenda->whole_samples);
        else
            *ready = board_get(&transaction, DOCUMENT_PART, i, &part, NULL) && part.job > agenda->jobs_done;
    }
    return transaction_end(&transaction, error);
}

bool head_draft_job(Engine *head, Fitting **fitting, int partitions, TopicSource source, Parcel *parcel,
                    Error *error)
{
    Arena arena = {0};
    Agenda agenda = {0};
    bool ready = false;
    parcel->bytes.size = 0;
    bool ok = is_ready(head, (size_t)partitions, &agenda, &arena, &ready, error);
    if (ok && ready && !*fitting) {
        *fitting = NEW(Fitting, 1);
        **fitting = (Fitting){head, (size_t)partitions, agenda, agenda.jobs, agenda.jobs_done + 1};
        arena_adopt(&(*fitting)->arena, &arena);
        ok = opening_find(&(*fitting)->opening, head->store, agenda.jobs, error);
    }
    if (ok && ready)
        ok = (agenda.jobs[0].stage == JOB_CUT ? draft_plan : draft_valuation)(*fitting, source, parcel,
                                                                              error) ||
             fail_at(error, "valuing %s", day_text(agenda.jobs[0].as_of).at);
    arena_free(&arena);
    return ok;
}

void head_announce_job(Fitting **fitting)
{
    if ((*fitting)->record.report)
        valuation_log(&(*fitting)->record);
    else if ((*fitting)->model)
        log_info("sent the model %s", (*fitting)->model->id);
    else
        log_info("asked each partition for a larger sample");
    if ((*fitting)->record.report || !(*fitting)->model)
        fitting_free(fitting);
}
