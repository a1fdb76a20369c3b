#include "cli.h"

#include "rbnsd/method.h"
#include "rbnsd/output_file.h"

enum { LINE_COLUMNS = 100, LABEL_COLUMNS = 16 };

static void describe(const Method *method, Value *row)
{
    bool is_default = method == methods[0];
    value_add_string(row, "method", method->name);
    value_add_string(row, "source", method->source);
    value_add_string(row, "needs", method->needs);
    const char *settings = "";
    for (Text rest = text_of(method->settings), name; rest.size && text_split(&rest, ',', &name);)
        settings = arena_format(row->arena, "%s%s%.*s", settings, settings[0] ? ", " : "", TEXT_SHOWN(name));
    value_add_string(row, "settings", settings);
    value_add_string(row, "tuning_grid", method->grid ? method->grid : "");
    value_add_string(row, "status_model", method->closure || is_default ? "own" : "borrowed");
    value_add_string(row, "distribution", method->simulate || is_default ? "own" : "borrowed");
    value_add_bool(row, "contributions", method->explain != NULL);
    value_add_bool(row, "reads_future", method->reads_future);
}

static void write_field(Buffer *out, const char *label, Text text)
{
    if (text.size == 0)
        return;
    buffer_format(out, "  %-*s", LABEL_COLUMNS - 3, label);
    size_t column = LABEL_COLUMNS;
    for (Text word; text_split(&text, ' ', &word); column += word.size + 1) {
        if (column + word.size > LINE_COLUMNS) {
            buffer_format(out, "\n%*s", LABEL_COLUMNS - 1, "");
            column = LABEL_COLUMNS;
        }
        buffer_format(out, " %.*s", (int)word.size, word.at);
    }
    buffer_add_byte(out, '\n');
}

// Sentences do not fit in the columns of a table.
static bool print_paragraphs(const Value *rows, Error *error)
{
    Buffer out = {0};
    VALUE_EACH (row, rows) {
        buffer_format(&out, "%s%s%s\n", out.size ? "\n" : "", value_text(value_get(row, "method")).at,
                      value_get(row, "reads_future")->boolean ? " (reads the future: backtest only)" : "");
        write_field(&out, "Source", value_text(value_get(row, "source")));
        write_field(&out, "Needs", value_text(value_get(row, "needs")));
        write_field(&out, "Settings", value_text(value_get(row, "settings")));
        bool status = text_is(value_text(value_get(row, "status_model")), "borrowed");
        bool distribution = text_is(value_text(value_get(row, "distribution")), "borrowed");
        write_field(&out, "Borrows",
                    status && distribution ? TEXT("the default's status model and distribution")
                    : status               ? TEXT("the default's status model")
                    : distribution         ? TEXT("the default's distribution")
                                           : TEXT(""));
    }
    bool ok = output_file_save("-", buffer_text(&out), error);
    buffer_free(&out);
    return ok;
}

static bool run(Call *call, Error *error)
{
    Value *rows = value_new(&call->arena, VALUE_LIST);
    for (size_t i = 0; i < call->operands.count; i++) {
        const Method *method = method_find(text_of(call->operands.at[i]), true, error);
        if (!method)
            return false;
        describe(method, value_add_map(rows, NULL));
    }
    for (const Method *const *method = methods; call->operands.count == 0 && *method; method++)
        describe(*method, value_add_map(rows, NULL));
    return call->format == FORMAT_TABLE ? print_paragraphs(rows, error) : call_print(call, rows, rows, error);
}

const Command command_methods = {
    .name = "methods",
    .topic = TOPIC_VALUATION,
    .operands = "[NAME...]",
    .summary = "List the reserving methods, with their sources, needs and settings",
    .most_operands = SIZE_MAX,
    .run = run,
};
