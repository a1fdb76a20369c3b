#include "rbnsd/method.h"

extern const Method method_case, method_chain_ladder, method_xgb_closed, method_xgb_mack, method_xgb_glm,
    method_xgb_oracle, method_xgb_foresight, method_glm, method_stepwise_xgb, method_stepwise_glm,
    method_stepwise_neural, method_cart_ipcw, method_cart_duration, method_cart_collective,
    method_cart_individual, method_period_xgb, method_period_forest, method_period_extra_trees,
    method_hierarchical_glm, method_hierarchical_gbm, method_double_chain_ladder, method_collective_model;

const Method *const methods[] = {
    &method_xgb,
    &method_case,
    &method_chain_ladder,
    &method_xgb_closed,
    &method_xgb_mack,
    &method_xgb_glm,
    &method_xgb_oracle,
    &method_xgb_foresight,
    &method_glm,
    &method_stepwise_xgb,
    &method_stepwise_glm,
    &method_stepwise_neural,
    &method_cart_ipcw,
    &method_cart_duration,
    &method_cart_collective,
    &method_cart_individual,
    &method_period_xgb,
    &method_period_forest,
    &method_period_extra_trees,
    &method_hierarchical_glm,
    &method_hierarchical_gbm,
    &method_double_chain_ladder,
    &method_collective_model,
    NULL,
};

const Method *method_find(Text name, bool in_backtest, Error *error)
{
    const Method *nearest = &method_xgb;
    for (const Method *const *method = methods; *method; method++)
        if (text_distance(name, text_of((*method)->name)) < text_distance(name, text_of(nearest->name)))
            nearest = *method;
    if (!text_is(name, nearest->name))
        error_set(error, ERROR_INPUT, "", "unknown method %.*s; did you mean %s? `rbnsd methods` lists them",
                  TEXT_SHOWN(name), nearest->name);
    else if (nearest->reads_future && !in_backtest)
        error_set(error, ERROR_INPUT, "",
                  "%s reads what happened after the valuation date, so it runs in `rbnsd backtest` alone",
                  nearest->name);
    else
        return nearest;
    return NULL;
}
