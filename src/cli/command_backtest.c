#include "date_list.h"

#include "rbnsd/backtest.h"
#include "rbnsd/output_file.h"
#include "rbnsd/report.h"
#include "rbnsd/table.h"
#include "rbnsd/valuation.h"
#include "rbnsd/view.h"

typedef LIST(const Method *) MethodList;

typedef struct {
    OutputFile *file;
    bool has_header;
    Buffer line;
    Arena arena;
} OutcomeRows;

static void write_outcome(void *context, const Outcome *outcome)
{
    OutcomeRows *rows = context;
    arena_reset(&rows->arena);
    rows->line.size = 0;
    const Value *row = outcome_value(outcome, &rows->arena);
    if (!rows->has_header)
        table_write_csv_header(row, &rows->line);
    rows->has_header = true;
    table_write_csv_row(row, &rows->line);
    output_file_write(rows->file, buffer_text(&rows->line));
}

static void add_once(MethodList *list, const Method *method)
{
    for (size_t i = 0; i < list->count; i++)
        if (list->at[i] == method)
            return;
    LIST_ADD(list, method);
}

static bool add_methods(const char *names, MethodList *list, Error *error)
{
    Text rest = text_of(names);
    for (Text name; text_split(&rest, ',', &name);) {
        if (text_is(name, "all")) {
            for (const Method *const *method = methods; *method; method++)
                add_once(list, *method);
            continue;
        }
        const Method *method = method_find(name, true, error);
        if (!method)
            return false;
        add_once(list, method);
    }
    return true;
}

static bool read_methods(Call *call, MethodList *list, Error *error)
{
    for (size_t i = 0; i < call->options.count; i++)
        if (strcmp(call->options.at[i].name, "methods") == 0 &&
            !add_methods(call->options.at[i].value, list, error))
            return fail_at(error, "--methods");
    return list->count ||
           add_methods(arena_format(&call->arena, "%s,chain-ladder", call->settings->model.method), list,
                       error);
}

static Value *run_and_write_claims(Call *call, Portfolio *portfolio, BacktestPlan plan, Error *error)
{
    const char *path = call_option(call, "claims");
    if (!path)
        return backtest_run(portfolio, &plan, &call->arena, error);
    OutcomeRows rows = {output_file_open(path, error)};
    if (!rows.file)
        return NULL;
    plan.visit = write_outcome;
    plan.context = &rows;
    Value *backtest = backtest_run(portfolio, &plan, &call->arena, error);
    bool written = output_file_close(rows.file, backtest ? error : &(Error){0});
    buffer_free(&rows.line);
    arena_free(&rows.arena);
    return written ? backtest : NULL;
}

static bool print(Call *call, const Value *backtest, Error *error)
{
    if (call->format != FORMAT_TABLE)
        return call_print(call, backtest, value_get(backtest, "results"), error);
    return call_print(call, view_backtest(backtest, &call->arena), NULL, error);
}

static bool run(Call *call, Error *error)
{
    DateList dates = {0};
    Day until = DAY_NONE;
    if (!call_dates(call, "as-of", &dates, error) || !call_day(call, "until", false, &until, error))
        return false;
    if (dates.count == 0)
        return fail_input(error, "backtest needs --as-of YYYY-MM-DD, or several dates separated by commas");
    MethodList chosen = {0};
    Portfolio *portfolio = read_methods(call, &chosen, error) && valuation_check(call->settings, error)
                               ? call_portfolio(call, call->operands.at, call->operands.count, error)
                               : NULL;
    BacktestPlan plan = {call->settings, dates.at, dates.count, chosen.at, chosen.count, until};
    const Value *backtest = portfolio ? run_and_write_claims(call, portfolio, plan, error) : NULL;
    portfolio_free(portfolio);
    free(chosen.at);
    const char *report = call_option(call, "report");
    return backtest && print(call, backtest, error) &&
           (!report || report_backtest(report, backtest, call->settings, error));
}

static const Option options[] = {
    {"as-of", "DATE,...", "The past valuation dates; FROM..TO is a moving window"},
    {"every", "STEP", "The window's step: year (the default), quarter or month"},
    {"methods", "NAME,...", "The methods, or all; by default model.method and chain-ladder"},
    {"until", "DATE", "Follow claims to this day, not to the latest event"},
    {"simulations", "N", "Test the 5% to 95% interval too, from N outcomes", "valuation.simulations"},
    {"categories", "NAMES", "Count only money of these categories", "valuation.categories"},
    {"claims", "OUT.csv", "Write each claim's prediction and outcome"},
    {"report", "FILE.html", "Write a report as one page"},
    {0},
};

const Command command_backtest = {
    .name = "backtest",
    .topic = TOPIC_VALUATION,
    .operands = "[FILE...] --as-of DATE,...",
    .summary = "Set predictions at past dates against what followed",
    .description =
        "Where the data ends before the claims do, payments up to its end are compared with the part\n"
        "of the reserve that was due by then.",
    .options = options,
    .most_operands = SIZE_MAX,
    .reads_events = true,
    .run = run,
};
