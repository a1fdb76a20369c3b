#include "cli.h"

#include "rbnsd/output_file.h"
#include "rbnsd/store_valuations.h"

static int by_date(const void *a, const void *b)
{
    int order = text_compare(value_text(value_get(*(Value *const *)a, "as_of")),
                             value_text(value_get(*(Value *const *)b, "as_of")));
    return order ? order
                 : text_compare(value_text(value_get(*(Value *const *)a, "id")),
                                value_text(value_get(*(Value *const *)b, "id")));
}

static bool list(Call *call, Store *store, Error *error)
{
    Transaction transaction;
    transaction_begin(&transaction, store, false);
    StoreState state;
    store_state_read(&transaction, &state);
    LIST(Value *) cards = {0};
    Row row;
    for (bool more = cursor_from(&transaction, TABLE_MODEL_CARDS, TEXT(""), &row); more;
         more = cursor_next(&transaction, TABLE_MODEL_CARDS, &row)) {
        Value *card = model_card_read(&transaction, row.value, &call->arena);
        value_add_bool(card, "current", text_equal(row.key, state.model_id));
        if (call->operands.count == 0 || text_is(row.key, call->operands.at[0]))
            LIST_ADD(&cards, card);
    }
    SORT(cards.at, cards.count, by_date);
    Value *result = value_new(&call->arena, VALUE_LIST);
    for (size_t i = 0; i < cards.count; i++)
        value_attach(result, NULL, cards.at[i]);
    free(cards.at);
    store_state_free(&state);
    if (!transaction_end(&transaction, error))
        return false;
    if (call->operands.count && !value_first(result))
        return fail_input(error, "the store has no model %s; `rbnsd models` lists them",
                          call->operands.at[0]);
    return call_print(call, call->operands.count ? value_first(result) : result, NULL, error);
}

// Trees name their features by number, so the names go with them.
static void list_features(const Model *model, Buffer *out)
{
    for (size_t i = 0; i < features_count(&model->schema); i++) {
        buffer_format(out, "f%zu\t", i);
        buffer_add_printable(out, feature_name(&model->schema, i));
        buffer_add_byte(out, '\n');
    }
}

static bool export_trees(Call *call, const Model *model, const char *folder, Error *error)
{
    ExportedTrees *trees = NULL;
    size_t count = model_trees(model, &call->arena, &trees);
    if (count == 0)
        return fail_input(error, "%s has no trees of XGBoost to export", model->id);
    if (!folder_create(folder, 0777, error))
        return false;
    Value *files = value_new(&call->arena, VALUE_LIST);
    for (size_t i = 0; i < count; i++) {
        const char *path = arena_format(&call->arena, "%s/%s.json", folder, trees[i].name);
        if (!output_file_save(path, trees[i].json, error))
            return false;
        value_add_string(value_add_map(files, NULL), "file", path);
    }
    const char *path = arena_format(&call->arena, "%s/features.txt", folder);
    Buffer names = {0};
    list_features(model, &names);
    bool ok = output_file_save(path, buffer_text(&names), error);
    buffer_free(&names);
    value_add_string(value_add_map(files, NULL), "file", path);
    return ok && call_print(call, files, NULL, error);
}

static bool run(Call *call, Error *error)
{
    const char *folder = call_option(call, "export");
    if (folder && call->operands.count == 0)
        return fail_input(error, "--export needs the id of a model; `rbnsd models` lists them");
    Store *store = call_store(call, error);
    Model *model = store && folder ? stored_model_fetch(store, text_of(call->operands.at[0]), error) : NULL;
    bool ok = folder ? model && export_trees(call, model, folder, error) : store && list(call, store, error);
    model_free(model);
    store_close(store);
    return ok;
}

const Command command_models = {
    .name = "models",
    .topic = TOPIC_STORE,
    .operands = "[ID]",
    .summary = "List the daemon's models, show one, or export its trees",
    .description = "To keep using one, give its id as the setting model.pin.",
    .options = (const Option[]){{"export", "DIR", "Write the model's trees in XGBoost's JSON format"}, {0}},
    .most_operands = 1,
    .run = run,
};
