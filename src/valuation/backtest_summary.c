#include "backtest_measures.h"

#include <math.h>

// Of one measure of one method, over the dates that have it. NaN where none does.
typedef struct {
    int64_t count;
    double mean, mean_size, largest;
} Spread;

static Spread spread_of(const Value *results, const Method *method, const char *key)
{
    Spread spread = {.largest = NAN};
    VALUE_EACH (result, results) {
        const Value *field = value_get(result, key);
        double measure = field->type == VALUE_BOOL ? field->boolean : value_real(field);
        if (isnan(measure) || !text_is(value_text(value_get(result, "method")), method->name))
            continue;
        spread.count++;
        spread.mean += measure;
        spread.mean_size += fabs(measure);
        if (!(fabs(measure) <= fabs(spread.largest)))
            spread.largest = measure;
    }
    spread.mean /= (double)spread.count;
    spread.mean_size /= (double)spread.count;
    return spread;
}

static void summarize_method(const Value *results, const Method *method, Value *row)
{
    static const char *const amounts[] = {"rmse", "mae"};
    static const char *const ratios[] = {"beats_case",           "auc_1q", "brier_1q",
                                         "calibration_error_1q", "auc_4q", "brier_4q",
                                         "calibration_error_4q"};
    value_add_string(row, "method", method->name);
    value_add_bool(row, "reads_future", method->reads_future);
    value_add_integer(row, "dates", spread_of(results, method, "reserve").count);
    Spread errors = spread_of(results, method, "error_percent");
    add_rounded(row, "mean_error_percent", errors.mean, 2);
    add_rounded(row, "mean_absolute_error_percent", errors.mean_size, 2);
    add_rounded(row, "worst_error_percent", errors.largest, 2);
    add_rounded(row, "coverage", spread_of(results, method, "covered").mean, 4);
    for (size_t i = 0; i < COUNT_OF(amounts); i++) {
        Spread spread = spread_of(results, method, amounts[i]);
        add_money_if(row, amounts[i], spread.count > 0, spread.count ? money_round(spread.mean) : 0);
    }
    for (size_t i = 0; i < COUNT_OF(ratios); i++)
        add_rounded(row, ratios[i], spread_of(results, method, ratios[i]).mean, 4);
}

void summarize_results(const BacktestPlan *plan, const Value *results, Value *summary)
{
    for (size_t i = 0; i < plan->method_count; i++)
        summarize_method(results, plan->methods[i], value_add_map(summary, NULL));
}
