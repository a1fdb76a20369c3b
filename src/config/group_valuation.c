#include "setting.h"

#include <math.h>

static const Setting table[] = {
    {"valuation.year_end", SETTING_INTEGER, FIELD(valuation.year_end), "12",
     "The month that ends the fiscal year. Quarters follow it.", 1, 12},
    {"valuation.by", SETTING_TEXT, FIELD(valuation.by), "report_year",
     "What makes a segment: accident_year, report_year or attributes, separated by commas."},
    {"valuation.simulations", SETTING_INTEGER, FIELD(valuation.simulations), "0",
     "How many outcomes make the predictive distribution; 0 for none. It changes no reserve.", 0, 100000},
    {"valuation.model_error", SETTING_REAL, FIELD(valuation.model_error), "0.02",
     "What the distribution adds for errors that the history cannot show: a standard deviation, as a share "
     "of the reserve.",
     0, 1},
    {"valuation.discount_rate", SETTING_REAL, FIELD(valuation.discount_rate), "",
     "A flat yearly rate, such as 0.03, for the discounted reserve. Unset: no discounting.", -0.5, 1},
    {"valuation.yield_curve", SETTING_TEXT, FIELD(valuation.yield_curve), "",
     "A term,rate file of spot rates by years, in place of a flat rate."},
};

static bool check(const Settings *settings, Error *error)
{
    if (settings->valuation.yield_curve[0] && !isnan(settings->valuation.discount_rate))
        return fail_input(error, "valuation.discount_rate and valuation.yield_curve are both set; keep one");
    Text keys = text_of(settings->valuation.by);
    for (Text key; text_split(&keys, ',', &key);)
        if (key.size == 0)
            return fail_input(error, "valuation.by: \"%s\" has an empty key", settings->valuation.by);
    return true;
}

const SettingGroup valuation_settings = {table, COUNT_OF(table), SCOPE_VALUATION, check};
