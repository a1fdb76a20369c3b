#include "rbnsd/view.h"

static const Column summary_columns[] = {
    {"label", "method"},
    {"dates", "dates", STYLE_COUNT},
    {"mean_error_percent", "mean error", STYLE_SIGNED_PERCENT},
    {"mean_absolute_error_percent", "mean absolute", STYLE_PERCENT},
    {"worst_error_percent", "worst", STYLE_SIGNED_PERCENT},
    {"coverage", "coverage", STYLE_SHARE},
    {"rmse", "claim RMSE", STYLE_WHOLE},
    {"beats_case", "beats case", STYLE_SHARE},
    {"auc_4q", "AUC 4q", STYLE_SCORE},
    {"brier_4q", "Brier 4q", STYLE_SCORE},
    {0},
};

static const Column total_columns[] = {
    {"as_of", "as of"},
    {"label", "method"},
    {"reserve", "reserve", STYLE_WHOLE},
    {"due", "of which due", STYLE_WHOLE},
    {"actual", "actual", STYLE_WHOLE},
    {"error_percent", "error", STYLE_SIGNED_PERCENT},
    {"interval_low", "5%", STYLE_WHOLE},
    {"interval_high", "95%", STYLE_WHOLE},
    {"covered", "covered"},
    {"remark", "remark"},
    {0},
};

static const Column claim_columns[] = {
    {"as_of", "as of"},
    {"label", "method"},
    {"rmse", "RMSE", STYLE_WHOLE},
    {"mae", "MAE", STYLE_WHOLE},
    {"beats_case", "beats case", STYLE_SHARE},
    {"auc_1q", "AUC 1q", STYLE_SCORE},
    {"brier_1q", "Brier 1q", STYLE_SCORE},
    {"calibration_error_1q", "gap 1q", STYLE_SHARE},
    {"auc_4q", "AUC 4q", STYLE_SCORE},
    {"brier_4q", "Brier 4q", STYLE_SCORE},
    {"calibration_error_4q", "gap 4q", STYLE_SHARE},
    {0},
};

// Copies of the rows, with what only people need.
static Value *annotate(const Value *rows, Arena *arena)
{
    bool any_problem = false;
    bool any_cut_short = false;
    VALUE_EACH (row, rows) {
        any_problem |= value_text(value_get(row, "problem")).size > 0;
        any_cut_short |= value_real(value_get(row, "unsettled_claims")) > 0;
    }
    Value *copies = value_new(arena, VALUE_LIST);
    VALUE_EACH (row, rows) {
        Value *copy = view_copy(copies, row);
        value_add_format(copy, "label", "%s%s", value_text(value_get(row, "method")).at,
                         value_get(row, "reads_future")->boolean ? " (reads the future)" : "");
        bool problem = value_text(value_get(row, "problem")).size > 0;
        if (any_cut_short && !problem)
            value_add_money(copy, "due", value_money(value_get(row, "predicted")));
        if (any_problem)
            value_add_string(copy, "remark", problem ? "cannot use the data" : "");
    }
    return copies;
}

Value *view_backtest(const Value *backtest, Arena *arena)
{
    Value *view = value_new(arena, VALUE_MAP);
    const Value *results = annotate(value_get(backtest, "results"), arena);
    const Value *summary = annotate(value_get(backtest, "summary"), arena);
    value_add_text(view, "followed until", value_text(value_get(backtest, "until")));
    value_attach(view, "totals", view_table(results, total_columns, arena));
    value_attach(view, "claim by claim", view_table(results, claim_columns, arena));
    if (value_count(results) > value_count(summary)) // several dates
        value_attach(view, "by method", view_table(summary, summary_columns, arena));
    (void)view_copy(view, value_get(backtest, "warnings"));
    return view;
}
