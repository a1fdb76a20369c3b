#include "setting.h"

static const Setting table[] = {
    {"model.quantile", SETTING_REAL, FIELD(papers.quantile), "0.8",
     "The quantile at which xgb-mack, xgb-glm, cart-collective and cart-individual complete open claims.",
     0.01, 0.99},
};

const SettingGroup paper_settings = {table, COUNT_OF(table), SCOPE_MODEL};
