#include "board_post.h"

#include <inttypes.h>

static void archive_charter(Archive *archive, void *document)
{
    Charter *charter = document;
    archive_text(archive, &charter->group);
    archive_int(archive, &charter->partitions);
    archive_bool(archive, &charter->silent);
}

static void archive_vote(Archive *archive, void *document)
{
    archive_int(archive, document);
}

static void archive_agenda(Archive *archive, void *document)
{
    Agenda *agenda = document;
    archive_i64(archive, &agenda->control);
    archive_u64(archive, &agenda->rejects);
    archive_int(archive, &agenda->closed_day);
    archive_u64(archive, &agenda->jobs_done);
    ARCHIVE_ARRAY(archive, agenda->jobs, agenda->job_count);
    for (size_t i = 0; i < agenda->job_count; i++)
        job_archive(archive, &agenda->jobs[i]);
    archive_i64(archive, &agenda->samples_from);
    archive_bool(archive, &agenda->whole_samples);
    ARCHIVE_ARRAY(archive, agenda->memos, agenda->memo_count);
    for (size_t i = 0; i < agenda->memo_count; i++) {
        archive_text(archive, &agenda->memos[i].key);
        archive_text(archive, &agenda->memos[i].value);
    }
}

static void archive_notice(Archive *archive, void *document)
{
    SampleNotice *notice = document;
    archive_u64(archive, &notice->job);
    archive_u64(archive, &notice->terms);
    archive_size(archive, &notice->chunks);
}

static void archive_sample(Archive *archive, void *document)
{
    SamplePart *part = document;
    archive_notice(archive, &part->notice);
    archive_text(archive, &part->sample);
}

static void archive_model(Archive *archive, void *document)
{
    archive_text(archive, document);
}

static void archive_plan(Archive *archive, void *document)
{
    Plan *plan = document;
    job_archive(archive, &plan->job);
    archive_text(archive, &plan->basis);
    archive_text(archive, &plan->model_id);
    archive_text(archive, &plan->model_note);
    archive_text(archive, &plan->scoring);
}

static void archive_part(Archive *archive, void *document)
{
    Part *part = document;
    archive_u64(archive, &part->job);
    archive_u64(archive, &part->events);
    live_totals_archive(archive, &part->totals);
    archive_text(archive, &part->valuation);
    archive_text(archive, &part->movement);
}

static void archive_outcome(Archive *archive, void *document)
{
    JobOutcome *outcome = document;
    valuation_record_archive(archive, &outcome->record, true);
    ARCHIVE_ARRAY(archive, outcome->parts, outcome->partitions);
    for (size_t i = 0; i < outcome->partitions; i++)
        live_totals_archive(archive, &outcome->parts[i]);
}

static void archive_alert(Archive *archive, void *document)
{
    value_archive(archive, document);
}

static void archive_nothing(Archive *archive, void *document)
{
    (void)archive;
    (void)document;
}

static const struct {
    const char *name;
    void (*archive)(Archive *archive, void *document);
} kinds[DOCUMENT_KINDS] = {
    {"charter", archive_charter}, {"partitioner", archive_vote},  {"agenda", archive_agenda},
    {"sampled", archive_notice},  {"sample", archive_sample},     {"model", archive_model},
    {"plan", archive_plan},       {"part", archive_part},         {"valuation", archive_outcome},
    {"alert", archive_alert},     {"redaction", archive_nothing},
};

Text document_key(DocumentKind kind, uint64_t number, Arena *arena)
{
    return text_of(arena_format(arena, "%s/%" PRIu64, kinds[kind].name, number));
}

bool document_key_read(Text key, DocumentKind *kind, uint64_t *number)
{
    Text name = text_before(key, "/");
    int64_t value = 0;
    for (*kind = 0; *kind < DOCUMENT_KINDS && !text_is(name, kinds[*kind].name);)
        ++*kind;
    bool known = *kind < DOCUMENT_KINDS && name.size < key.size &&
                 text_to_integer((Text){key.at + name.size + 1, key.size - name.size - 1}, &value);
    *number = (uint64_t)value;
    return known;
}

void document_save(DocumentKind kind, void *document, Buffer *out)
{
    size_t start = out->size;
    Archive archive = archive_saving(out);
    kinds[kind].archive(&archive, document);
    archive_seal(&archive, start, kind);
}

bool document_load(DocumentKind kind, Text bytes, void *document, Arena *arena)
{
    Archive archive = archive_unsealing(bytes, kind);
    archive.arena = arena;
    if (!archive.damaged)
        kinds[kind].archive(&archive, document);
    return !archive.damaged;
}

bool board_get(Transaction *transaction, DocumentKind kind, uint64_t number, void *document, Arena *arena)
{
    Text bytes;
    if (!transaction_get(transaction, TABLE_BOARD, KEY_PAIR(kind, number), &bytes))
        return false;
    if (!document_load(kind, bytes, document, arena))
        transaction_damaged(transaction, TABLE_BOARD);
    return !transaction->failed;
}

bool board_fetch(Engine *head, DocumentKind kind, uint64_t number, void *document, bool *found, Arena *arena,
                 Error *error)
{
    Transaction transaction;
    transaction_begin(&transaction, head->store, false);
    bool there = board_get(&transaction, kind, number, document, arena);
    if (found)
        *found = there;
    return transaction_end(&transaction, error) &&
           (there || found ||
            fail_input(error, "%s.board has lost %s; it must be compacted, and kept for ever",
                       head->settings->daemon.topic_prefix, document_key(kind, number, arena).at));
}

void board_post_saved(Work *work, DocumentKind kind, uint64_t number, Text bytes)
{
    Arena arena = {0};
    Buffer scratch = {0};
    Text key = document_key(kind, number, &arena);
    for (size_t i = 0; i < chunks_of(bytes); i++)
        work_publish_bytes(work, (Message){kind == DOCUMENT_SAMPLE ? STREAM_STATE : STREAM_BOARD,
                                           chunk_key(key, i, &arena), chunk_payload(bytes, i, &scratch)});
    buffer_free(&scratch);
    arena_free(&arena);
}

void board_post(Work *work, DocumentKind kind, uint64_t number, void *document)
{
    Buffer bytes = {0};
    document_save(kind, document, &bytes);
    board_post_saved(work, kind, number, buffer_text(&bytes));
    buffer_free(&bytes);
}

// Compaction keeps about as many as a head does.
void board_post_alert(Work *work, Value *alert)
{
    uint64_t places = 4 * (uint64_t)work->settings->alerts.kept + 1;
    board_post(work, DOCUMENT_ALERT, text_hash(value_text(value_get(alert, "alert_id")), 0) % places, &alert);
}

void board_post_model(Work *work, const Model *model)
{
    Buffer bytes = {0};
    model_save(model, &bytes);
    Text saved = buffer_text(&bytes);
    board_post(work, DOCUMENT_MODEL, text_hash(text_of(model->id), 0) >> 1, &saved);
    buffer_free(&bytes);
}

uint64_t sample_terms(const Settings *settings, bool whole_samples)
{
    const ModelSettings *model = &settings->model;
    uint64_t seed = (uint64_t)model->seed << 32 ^ (uint64_t)model->sample_claims << 1 ^ whole_samples;
    return text_hash(text_of(model->categories), seed);
}
