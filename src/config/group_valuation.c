#include "setting.h"

static const Setting table[] = {
    {"valuation.year_end", SETTING_INTEGER, FIELD(valuation.year_end), "12",
     "The month that ends the fiscal year. Quarters follow it.", 1, 12},
    {"valuation.by", SETTING_TEXT, FIELD(valuation.by), "report_year",
     "What makes a segment: accident_year, report_year or attributes, separated by commas."},
};

const SettingGroup valuation_settings = {table, COUNT_OF(table), SCOPE_VALUATION};
