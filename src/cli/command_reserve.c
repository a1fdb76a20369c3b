#include "valuation_table.h"

#include "rbnsd/output_file.h"
#include "rbnsd/report.h"
#include "rbnsd/reserve_message.h"
#include "rbnsd/table.h"
#include "rbnsd/valuation.h"

typedef struct {
    OutputFile *file;
    const Model *model;
    Buffer line;
    Arena arena;
} ClaimRows;

static void write_line(ClaimRows *rows, const ReserveMessage *message, void (*write)(const Value *, Buffer *))
{
    arena_reset(&rows->arena);
    rows->line.size = 0;
    write(reserve_message_value(message, &rows->arena), &rows->line);
    output_file_write(rows->file, buffer_text(&rows->line));
}

static bool write_claim(void *context, Claim *claim, const ClaimResult *result, Error *error)
{
    (void)error;
    ClaimRows *rows = context;
    ReserveMessage message = {.figures = result->figures,
                              .claim_id = claim->id,
                              .model = rows->model->id,
                              .seq = 1,
                              .receipt = claim->receipt,
                              .as_of = rows->model->basis->as_of,
                              .at_valuation = true};
    write_line(rows, &message, table_write_csv_row);
    return true;
}

static bool value_and_print(Call *call, Portfolio *portfolio, const Training *training, const Model *model,
                            Error *error)
{
    const char *path = call_option(call, "claims");
    ClaimRows rows = {path ? output_file_open(path, error) : NULL, model};
    if (path && !rows.file)
        return false;
    if (path)
        write_line(&rows, &(ReserveMessage){0}, table_write_csv_header);
    Value *report =
        valuation_run(portfolio, training, model, path ? write_claim : NULL, &rows, &call->arena, error);
    bool written = !path || output_file_close(rows.file, report ? error : &(Error){0});
    buffer_free(&rows.line);
    arena_free(&rows.arena);
    const char *page = call_option(call, "report");
    return report && written && call_print_valuation(call, report, error) &&
           (!page || report_valuation(page, portfolio, training, model, report, error));
}

// "--by a --by b" means "--by a,b".
static bool join_segment_keys(Call *call, Error *error)
{
    const char *keys = NULL;
    for (size_t i = 0; i < call->options.count; i++) {
        SettingEntry option = call->options.at[i];
        if (strcmp(option.name, "by") == 0)
            keys = keys ? arena_format(&call->arena, "%s,%s", keys, option.value) : option.value;
    }
    return !keys || (settings_set(call->settings, TEXT("valuation.by"), text_of(keys), "--by", error) &&
                     settings_check(call->settings, error));
}

static bool run(Call *call, Error *error)
{
    Day as_of = DAY_NONE;
    if (!call_day(call, "as-of", true, &as_of, error) || !join_segment_keys(call, error) ||
        !valuation_check(call->settings, error))
        return false;
    const Method *method = method_find(text_of(call->settings->model.method), false, error);
    Basis *basis = method ? basis_new(call->settings, as_of, error) : NULL;
    Portfolio *portfolio =
        basis ? call_portfolio(call, call->operands.at, call->operands.count, error) : NULL;
    Training *training = portfolio ? training_gather(portfolio, basis, false, error) : NULL;
    Model *model = training ? model_fit(method, training, error) : NULL;
    bool ok = model && value_and_print(call, portfolio, training, model, error);
    model_free(model);
    training_free(training);
    portfolio_free(portfolio);
    basis_free(basis);
    return ok;
}

static const Option options[] = {
    {"as-of", "DATE", "The valuation date; later events are not used"},
    {"method", "NAME", "The reserving method", "model.method"},
    {"by", "KEYS", "Segment by accident_year, report_year or attributes", "valuation.by"},
    {"categories", "NAMES", "Count only money of these categories", "valuation.categories"},
    {"simulations", "N", "Add the predictive distribution, from N outcomes", "valuation.simulations"},
    {"discount-rate", "RATE", "Add the reserve discounted at a flat rate, such as 0.03",
     "valuation.discount_rate"},
    {"yield-curve", "FILE", "The same from a term,rate file of spot rates", "valuation.yield_curve"},
    {"claims", "OUT.csv", "Write a row for each reported claim"},
    {"report", "FILE.html", "Write a report as one page"},
    {0},
};

const Command command_reserve = {
    .name = "reserve",
    .topic = TOPIC_VALUATION,
    .operands = "[FILE...] --as-of DATE",
    .summary = "Value the claims of files, or of the store",
    .options = options,
    .most_operands = SIZE_MAX,
    .reads_events = true,
    .run = run,
};
