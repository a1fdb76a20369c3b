#include "setting.h"

static const Setting table[] = {
    {"model.method", SETTING_TEXT, FIELD(model.method), "xgb", "The reserving method; see `rbnsd methods`."},
    {"model.seed", SETTING_INTEGER, FIELD(model.seed), "1", "The seed of every random choice.", 0, INT32_MAX},
    {"model.threads", SETTING_INTEGER, FIELD(model.threads), "0",
     "How many fits run side by side; 0 is one per processor. It changes no result.", 0, 1024, .local = true},
    {"model.horizon_years", SETTING_INTEGER, FIELD(model.horizon_years), "",
     "Nothing is paid after this many calendar years, the loss year being the first. Unset: to ultimate.", 1,
     200},
    {"model.period", SETTING_CHOICE, FIELD(model.period), "default",
     "The development period, for methods that have a choice. The default is that of the method's source.",
     .choices = "default, quarter, year"},
    {"model.sample_claims", SETTING_INTEGER, FIELD(model.sample_claims), "200000",
     "A larger portfolio trains on a weighted sample of this many claims, which favours open and large ones.",
     100, 100000000},
    {"model.numeric", SETTING_TEXT, FIELD(model.numeric), "",
     "Attributes to read as numbers, separated by commas. Otherwise each fit decides."},
    {"model.categorical", SETTING_TEXT, FIELD(model.categorical), "", "Attributes to read as categories."},
    {"model.ignore", SETTING_TEXT, FIELD(model.ignore), "", "Attributes that no model may use."},
    {"valuation.categories", SETTING_TEXT, FIELD(model.categories), "",
     "Count only money of these categories, separated by commas. Unset: all money."},

    // A model keeps the index's values, not the name of their file.
    {"inflation.index", SETTING_TEXT, FIELD(model.index_path), "",
     "A date,index file of past prices, interpolated geometrically.", .local = true},
    {"inflation.future", SETTING_REAL, FIELD(model.future_inflation), "",
     "The yearly rate from the valuation date on, such as 0.03. It needs an index. Unset: the rate of the "
     "index's last year.",
     -0.5, 1},
};

const SettingGroup model_settings = {table, COUNT_OF(table), SCOPE_MODEL};
