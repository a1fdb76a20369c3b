#include "rbnsd/features.h"

#include <math.h>

static const struct {
    const char *name;
    FeatureKind kind;
} described[POSITION_FEATURES] = {
    [FEATURE_CLOSED] = {"closed", KIND_FLAG},
    [FEATURE_DAYS_SINCE_REPORT] = {"days since report", KIND_DAYS},
    [FEATURE_REPORT_DELAY] = {"report delay", KIND_DAYS},
    [FEATURE_DAYS_IN_STATUS] = {"days in this status", KIND_DAYS},
    [FEATURE_REOPENINGS] = {"times reopened", KIND_COUNT},
    [FEATURE_PAID] = {"paid to date", KIND_MONEY},
    [FEATURE_PAID_LAST_QUARTER] = {"paid in the last quarter", KIND_MONEY},
    [FEATURE_PAID_LAST_YEAR] = {"paid in the last year", KIND_MONEY},
    [FEATURE_PAID_YEAR_BEFORE] = {"paid in the year before", KIND_MONEY},
    [FEATURE_PAYMENTS] = {"number of payments", KIND_COUNT},
    [FEATURE_LAST_PAYMENT] = {"last payment", KIND_MONEY},
    [FEATURE_LAST_PAYMENT_SHARE] = {"last payment over paid", KIND_RATIO},
    [FEATURE_DAYS_SINCE_PAYMENT] = {"days without a payment", KIND_DAYS},
    [FEATURE_RECOVERED] = {"recovered to date", KIND_MONEY},
    [FEATURE_CASE_RESERVE] = {"case reserve", KIND_MONEY},
    [FEATURE_INCURRED] = {"incurred to date", KIND_MONEY},
    [FEATURE_PAID_SHARE] = {"paid over incurred", KIND_RATIO},
    [FEATURE_ESTIMATES] = {"number of estimates", KIND_COUNT},
    [FEATURE_DAYS_SINCE_ESTIMATE] = {"days since the last estimate", KIND_DAYS},
    [FEATURE_INCURRED_GROWTH] = {"incurred over the first estimate", KIND_RATIO},
    [FEATURE_QUARTERS_LEFT] = {"quarters to the horizon", KIND_COUNT},
    [FEATURE_SEASON] = {"time of year", KIND_COUNT},
};

double flow_restated(const Basis *basis, const Flow *flow)
{
    double amount = money_units(flow->amount);
    return basis->index.count ? amount / basis_price(basis, flow->day - (flow->day - flow->since) / 2)
                              : amount;
}

// Money between two snapshots is taken to have moved evenly.
static double share_after(const Flow *flow, Day start)
{
    if (start <= flow->since)
        return 1;
    return start >= flow->day ? 0 : (double)(flow->day - start) / (flow->day - flow->since);
}

static double ratio(double part, double whole)
{
    return whole > 0 ? part / whole : 0;
}

static void add_flows(const Basis *basis, const Position *position, double *values)
{
    Day today = position->day;
    Day last_payment_day = DAY_NONE;
    for (size_t i = 0; i < position->flow_count; i++) {
        const Flow *flow = &position->flows[i];
        double amount = flow_restated(basis, flow);
        values[flow->recovery ? FEATURE_RECOVERED : FEATURE_PAID] += amount;
        if (flow->recovery)
            continue;
        double in_last_year = share_after(flow, today - 365);
        values[FEATURE_PAID_LAST_QUARTER] += amount * share_after(flow, today - 91);
        values[FEATURE_PAID_LAST_YEAR] += amount * in_last_year;
        values[FEATURE_PAID_YEAR_BEFORE] += amount * (share_after(flow, today - 730) - in_last_year);
        if (amount <= 0)
            continue;
        // The lines of one day make one payment. An opening balance counts for a year's worth at most.
        if (flow->day != last_payment_day) {
            values[FEATURE_PAYMENTS]++;
            values[FEATURE_LAST_PAYMENT] = 0;
        }
        values[FEATURE_LAST_PAYMENT] += amount * (flow->opening ? share_after(flow, flow->day - 366) : 1);
        last_payment_day = flow->day;
    }
    values[FEATURE_LAST_PAYMENT_SHARE] = fmin(1, ratio(values[FEATURE_LAST_PAYMENT], values[FEATURE_PAID]));
    values[FEATURE_DAYS_SINCE_PAYMENT] = today - MAX(last_payment_day, position->report_day);
}

static void add_estimates(const Basis *basis, const Position *position, double *values)
{
    values[FEATURE_CASE_RESERVE] =
        money_units(position->case_reserve) / basis_price(basis, position->estimate_day);
    values[FEATURE_INCURRED] = values[FEATURE_PAID] + values[FEATURE_CASE_RESERVE];
    values[FEATURE_PAID_SHARE] = ratio(values[FEATURE_PAID], values[FEATURE_INCURRED]);
    values[FEATURE_ESTIMATES] = position->estimates;
    values[FEATURE_DAYS_SINCE_ESTIMATE] = position->day - position->estimate_day;
    values[FEATURE_INCURRED_GROWTH] =
        ratio(values[FEATURE_INCURRED],
              money_units(position->first_estimate) / basis_price(basis, position->first_day));
}

void features_encode(const Basis *basis, const Schema *schema, const Position *position, float *out)
{
    double values[POSITION_FEATURES] = {
        [FEATURE_CLOSED] = position->closed,
        [FEATURE_DAYS_SINCE_REPORT] = position->day - position->report_day,
        [FEATURE_REPORT_DELAY] = position->report_day - position_accident_day(position),
        [FEATURE_DAYS_IN_STATUS] = position->day - position->status_day,
        [FEATURE_REOPENINGS] = position->reopenings,
        [FEATURE_SEASON] = (double)(lround((position->day - basis->as_of) / DAYS_PER_QUARTER) & 3),
    };
    add_flows(basis, position, values);
    if (position->estimates)
        add_estimates(basis, position, values);
    if (basis->settings->model.horizon_years)
        values[FEATURE_QUARTERS_LEFT] = (basis_horizon(basis, position) - position->day) / DAYS_PER_QUARTER;
    for (size_t i = 0; i < POSITION_FEATURES; i++)
        out[i] = (float)values[i];
    schema_encode(schema, position, out + POSITION_FEATURES);
}

FeatureKind feature_kind(const Schema *schema, size_t column)
{
    if (column < POSITION_FEATURES)
        return described[column].kind;
    return schema->attributes[column - POSITION_FEATURES].numeric ? KIND_NUMBER : KIND_CATEGORY;
}

Text feature_name(const Schema *schema, size_t column)
{
    return column < POSITION_FEATURES ? text_of(described[column].name)
                                      : schema->attributes[column - POSITION_FEATURES].name;
}

Text feature_value(const Schema *schema, const Position *position, const float *row, size_t column,
                   Arena *arena)
{
    switch (feature_kind(schema, column)) {
    case KIND_FLAG:
        return row[column] != 0 ? TEXT("yes") : TEXT("no");
    case KIND_COUNT:
    case KIND_DAYS:
        return text_copy(arena, text_of(count_grouped(lroundf(row[column])).at));
    case KIND_MONEY:
        return text_copy(arena, text_of(money_whole(money_round(row[column])).at));
    case KIND_RATIO:
        return text_of(arena_format(arena, "%.2f", row[column]));
    default:
        return text_copy(arena, position_attribute(position, feature_name(schema, column)));
    }
}
