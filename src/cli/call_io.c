#include "cli.h"

#include "holdings.h"
#include "rbnsd/codec.h"
#include "rbnsd/kafka.h"
#include "rbnsd/log.h"
#include "rbnsd/output_file.h"
#include "rbnsd/reader.h"
#include "rbnsd/store_valuations.h"
#include "rbnsd/table.h"
#include "rbnsd/valuation.h"

static void write_csv(const Value *result, Buffer *out)
{
    if (result->type == VALUE_LIST) {
        table_write_csv(result, out);
        return;
    }
    table_write_csv_header(result, out);
    table_write_csv_row(result, out);
}

bool call_print(const Call *call, const Value *result, const Value *rows, Error *error)
{
    VALUE_EACH (warning, value_get(result, "warnings"))
        log_warning("%.*s", (int)value_text(warning).size, value_text(warning).at);
    Buffer out = {0};
    if (call->format == FORMAT_JSON) {
        json_encode_indented(result, &out);
        if (!text_ends_with(buffer_text(&out), "\n"))
            buffer_add_byte(&out, '\n');
    } else if (call->format == FORMAT_CSV) {
        write_csv(rows ? rows : result, &out);
    } else if (result->type == VALUE_LIST) {
        table_write(result, &out);
    } else {
        table_write_report(result, &out);
    }
    bool ok = output_file_save("-", buffer_text(&out), error);
    buffer_free(&out);
    return ok;
}

Store *call_store(const Call *call, Error *error)
{
    const DaemonSettings *settings = &call->settings->daemon;
    if (!call_check_folder(call, error))
        return NULL;
    bool on_member = call_is_on_member(call);
    Arena arena = {0};
    const char *path = on_member ? head_path(settings->store_path, &arena) : settings->store_path;
    Store *store = store_open(path, STORE_READ, settings->store_max_gib, error);
    arena_free(&arena);
    static bool warned;
    if (store && !on_member && call->settings->cluster.group[0] && !warned) {
        log_warning("%s has not joined the group %s, so these are the figures of a single instance",
                    settings->store_path, call->settings->cluster.group);
        warned = true;
    }
    return store;
}

bool call_stored_model(const Call *call, Day as_of, Model **model, Error *error)
{
    *model = NULL;
    Store *store = call_store(call, error);
    if (!store)
        return false;
    Transaction transaction;
    transaction_begin(&transaction, store, false);
    Arena arena = {0};
    ValuationRecord record;
    if (valuation_record_latest(&transaction, as_of, &arena, &record))
        *model = stored_model_get(&transaction, record.model_id);
    bool ok = transaction_end(&transaction, error);
    arena_free(&arena);
    store_close(store);
    return ok;
}

bool call_check_kafka(Call *call, Error *error)
{
    return settings_read_secrets(call->settings, error) && kafka_check_settings(call->settings, error);
}

bool call_check_model(const Call *call, Error *error)
{
    const Method *method = method_find(text_of(call->settings->model.method), false, error);
    Basis *basis = method ? basis_new(call->settings, day_today(), error) : NULL;
    bool ok = basis && valuation_check(call->settings, error);
    basis_free(basis);
    return ok;
}

Portfolio *call_portfolio(const Call *call, const char *const *paths, size_t count, Error *error)
{
    if (count == 0 && call_is_on_member(call))
        return member_portfolio(call, error);
    if (count == 0 && !store_exists(call->settings->daemon.store_path)) {
        error_set(error, ERROR_INPUT, "", "name a file of events, or set store.path: there is no store in %s",
                  call->settings->daemon.store_path);
        return NULL;
    }
    if (count == 0) {
        Store *store = call_store(call, error);
        return store ? store_portfolio(store, NULL, true, NULL, error) : NULL;
    }
    Book *book = book_new();
    if (book_read(book, call->settings, paths, count, error))
        return &book->portfolio;
    portfolio_free(&book->portfolio);
    return NULL;
}
