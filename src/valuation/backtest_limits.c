#include "backtest_limits.h"

// A redaction may come years after the data was taken, and tells nothing of payments.
static bool note_last_day(void *context, Claim *claim, ClaimRecord record, Error *error)
{
    (void)record, (void)error;
    DataEnd *end = context;
    size_t count = claim->events.count;
    while (count && claim->events.at[count - 1].type == EVENT_REDACT)
        count--;
    Day day = count ? claim->events.at[count - 1].day : DAY_NONE;
    size_t place = LAST_CLAIMS;
    for (; place && day > end->last_days[place - 1]; place--)
        end->last_days[place] = end->last_days[place - 1];
    end->last_days[place] = day;
    return true;
}

bool find_data_end(Portfolio *portfolio, const BacktestPlan *plan, DataEnd *end, Error *error)
{
    for (size_t i = 0; i < COUNT_OF(end->last_days); i++)
        end->last_days[i] = DAY_NONE;
    if (!portfolio_read(portfolio, DAY_LAST, "", "reading", note_last_day, end, error))
        return false;
    Day last = end->last_days[0];
    if (last == DAY_NONE)
        return fail_input(error, "there are no events to test against");
    end->until = plan->until == DAY_NONE ? last : plan->until;
    // Years with no data would count as years with no payments.
    if (end->until > day_add_quarters(last, 1))
        return fail_input(error, "%s is more than a quarter after the latest event, of %s",
                          day_text(end->until).at, day_text(last).at);
    Day latest = plan->dates[plan->date_count - 1];
    return latest < end->until ||
           fail_input(error,
                      "the data ends on %s, so nothing follows %s to test against; give an earlier date",
                      day_text(end->until).at, day_text(latest).at);
}

static void warn_of_unsettled(const Value *results, DataEnd end, Value *warnings)
{
    Text first = {0};
    Text last = {0};
    VALUE_EACH (result, results) {
        if (value_real(value_get(result, "unsettled_claims")) > 0) {
            last = value_text(value_get(result, "as_of"));
            first = first.size ? first : last;
        }
    }
    if (!first.size)
        return;
    bool several = !text_equal(first, last);
    value_add_format(
        warnings, NULL,
        "The data ends on %s, before the claims do. So as of %s%s%s, like is compared with like: "
        "payments up to that day, against the part of the reserve that its cash flows put before it.",
        day_text(end.until).at, first.at, several ? " to " : "", several ? last.at : "");
    Day bulk = end.last_days[LAST_CLAIMS - 1];
    if (bulk != DAY_NONE && end.until > day_add_quarters(bulk, 4))
        value_add_format(
            warnings, NULL,
            "Fewer than %d claims have an event after %s. If their dates are mistyped, the reserves "
            "will look too high: give --until.",
            LAST_CLAIMS, day_text(bulk).at);
}

void warn_of_results(const BacktestPlan *plan, const Value *results, DataEnd end, Value *warnings)
{
    warn_of_unsettled(results, end, warnings);
    for (size_t i = 0; i < plan->method_count; i++)
        if (plan->methods[i]->reads_future)
            value_add_format(
                warnings, NULL,
                "%s reads the future: it is a yardstick, and no reserve could have been set by it.",
                plan->methods[i]->name);
    VALUE_EACH (result, results) {
        Text problem = value_text(value_get(result, "problem"));
        if (problem.size)
            value_add_format(warnings, NULL, "As of %s, %s.", value_text(value_get(result, "as_of")).at,
                             problem.at);
    }
}
