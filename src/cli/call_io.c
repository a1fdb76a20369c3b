#include "cli.h"

#include "rbnsd/codec.h"
#include "rbnsd/log.h"
#include "rbnsd/output_file.h"
#include "rbnsd/reader.h"
#include "rbnsd/table.h"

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

Portfolio *call_portfolio(const Call *call, const char *const *paths, size_t count, Error *error)
{
    Book *book = book_new();
    if (events_read(call->settings, paths, count, book_add, book, error))
        return &book->portfolio;
    portfolio_free(&book->portfolio);
    return NULL;
}
