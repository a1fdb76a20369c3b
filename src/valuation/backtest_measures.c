#include "backtest_measures.h"

#include <math.h>

enum { CALIBRATION_BINS = 10 };

static Money magnitude(Money amount)
{
    return amount < 0 ? -amount : amount;
}

void add_rounded(Value *map, const char *key, double real, int decimals)
{
    double scale = pow(10, decimals);
    value_add_real(map, key, round(real * scale) / scale + 0.0); // adding zero clears the sign of -0
}

void add_money_if(Value *map, const char *key, bool present, Money money)
{
    if (present)
        value_add_money(map, key, money);
    else
        value_add_null(map, key);
}

void measures_add(Measures *measures, const Outcome *outcome)
{
    static const Money largest_cents = 1000000000000000; // keeps the sum of squares within 128 bits
    Money miss = magnitude(outcome->predicted - outcome->actual);
    unsigned __int128 cents = (unsigned __int128)MIN((miss + MONEY_CENT / 2) / MONEY_CENT, largest_cents);
    measures->claims++;
    measures->reserve += outcome->figures.reserve;
    measures->case_reserve += outcome->figures.case_reserve;
    measures->predicted += outcome->predicted;
    measures->actual += outcome->actual;
    measures->misses += miss;
    measures->squared_cents += cents * cents;
    if (outcome->figures.closed)
        return;

    measures->open_claims++;
    measures->claims_unlike_case += outcome->predicted != outcome->case_due;
    measures->open_money += magnitude(outcome->actual);
    if (miss < magnitude(outcome->case_due - outcome->actual))
        measures->won_money += magnitude(outcome->actual);
    double chances[] = {outcome->figures.closure.in_one_quarter, outcome->figures.closure.in_four_quarters};
    for (size_t i = 0; i < COUNT_OF(chances); i++) {
        long step = lround(fmin(fmax(chances[i], 0), 1) * CHANCE_STEPS);
        if (outcome->closed_after[i] != OUTCOME_UNSEEN)
            measures->closures[i].counts[step][outcome->closed_after[i]]++;
    }
}

// The chance that a claim that closed was given more than one that did not; a tie counts half.
static double area_under_curve(const ChanceTable *table)
{
    double wins = 0;
    double stayed = 0;
    double closed = 0;
    for (int step = 0; step <= CHANCE_STEPS; step++) {
        wins += (double)table->counts[step][1] * (stayed + (double)table->counts[step][0] / 2);
        stayed += (double)table->counts[step][0];
        closed += (double)table->counts[step][1];
    }
    return wins / (stayed * closed);
}

static double brier_score(const ChanceTable *table)
{
    double squares = 0;
    double claims = 0;
    for (int step = 0; step <= CHANCE_STEPS; step++) {
        for (int closed = 0; closed < 2; closed++) {
            double miss = closed - (double)step / CHANCE_STEPS;
            squares += (double)table->counts[step][closed] * miss * miss;
            claims += (double)table->counts[step][closed];
        }
    }
    return squares / claims;
}

// Adds the bins that hold a claim, and returns the mean gap between predicted and observed.
static double calibrate(const ChanceTable *table, Value *bins)
{
    struct {
        double claims, predicted, observed;
    } sums[CALIBRATION_BINS] = {0};
    for (int step = 0; step <= CHANCE_STEPS; step++) {
        int bin = MIN(step * CALIBRATION_BINS / CHANCE_STEPS, CALIBRATION_BINS - 1);
        double claims = (double)(table->counts[step][0] + table->counts[step][1]);
        sums[bin].claims += claims;
        sums[bin].predicted += claims * step / CHANCE_STEPS;
        sums[bin].observed += (double)table->counts[step][1];
    }
    double gaps = 0;
    double claims = 0;
    for (int bin = 0; bin < CALIBRATION_BINS; bin++) {
        if (sums[bin].claims == 0)
            continue;
        Value *row = value_add_map(bins, NULL);
        value_add_real(row, "from", (double)bin / CALIBRATION_BINS);
        value_add_real(row, "to", (double)(bin + 1) / CALIBRATION_BINS);
        value_add_integer(row, "claims", (int64_t)sums[bin].claims);
        add_rounded(row, "predicted", sums[bin].predicted / sums[bin].claims, 4);
        add_rounded(row, "observed", sums[bin].observed / sums[bin].claims, 4);
        gaps += fabs(sums[bin].predicted - sums[bin].observed);
        claims += sums[bin].claims;
    }
    return gaps / claims;
}

static void describe_closures(const ChanceTable *table, const char *horizon, Value *result)
{
    Arena *arena = result->arena;
    add_rounded(result, arena_format(arena, "auc_%s", horizon), area_under_curve(table), 4);
    add_rounded(result, arena_format(arena, "brier_%s", horizon), brier_score(table), 4);
    Value *bins = value_add_list(result, arena_format(arena, "calibration_%s", horizon));
    add_rounded(result, arena_format(arena, "calibration_error_%s", horizon), calibrate(table, bins), 4);
}

// Where only part of the reserve was due within the data, the interval shrinks in proportion.
static void describe_interval(const Measures *measures, const Value *distribution, Value *result)
{
    const Value *quantiles = value_get(distribution, "quantiles");
    double share = measures->predicted == measures->reserve
                       ? 1
                       : money_units(measures->predicted) / money_units(measures->reserve);
    double low = share * value_real(value_get(quantiles, "0.05"));
    double high = share * value_real(value_get(quantiles, "0.95"));
    bool present = isfinite(low) && isfinite(high);
    double actual = money_units(measures->actual);
    add_money_if(result, "interval_low", present, present ? money_round(fmin(low, high)) : 0);
    add_money_if(result, "interval_high", present, present ? money_round(fmax(low, high)) : 0);
    if (present)
        value_add_bool(result, "covered", fmin(low, high) <= actual && actual <= fmax(low, high));
    else
        value_add_null(result, "covered");
}

void measures_describe(const Measures *measures, const Value *distribution, Value *result)
{
    bool any = measures->claims > 0;
    double claims = (double)MAX(measures->claims, 1);
    Money error = measures->predicted - measures->actual;
    add_money_if(result, "reserve", any, measures->reserve);
    add_money_if(result, "predicted", any, measures->predicted);
    add_money_if(result, "actual", any, measures->actual);
    add_money_if(result, "error", any, error);
    add_rounded(result, "error_percent", 100 * money_units(error) / money_units(magnitude(measures->actual)),
                2);
    describe_interval(measures, distribution, result);
    add_money_if(result, "rmse", any, money_round(sqrt((double)measures->squared_cents / claims) / 100));
    add_money_if(result, "mae", any, money_round(money_units(measures->misses) / claims));
    bool contest = measures->case_reserve != 0 && measures->claims_unlike_case > 0;
    add_rounded(result, "beats_case",
                contest ? money_units(measures->won_money) / money_units(measures->open_money) : NAN, 4);
    describe_closures(&measures->closures[0], "1q", result);
    describe_closures(&measures->closures[1], "4q", result);
}
