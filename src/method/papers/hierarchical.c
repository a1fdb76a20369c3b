// Crevecoeur and Antonio: the hierarchical model of section 2, and the two special cases of section 3.3.
#include "hierarchy.h"

static bool fit_as_set(Model *model, const Training *training, bool boosted, Error *error)
{
    const PaperSettings *papers = paper_settings_of(model);
    HierarchyPlan plan = {boosted, papers->layers, .shift_weights = papers->shift_weights};
    for (LayerKind kind = 0; kind < LAYER_KINDS; kind++)
        plan.covariates[kind] = papers->covariates;
    if (!hierarchy_fit(model, training, &plan, error))
        return false;
    if (!hierarchy_has(model->state, LAYER_CLOSE))
        model_warn(model, "Without a close layer, %s expects each claim to keep its status.",
                   model->method->name);
    return true;
}

static bool fit_glm(Model *model, const Training *training, Error *error)
{
    return fit_as_set(model, training, false, error);
}

static bool fit_gbm(Model *model, const Training *training, Error *error)
{
    return fit_as_set(model, training, true, error);
}

// A reported claim pays a pattern by the time since its report, times an inflation by its accident period.
static bool fit_double_chain_ladder(Model *model, const Training *training, Error *error)
{
    HierarchyPlan plan = {.layers = "size", .covariates[LAYER_SIZE] = "development, accident_period"};
    return hierarchy_fit(model, training, &plan, error);
}

static bool fit_collective(Model *model, const Training *training, Error *error)
{
    HierarchyPlan plan = {
        .layers = "count, size",
        .covariates = {[LAYER_COUNT] = "development", [LAYER_SIZE] = "development, report_period"}};
    return hierarchy_fit(model, training, &plan, error);
}

static bool simulate(const Model *model, const Training *training, const size_t *segments,
                     size_t segment_count, size_t simulations, double *totals, Error *error)
{
    return hierarchy_simulate(&(Simulation){model, training, segments, segment_count, simulations, totals},
                              error);
}

static void archive_layer(Archive *archive, const Model *model, bool boosted, Layer *layer)
{
    int kind = archive_choice(archive, (int)layer->kind, LAYER_KINDS);
    int family = archive_choice(archive, (int)layer->family, GLM_FAMILIES);
    if (archive_is_loading(archive))
        *layer = (Layer){(LayerKind)kind, (GlmFamily)family};
    picks_archive(archive, model, &layer->picks);
    if (boosted) {
        boost_archive(archive, &layer->trees);
    } else {
        design_archive(archive, model, &layer->design);
        glm_archive(archive, &layer->glm);
    }
    archive_reals(archive, &layer->balance, &layer->balance_count);
    archive_real(archive, &layer->dispersion);
    archive->damaged |= layer->balance_count == 0 || layer->balance_count > MAX_PERIODS;
}

static void archive(Archive *archive, Model *model)
{
    Hierarchy *hierarchy = state_to_archive(archive, model, sizeof *hierarchy);
    archive_int(archive, &hierarchy->period);
    archive_bool(archive, &hierarchy->boosted);
    archive_real(archive, &hierarchy->unit);
    ARCHIVE_ARRAY(archive, hierarchy->layers, hierarchy->count);
    for (size_t i = 0; i < hierarchy->count; i++)
        archive_layer(archive, model, hierarchy->boosted, &hierarchy->layers[i]);
    archive->damaged |= hierarchy->count == 0 || hierarchy->count > LAYER_KINDS;
}

#define HIERARCHICAL(own_settings)                                                           \
    .settings = "model.period, papers.rows, papers.refits" own_settings, .archive = archive, \
    .reserve = hierarchy_reserve, .simulate = simulate
#define LAYER_SETTINGS ", papers.layers, papers.covariates, papers.shift_weights, papers.paths, "

const Method method_hierarchical_glm = {
    .name = "hierarchical-glm",
    .source = "Crevecoeur and Antonio (2022), section 2, with GLMs",
    .needs = "two periods of payments, and closures",
    .grid = "model.period=year,quarter papers.shift_weights=true,false",
    .fit = fit_glm,
    .closure = hierarchy_closure,
    HIERARCHICAL(LAYER_SETTINGS "papers.folds"),
};

const Method method_hierarchical_gbm = {
    .name = "hierarchical-gbm",
    .source = "Crevecoeur and Antonio (2022), section 2, with boosted trees",
    .needs = "two periods of payments, and closures",
    .grid = "papers.depth=1,2,3 papers.trees=50,200",
    .fit = fit_gbm,
    .closure = hierarchy_closure,
    HIERARCHICAL(LAYER_SETTINGS BOOST_SETTINGS),
};

const Method method_double_chain_ladder = {
    .name = "double-chain-ladder",
    .source = "Crevecoeur and Antonio (2022), section 3.3, after Martínez Miranda, Nielsen and Verrall",
    .needs = "two periods of payments",
    .grid = "model.period=year,quarter",
    .fit = fit_double_chain_ladder,
    HIERARCHICAL(""),
};

const Method method_collective_model = {
    .name = "collective-model",
    .source = "Crevecoeur and Antonio (2022), section 3.3, after Wahl, Lindholm and Verrall",
    .needs = "two periods of payments",
    .grid = "model.period=year,quarter",
    .fit = fit_collective,
    HIERARCHICAL(""),
};
