// The options, and what a scenario does to time and prices.
#include "life.h"

#include <math.h>

enum {
    SHOCK_QUARTERS = 8,
    LAST_EXPOSURE_YEAR = 2130, // leaves the longest claim room to end within the calendar
};
static const double shock_inflation = 0.20;
static const double faster_handling = 1.4;

static const char *const scenario_names[SCENARIOS] = {
    "steady", "claim-mix", "catastrophe", "faster-settlement", "inflation-shock",
};

bool scenario_parse(Text name, Scenario *scenario, Error *error)
{
    for (*scenario = 0; *scenario < SCENARIOS; ++*scenario)
        if (text_is(name, scenario_names[*scenario]))
            return true;
    return fail_input(error,
                      "\"%.*s\" is not a scenario: choose steady, claim-mix, catastrophe, faster-settlement "
                      "or inflation-shock",
                      TEXT_SHOWN(name));
}

SimulatorOptions simulator_defaults(void)
{
    return (SimulatorOptions){
        .claims = 10000,
        .seed = 1,
        .years = 10,
        .start = day_of(2010, 1, 1),
        .change = DAY_NONE,
        .until = DAY_LAST,
    };
}

bool simulator_check(const SimulatorOptions *options, Error *error)
{
    if (options->claims < 1 || options->claims > SIMULATOR_MAX_CLAIMS)
        return fail_input(error, "the number of claims must be from 1 to 10^12");
    if (options->years < 1)
        return fail_input(error, "the exposure must last a year or more");
    if (options->start < DAY_FIRST || options->years > LAST_EXPOSURE_YEAR - day_date(options->start).year)
        return fail_input(error, "the exposure must lie between 1900 and %d", LAST_EXPOSURE_YEAR);
    Day change = simulator_change(options);
    if (change < options->start || change > simulator_end(options))
        return fail_input(error, "the change on %s is outside the exposure, %s to %s", day_text(change).at,
                          day_text(options->start).at, day_text(simulator_end(options)).at);
    return true;
}

Day simulator_end(const SimulatorOptions *options)
{
    return day_add_months(options->start, 12 * options->years) - 1;
}

Day simulator_change(const SimulatorOptions *options)
{
    if (options->change != DAY_NONE)
        return options->change;
    return day_add_months(options->start, MAX(12 * options->years - 24, 6 * options->years));
}

static Day shock_end(const SimulatorOptions *options)
{
    return day_add_quarters(simulator_change(options), SHOCK_QUARTERS);
}

double simulator_price_index(const SimulatorOptions *options, Day day)
{
    if (options->scenario != SCENARIO_INFLATION_SHOCK)
        return 1;
    Day change = simulator_change(options);
    if (day <= change)
        return 1;
    return pow(1 + shock_inflation, (MIN(day, shock_end(options)) - change) / DAYS_PER_YEAR);
}

void simulator_index_csv(const SimulatorOptions *options, Buffer *out)
{
    // The quarters are counted from the change, so that geometric interpolation gives the prices exactly.
    Day change = simulator_change(options);
    int quarter = 0;
    while (day_add_quarters(change, quarter - 1) > options->start)
        quarter--;
    buffer_add(out, TEXT("date,index\n"));
    if (options->start < change)
        buffer_format(out, "%s,100.0000\n", day_text(options->start).at);
    for (Day day = DAY_NONE; day <= MAX(simulator_end(options), shock_end(options)); quarter++) {
        day = day_add_quarters(change, quarter);
        buffer_format(out, "%s,%.4f\n", day_text(day).at, 100 * simulator_price_index(options, day));
    }
}

Day scenario_handled_by(const SimulatorOptions *options, Day from, double days)
{
    if (options->scenario != SCENARIO_FASTER_SETTLEMENT)
        return from + (Day)days;
    double usual_days = fmin(days, MAX(simulator_change(options) - from, 0));
    return from + (Day)(usual_days + (days - usual_days) / faster_handling);
}
