#include "setting.h"

static const Setting table[] = {
    {"model.quantile", SETTING_REAL, FIELD(papers.quantile), "0.8",
     "The quantile at which xgb-mack, xgb-glm, cart-collective and cart-individual complete open claims.",
     0.01, 0.99},

    {"papers.rows", SETTING_INTEGER, FIELD(papers.rows), "60000",
     "This section is for the published methods, not for xgb; `rbnsd methods` says which reads what. A fit "
     "with more rows than this takes a weighted sample of them.",
     1000, 10000000},
    {"papers.folds", SETTING_INTEGER, FIELD(papers.folds), "5",
     "The folds of cross-validation, in pruning and in forward selection.", 2, 10},
    {"papers.trees", SETTING_INTEGER, FIELD(papers.trees), "100", "The trees of a boosted model.", 1, 5000},
    {"papers.depth", SETTING_INTEGER, FIELD(papers.depth), "3", "Their depth.", 1, 12},
    {"papers.learning_rate", SETTING_REAL, FIELD(papers.learning_rate), "0.1", "The weight of each.", 0.001,
     1},
    {"papers.forest_trees", SETTING_INTEGER, FIELD(papers.forest_trees), "50", "The trees of a forest.", 1,
     2000},
    {"papers.column_share", SETTING_REAL, FIELD(papers.column_share), "0.5",
     "The share of the covariates that a forest tries at each split.", 0.01, 1},
    {"papers.leaf_rows", SETTING_INTEGER, FIELD(papers.leaf_rows), "20",
     "The fewest rows in a leaf; in a boosted model, their least weight.", 1, 100000},
    {"papers.epochs", SETTING_INTEGER, FIELD(papers.epochs), "10", "How often the network sees each row.", 1,
     1000},

    {"papers.glm_family", SETTING_CHOICE, FIELD(papers.glm_family), "quasi-poisson",
     "The family of the method glm.", .choices = "poisson, quasi-poisson, tweedie"},
    {"papers.tweedie_power", SETTING_REAL, FIELD(papers.tweedie_power), "1.5",
     "The power of a Tweedie variance.", 1.01, 1.99},
    {"papers.glm_lags", SETTING_BOOL, FIELD(papers.glm_lags), "true",
     "The individual GLM learns from covariates of every earlier period end. If false it learns from the "
     "last "
     "alone, as its paper does, and an open claim pays as if it never closed."},
    {"papers.mack_rescale", SETTING_BOOL, FIELD(papers.mack_rescale), "false",
     "In xgb-mack, raise the factors until an accident period's open claims carry all of its development. "
     "The paper does not."},
    {"papers.closure_threshold", SETTING_REAL, FIELD(papers.closure_threshold), "",
     "Stepwise methods drop a claim once its chance of closing passes this. Unset: each payment is weighted "
     "by the chance of still being open.",
     0, 1},

    {"papers.layers", SETTING_TEXT, FIELD(papers.layers), "",
     "A hierarchical model's layers in order, from close, payment, count, size, recovery and recovery_size. "
     "Unset: close, payment, size, and the last two where there are recoveries."},
    {"papers.covariates", SETTING_TEXT, FIELD(papers.covariates), "",
     "Their covariates, such as report_period, development. Unset: all for boosting, and forward selection "
     "for GLMs."},
    {"papers.shift_weights", SETTING_BOOL, FIELD(papers.shift_weights), "true",
     "Weight each development period by how much of it lies ahead, over how much has been seen."},
    {"papers.paths", SETTING_INTEGER, FIELD(papers.paths), "4",
     "The paths averaged for a claim's reserve, where a layer depends on earlier payments.", 1, 10000},

    {"papers.refits", SETTING_INTEGER, FIELD(papers.refits), "20",
     "How many bootstrap samples of the claims are fitted for a distribution.", 5, 10000},
    {"papers.split", SETTING_CHOICE, FIELD(papers.split), "in-sample",
     "Out of sample, the bootstrap of Duval and Pigeon fits 70% of the claims and scales up the reserve of "
     "the others.",
     .choices = "in-sample, out-of-sample"},
    {"papers.process_error", SETTING_BOOL, FIELD(papers.process_error), "true",
     "Add the randomness of the payments themselves to that bootstrap, which covers estimation alone."},
};

const char *layer_name(LayerKind kind)
{
    static const char *const names[LAYER_KINDS] = {"close", "payment",  "count",
                                                   "size",  "recovery", "recovery_size"};
    return names[kind];
}

bool layers_parse(const char *list, LayerKind kinds[LAYER_KINDS], size_t *count, Error *error)
{
    bool seen[LAYER_KINDS] = {0};
    *count = 0;
    for (Text rest = text_of(list), name; text_split(&rest, ',', &name);) {
        LayerKind kind = 0;
        while (kind < LAYER_KINDS && !text_is(name, layer_name(kind)))
            kind++;
        if (kind == LAYER_KINDS || seen[kind])
            return fail_input(error, "%.*s is %s", TEXT_SHOWN(name),
                              kind == LAYER_KINDS ? "not a layer" : "given twice");
        if ((kind == LAYER_PAYMENT || kind == LAYER_COUNT) &&
            (seen[LAYER_PAYMENT] || seen[LAYER_COUNT] || seen[LAYER_SIZE]))
            return fail_input(error, "give payment or count, not both, and before size");
        if (kind == LAYER_RECOVERY_SIZE && !seen[LAYER_RECOVERY])
            return fail_input(error, "recovery_size needs recovery before it");
        seen[kind] = true;
        kinds[(*count)++] = kind;
    }
    if (seen[LAYER_RECOVERY] && !seen[LAYER_RECOVERY_SIZE])
        return fail_input(error, "recovery needs recovery_size after it");
    return seen[LAYER_SIZE] || fail_input(error, "a size layer is needed");
}

static bool check(const Settings *settings, Error *error)
{
    LayerKind kinds[LAYER_KINDS];
    size_t count = 0;
    return !settings->papers.layers[0] || layers_parse(settings->papers.layers, kinds, &count, error) ||
           fail_at(error, "papers.layers");
}

const SettingGroup paper_settings = {table, COUNT_OF(table), SCOPE_MODEL, check};
