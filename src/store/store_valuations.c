#include "rbnsd/store_valuations.h"

void valuation_record_archive(Archive *archive, ValuationRecord *record, bool with_report)
{
    archive_int(archive, &record->as_of);
    archive_int(archive, &record->revision);
    archive_bool(archive, &record->published);
    cut_archive(archive, &record->cut);
    archive_text(archive, &record->model_id);
    archive_text(archive, &record->basis);
    if (with_report)
        value_archive(archive, &record->report);
}

void valuation_record_read(Transaction *transaction, Text bytes, bool with_report, Arena *arena,
                           ValuationRecord *record)
{
    *record = (ValuationRecord){0};
    Archive archive = archive_loading(bytes, arena);
    valuation_record_archive(&archive, record, with_report);
    if (archive.damaged)
        transaction_damaged(transaction, TABLE_VALUATIONS);
}

bool valuation_record_get(Transaction *transaction, ValuationKey key, Arena *arena, ValuationRecord *record)
{
    Text bytes;
    if (!transaction_get(transaction, TABLE_VALUATIONS, KEY(key), &bytes))
        return false;
    valuation_record_read(transaction, bytes, true, arena, record);
    return !transaction->failed;
}

bool valuation_record_latest(Transaction *transaction, Day until, Arena *arena, ValuationRecord *record)
{
    Row row;
    for (bool more = cursor_before(transaction, TABLE_VALUATIONS, KEY(valuation_key(until + 1, 0)), &row);
         more; more = cursor_previous(transaction, TABLE_VALUATIONS, &row)) {
        valuation_record_read(transaction, row.value, true, arena, record);
        if (record->published)
            return !transaction->failed;
    }
    *record = (ValuationRecord){0};
    return false;
}

int valuation_last_revision(Transaction *transaction, Day as_of)
{
    Row row;
    if (!cursor_before(transaction, TABLE_VALUATIONS, KEY(valuation_key(as_of + 1, 0)), &row))
        return 0;
    ValuationKey key = key_number(row.key, 0);
    return key > valuation_key(as_of, 0) ? (int)(key - valuation_key(as_of, 0)) : 0;
}

void valuation_record_put(Transaction *transaction, ValuationRecord *record)
{
    Buffer bytes = {0};
    Archive archive = archive_saving(&bytes);
    valuation_record_archive(&archive, record, true);
    transaction_put(transaction, TABLE_VALUATIONS, KEY(valuation_key(record->as_of, record->revision)),
                    buffer_text(&bytes));
    buffer_free(&bytes);
}

Basis *valuation_record_basis(const ValuationRecord *record, Error *error)
{
    Basis *basis = NULL;
    Archive archive = archive_loading(record->basis, NULL);
    basis_archive(&archive, &basis, SCOPE_VALUATION);
    if (!archive.damaged)
        return basis;
    basis_free(basis);
    error_set(error, ERROR_FAILURE, "", "the settings recorded for %s cannot be read",
              day_text(record->as_of).at);
    return NULL;
}

void live_totals_add_claim(LiveTotals *totals, const Figures *figures)
{
    live_totals_add(totals,
                    &(LiveTotals){1, !figures->closed, figures->paid, figures->recovered,
                                  figures->case_reserve, figures->reserve},
                    1);
}

static void archive_results(Archive *archive, ResultChunk *chunk)
{
    chunk->count = (size_t)archive_choice(archive, (int)chunk->count, CHUNK_CLAIMS + 1);
    for (StoredResult *result = chunk->claims; result < chunk->claims + chunk->count; result++) {
        archive_bool(archive, &result->known);
        if (!result->known)
            continue;
        figures_archive(archive, &result->figures);
        archive_money(archive, &result->expected_1q);
        archive_int(archive, &result->receipt.partition);
        archive_i64(archive, &result->receipt.offset);
    }
}

void result_chunk_get(Transaction *transaction, ValuationKey key, uint64_t number, ResultChunk *chunk)
{
    memset(chunk, 0, sizeof *chunk);
    Text bytes;
    if (!transaction_get(transaction, TABLE_RESULTS, KEY_PAIR(key, number), &bytes))
        return;
    Archive archive = archive_loading(bytes, NULL);
    archive_results(&archive, chunk);
    if (archive.damaged)
        transaction_damaged(transaction, TABLE_RESULTS);
}

void result_chunk_save(ResultChunk *chunk, Buffer *out)
{
    Archive archive = archive_saving(out);
    archive_results(&archive, chunk);
}

static Value *make_card(const Model *model, Arena *arena)
{
    Value *card = value_new(arena, VALUE_MAP);
    value_add_string(card, "id", model->id);
    value_add_string(card, "method", model->method->name);
    value_add_day(card, "as_of", model->basis->as_of);
    value_attach(card, "summary", value_copy(model->summary, arena));
    value_attach(card, "warnings", value_copy(model->warnings, arena));
    value_attach(card, "settings", settings_describe(model->basis->settings, SCOPE_MODEL, arena));
    return card;
}

void stored_model_put(Transaction *transaction, const Model *model)
{
    Buffer bytes = {0};
    model_save(model, &bytes);
    transaction_put(transaction, TABLE_MODELS, text_of(model->id), buffer_text(&bytes));

    Arena arena = {0};
    Value *card = make_card(model, &arena);
    bytes.size = 0;
    Archive archive = archive_saving(&bytes);
    value_archive(&archive, &card);
    transaction_put(transaction, TABLE_MODEL_CARDS, text_of(model->id), buffer_text(&bytes));
    arena_free(&arena);
    buffer_free(&bytes);
}

Model *stored_model_get(Transaction *transaction, Text id)
{
    Text bytes;
    if (!transaction_get(transaction, TABLE_MODELS, id, &bytes))
        return NULL;
    Error error;
    Model *model = model_load(bytes, &error);
    if (!model)
        transaction_fail(transaction, &error);
    return model;
}

Value *model_card_read(Transaction *transaction, Text bytes, Arena *arena)
{
    Value *card = NULL;
    Archive archive = archive_loading(bytes, arena);
    value_archive(&archive, &card);
    if (archive.damaged)
        transaction_damaged(transaction, TABLE_MODEL_CARDS);
    return archive.damaged ? value_new(arena, VALUE_MAP) : card;
}

Model *stored_model_fetch(Store *store, Text id, Error *error)
{
    Transaction transaction;
    transaction_begin(&transaction, store, false);
    Model *model = stored_model_get(&transaction, id);
    if (!transaction_end(&transaction, error)) {
        model_free(model);
        return NULL;
    }
    if (!model)
        error_set(error, ERROR_INPUT, "", "the store has no model %.*s; `rbnsd models` lists them",
                  TEXT_SHOWN(id));
    return model;
}
