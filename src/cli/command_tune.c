#include "date_list.h"

#include "rbnsd/log.h"
#include "rbnsd/output_file.h"
#include "rbnsd/table.h"
#include "rbnsd/tune.h"
#include "rbnsd/view.h"

static bool read_grid(const Call *call, Grid *grid, Error *error)
{
    const Method *method = method_find(text_of(call->settings->model.method), false, error);
    if (!method)
        return false;
    for (size_t i = 0; i < call->options.count; i++)
        if (strcmp(call->options.at[i].name, "grid") == 0 &&
            !grid_add(grid, text_of(call->options.at[i].value), call->settings, error))
            return false;
    if (grid->axes.count == 0 && !grid_add(grid, text_of(method->grid), call->settings, error))
        return false;
    return grid->axes.count || fail_input(error, "%s has no settings to search; give a --grid", method->name);
}

static bool read_judge(const Call *call, Judge *judge, Error *error)
{
    static const char *const names[] = {"both", "total", "claims"};
    const char *given = call_option(call, "judge");
    for (*judge = 0; *judge < COUNT_OF(names); ++*judge)
        if (!given || strcmp(given, names[*judge]) == 0)
            return true;
    return fail_input(error, "--judge: \"%s\" is not one of: both, total, claims", given);
}

static void write_ranking(const Value *tuning, const Grid *grid, Arena *arena, Buffer *out)
{
    static const Column measures[] = {
        {"score", "score", STYLE_SCORE},
        {"mean_error_percent", "mean error", STYLE_SIGNED_PERCENT},
        {"mean_absolute_error_percent", "mean absolute", STYLE_PERCENT},
        {"rmse", "claim RMSE", STYLE_WHOLE},
        {"in_force", "in force"},
        {"problem", "problem"},
        {0},
    };
    Column *columns = ARENA_NEW(arena, Column, grid->axes.count + COUNT_OF(measures));
    for (size_t i = 0; i < grid->axes.count; i++)
        columns[i] = (Column){grid->axes.at[i].name, grid->axes.at[i].name};
    memcpy(columns + grid->axes.count, measures, sizeof measures);
    Buffer table = {0};
    table_write(view_table(value_get(tuning, "candidates"), columns, arena), &table);

    buffer_format(out, "# Backtests as of");
    VALUE_EACH (date, value_get(tuning, "dates"))
        buffer_format(out, " %s,", value_text(date).at);
    buffer_format(out, " on what was known by %s. The best comes first.\n#\n",
                  value_text(value_get(tuning, "as_of")).at);
    for (const char *line = buffer_string(&table); *line; line += strcspn(line, "\n") + 1)
        buffer_format(out, "# %.*s\n", (int)strcspn(line, "\n"), line);
    buffer_free(&table);
}

static void write_settings(const Value *settings, Buffer *out)
{
    Text section = {0};
    VALUE_EACH (setting, settings) {
        Text key = setting->key;
        Text own;
        (void)text_split(&key, '.', &own);
        if (!text_equal(own, section))
            buffer_format(out, "\n[%.*s]\n", (int)own.size, own.at);
        section = own;
        buffer_format(out, "%.*s =%s", (int)key.size, key.at, setting->text.size ? " " : "");
        buffer_add_printable(out, setting->text);
        buffer_add_byte(out, '\n');
    }
}

// All of it can be pasted, since the ranking is written as comments.
static bool print(Call *call, const Value *tuning, const Grid *grid, Error *error)
{
    if (call->format != FORMAT_TABLE)
        return call_print(call, tuning, value_get(tuning, "candidates"), error);
    VALUE_EACH (warning, value_get(tuning, "warnings"))
        log_warning("%s", value_text(warning).at);
    Buffer out = {0};
    write_ranking(tuning, grid, &call->arena, &out);
    write_settings(value_get(tuning, "settings"), &out);
    bool ok = output_file_save("-", buffer_text(&out), error);
    buffer_free(&out);
    return ok;
}

static bool run(Call *call, Error *error)
{
    Grid grid = {0};
    DateList dates = {0};
    TunePlan plan = {call->settings, &grid};
    bool understood = call_day(call, "as-of", true, &plan.as_of, error) &&
                      call_dates(call, "dates", &dates, error) && read_judge(call, &plan.judge, error) &&
                      read_grid(call, &grid, error);
    plan.dates = dates.at;
    plan.date_count = dates.count;
    Portfolio *portfolio =
        understood ? call_portfolio(call, call->operands.at, call->operands.count, error) : NULL;
    const Value *tuning = portfolio ? tune_run(portfolio, &plan, &call->arena, error) : NULL;
    bool ok = tuning && print(call, tuning, &grid, error);
    portfolio_free(portfolio);
    grid_free(&grid);
    return ok;
}

static const Option options[] = {
    {"as-of", "DATE", "The valuation date; later events are not used"},
    {"method", "NAME", "The method to tune", "model.method"},
    {"grid", "NAME=A,B,...",
     "A setting and the values to try, in place of the method's own grid; may be repeated"},
    {"dates", "DATE,...", "The backtests' dates, or FROM..TO; by default up to three years back"},
    {"every", "STEP", "The step of FROM..TO: year (the default), quarter or month"},
    {"judge", "WHAT", "total, claims or both (the default): which error decides"},
    {0},
};

const Command command_tune = {
    .name = "tune",
    .topic = TOPIC_VALUATION,
    .operands = "[FILE...] --as-of DATE",
    .summary = "Search a method's settings, and print the best as lines for the settings file",
    .options = options,
    .most_operands = SIZE_MAX,
    .reads_events = true,
    .run = run,
};
