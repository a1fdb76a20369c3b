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

    {"xgb.trees", SETTING_INTEGER, FIELD(model.xgb.trees), "60",
     "The most trees in a fit; trials choose how many are of use.", 1, 5000},
    {"xgb.depth", SETTING_INTEGER, FIELD(model.xgb.depth), "4", "The depth of each tree.", 1, 12},
    {"xgb.learning_rate", SETTING_REAL, FIELD(model.xgb.learning_rate), "0.15", "XGBoost's eta.", 0.001, 1},
    {"xgb.min_child_weight", SETTING_REAL, FIELD(model.xgb.min_child_weight), "50",
     "The least weight of a leaf; an average row of an open claim weighs about 1.", 0, 1e6},
    {"xgb.lambda", SETTING_REAL, FIELD(model.xgb.lambda), "10", "How much leaves shrink towards zero.", 0,
     1e6},
    {"xgb.tweedie_power", SETTING_REAL, FIELD(model.xgb.tweedie_power), "1.4",
     "The variance grows as this power of the mean. A lower one gives large claims more say.", 1.01, 1.99},
    {"xgb.tree_rows", SETTING_INTEGER, FIELD(model.xgb.tree_rows), "40000",
     "The trees learn from a weighted sample of at most about this many rows.", 1000, 10000000},
    {"xgb.half_life_quarters", SETTING_REAL, FIELD(model.xgb.half_life_quarters), "4",
     "A row this many quarters older counts half as much towards the level of the reserve.", 1, 1000},
    {"xgb.look_ahead", SETTING_REAL, FIELD(model.xgb.look_ahead), "0.8",
     "For each quarter on, the share of a target that follows the claim's real payments rather than its "
     "predicted reserve. 1 follows them to the valuation date.",
     0, 1},
};

const SettingGroup model_settings = {table, COUNT_OF(table), SCOPE_MODEL};
