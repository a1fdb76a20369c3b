#include "hierarchy.h"

#include <math.h>

// A reversed payment counts as a recovery, and the other way round.
static double money_in(const Outcome *outcome)
{
    return fmax(outcome->recovered, 0) + fmax(-outcome->paid, 0);
}

static double money_out(const Hierarchy *hierarchy, const Outcome *outcome)
{
    return outcome_net(outcome) + (hierarchy_has(hierarchy, LAYER_RECOVERY) ? money_in(outcome) : 0);
}

void hierarchy_record_outcomes(const Hierarchy *hierarchy, Panel *panel)
{
    for (size_t i = 0; i < panel->steps.count; i++) {
        const Outcome *outcome = &panel->steps.at[i].outcome;
        float *row = matrix_row(&panel->covariates, i);
        row[CLOSES] = outcome->closed;
        row[RECOVERS] = money_in(outcome) > 0;
        row[PAYS] = money_out(hierarchy, outcome) > 0.005;
        if (hierarchy_has(hierarchy, LAYER_COUNT))
            row[PAYS] *= (float)MAX(outcome->payments, 1);
    }
}

LayerRows layer_rows(const Hierarchy *hierarchy, const Panel *panel, LayerKind kind, Arena *arena)
{
    static const GlmFamily families[LAYER_KINDS] = {GLM_CLOGLOG, GLM_LOGIT, GLM_POISSON,
                                                    GLM_GAMMA,   GLM_LOGIT, GLM_GAMMA};
    bool alone = kind == LAYER_SIZE && !hierarchy_has(hierarchy, LAYER_PAYMENT) &&
                 !hierarchy_has(hierarchy, LAYER_COUNT);
    LayerRows rows = {panel, kind, alone ? GLM_QUASI_POISSON : families[kind],
                      ARENA_NEW(arena, double, panel->steps.count),
                      ARENA_NEW(arena, double, panel->steps.count)};
    for (size_t i = 0; i < panel->steps.count; i++) {
        const Outcome *outcome = &panel->steps.at[i].outcome;
        double recorded = matrix_row(&panel->covariates, i)[layer_covariate(kind)];
        double size = (kind == LAYER_SIZE ? money_out(hierarchy, outcome) : money_in(outcome)) / panel->unit;
        rows.totals[i] = layer_is_size(kind) ? size : recorded;
        rows.exposures[i] = layer_is_size(kind) && !alone ? recorded : 1;
    }
    return rows;
}

double layer_predict(const Hierarchy *hierarchy, const Layer *layer, const float *row)
{
    if (hierarchy->boosted) {
        float picked[MAX_COVARIATES];
        picks_apply(layer->picks, row, picked);
        return boost_predict(&layer->trees, picked, 0);
    }
    GlmTerm terms[MAX_COVARIATES + 1];
    return glm_predict(&layer->glm, terms, design_encode(&layer->design, row, terms), 0);
}

// Section 2.2: the claims that have a development period ahead of them, over those that have been through it.
static void weigh_for_shift(Panel *panel, const Experience *experience, int period)
{
    double ahead[MAX_PERIODS + 1] = {0};
    for (size_t quarter = 0; quarter < experience->cohorts.count; quarter++) {
        for (size_t development = quarter / (size_t)period + 1; development <= MAX_PERIODS; development++)
            ahead[development] += (double)experience->cohorts.at[quarter].claims;
    }
    double before = 0;
    double after = 0;
    for (size_t i = 0; i < panel->steps.count; i++) {
        double waiting = ahead[MIN((size_t)matrix_row(&panel->covariates, i)[DEVELOPMENT], MAX_PERIODS)];
        before += panel->steps.at[i].weight;
        panel->steps.at[i].weight *=
            fmax(waiting, 1) / fmax((double)experience->claims - waiting, LEAST_ROWS);
        after += panel->steps.at[i].weight;
    }
    for (size_t i = 0; i < panel->steps.count; i++)
        panel->steps.at[i].weight *= before / after;
}

// Whether the covariate is known by the time that a path reaches the layer, and can be rolled forward.
static bool is_available(const Hierarchy *hierarchy, size_t place, size_t covariate)
{
    if (covariate < CLOSES || covariate > RECOVERS)
        return covariate != OPEN && covariate != PAYMENTS && covariate != CASE_RESERVE &&
               covariate != PERIODS_AHEAD && covariate != DURATION;
    for (size_t i = 0; i < place; i++) {
        LayerKind kind = hierarchy->layers[i].kind;
        if (layer_covariate(kind) == covariate && kind != LAYER_COUNT && !layer_is_size(kind))
            return layer_covariate(hierarchy->layers[place].kind) != covariate;
    }
    return false;
}

// The paper keeps earlier payments out of its GLMs, and leaves interactions to its trees.
static bool is_candidate(const Hierarchy *hierarchy, size_t covariate)
{
    if (covariate == MONTHS_SINCE_REPORT || covariate == NET_PAID || covariate == LAST_PAID)
        return hierarchy->boosted;
    if (covariate == DEVELOPMENT_BY_MONTH)
        return !hierarchy->boosted;
    return covariate != REPORT_PERIOD && covariate != ACCIDENT_PERIOD && covariate != ACCIDENT_DEVELOPMENT;
}

static bool pick_covariates(Model *model, size_t place, const char *named, Picks *picks, Error *error)
{
    const Hierarchy *hierarchy = model->state;
    *picks = (Picks){ARENA_NEW(&model->arena, size_t, covariate_count(model))};
    for (size_t c = 0; c < covariate_count(model); c++) {
        if (is_available(hierarchy, place, c) &&
            (named[0] ? text_lists(named, covariate_name(model, c)) : is_candidate(hierarchy, c)))
            picks->at[picks->count++] = c;
    }
    for (Text rest = text_of(named), name; named[0] && text_split(&rest, ',', &name);) {
        bool known = false;
        for (size_t c = 0; c < covariate_count(model); c++)
            known |= text_equal(name, covariate_name(model, c)) &&
                     ((c >= CLOSES && c <= RECOVERS) || is_available(hierarchy, place, c));
        if (!known)
            return fail_input(error,
                              "papers.covariates names %.*s, which is neither an attribute nor a covariate "
                              "that can be rolled forward",
                              TEXT_SHOWN(name));
    }
    return true;
}

static bool fit_trees(Model *model, const LayerRows *rows, Layer *layer, Error *error)
{
    Examples examples = {.features.columns = layer->picks.count};
    for (size_t i = 0; i < rows->panel->steps.count; i++) {
        if (rows->exposures[i] > 0) {
            float *row = examples_add(&examples, fmax(rows->totals[i], 0) / rows->exposures[i],
                                      rows->panel->steps.at[i].weight * rows->exposures[i]);
            picks_apply(layer->picks, matrix_row(&rows->panel->covariates, i), row);
        }
    }
    BoostObjective objective = rows->family == GLM_GAMMA     ? BOOST_GAMMA
                               : rows->family >= GLM_POISSON ? BOOST_POISSON
                                                             : BOOST_LOGISTIC;
    bool done = papers_boost(model, &examples, objective, 0, &model->arena, &layer->trees, error);
    examples_free(&examples);
    return done;
}

// As hirem does: fitted equals observed in each development period. That also takes in the negative amounts.
static void balance(Model *model, const LayerRows *rows, Layer *layer)
{
    const Panel *panel = rows->panel;
    layer->balance_count = (size_t)panel_largest(panel, DEVELOPMENT) + 1;
    layer->balance = ARENA_NEW(&model->arena, double, layer->balance_count);
    double fitted[MAX_PERIODS] = {0};
    double squares = 0;
    double expected = 0;
    for (size_t i = 0; i < panel->steps.count; i++) {
        const float *row = matrix_row(&panel->covariates, i);
        size_t development = MIN((size_t)row[DEVELOPMENT], layer->balance_count - 1);
        double weight = panel->steps.at[i].weight;
        layer->balance[development] += weight * rows->totals[i];
        if (rows->exposures[i] == 0)
            continue;
        double mean = layer_predict(model->state, layer, row);
        fitted[development] += weight * rows->exposures[i] * mean;
        squares += weight * pow(rows->totals[i] - rows->exposures[i] * mean, 2);
        expected += weight * rows->exposures[i] * (rows->family == GLM_GAMMA ? mean * mean : mean);
    }
    for (size_t development = 0; development < layer->balance_count; development++)
        layer->balance[development] =
            fitted[development] > 0 ? layer->balance[development] / fitted[development] : 1;
    layer->dispersion = expected > 0 ? squares / expected : 0;
}

static void describe(Model *model, const Layer *layer, Value *layers)
{
    Value *names = value_add_list(layers, layer_name(layer->kind));
    for (size_t i = 0; i < layer->picks.count; i++)
        value_add_text(names, NULL, covariate_name(model, layer->picks.at[i]));
}

static bool fit_layer(Model *model, const Panel *panel, size_t place, const char *named,
                      const Layer *original, Error *error)
{
    Hierarchy *hierarchy = model->state;
    Layer *layer = &hierarchy->layers[place];
    if (original)
        layer->picks = original->picks;
    else if (!pick_covariates(model, place, named, &layer->picks, error))
        return false;
    Arena scratch = {0};
    LayerRows rows = layer_rows(hierarchy, panel, layer->kind, &scratch);
    layer->family = rows.family;
    bool any = false;
    for (size_t i = 0; i < panel->steps.count; i++)
        any |= rows.totals[i] > 0;
    bool done = (any || fail_input(error, "it has not happened to any claim after the %s of its report",
                                   period_name(hierarchy->period))) &&
                (hierarchy->boosted ? fit_trees(model, &rows, layer, error)
                                    : layer_fit_glm(model, &rows, !original && !named[0], layer, error));
    if (done)
        balance(model, &rows, layer);
    arena_free(&scratch);
    return done || fail_at(error, "the %s layer", layer_name(layer->kind));
}

static void stack_layers(Hierarchy *hierarchy, const LayerKind *kinds, size_t count)
{
    for (size_t i = 0; i < count; i++)
        hierarchy->layers[hierarchy->count++].kind = kinds[i];
}

static bool has_recoveries(const Panel *panel)
{
    size_t count = 0;
    for (size_t i = 0; i < panel->steps.count; i++)
        count += money_in(&panel->steps.at[i].outcome) > 0;
    return count >= LEAST_ROWS;
}

bool hierarchy_fit(Model *model, const Training *training, const HierarchyPlan *plan, Error *error)
{
    LayerKind kinds[LAYER_KINDS];
    size_t count = 0;
    if (!layers_parse(plan->layers[0] ? plan->layers : "close, payment, size", kinds, &count, error))
        return false;
    // A bootstrap keeps the layers and the covariates that were chosen on all the claims.
    const Hierarchy *original = model->state;
    Hierarchy *hierarchy = model->state = ARENA_NEW(&model->arena, Hierarchy, 1);
    *hierarchy = (Hierarchy){basis_period(model->basis, PERIOD_YEAR), plan->boosted,
                             .layers = ARENA_NEW(&model->arena, Layer, LAYER_KINDS)};
    stack_layers(hierarchy, kinds, count);

    // No claim has the period of its report ahead, so the shift weights give that period none.
    bool closes = hierarchy_has(hierarchy, LAYER_CLOSE);
    unsigned steps =
        (closes ? 0 : STEPS_OF_CLOSED_CLAIMS) | (plan->shift_weights ? 0 : STEPS_OF_REPORT_PERIOD);
    size_t most_rows = (size_t)paper_settings_of(model)->rows * (closes || plan->boosted ? 1 : 8);
    Panel panel = panel_of_steps(model, training, hierarchy->period, most_rows, steps);
    hierarchy->unit = panel.unit;
    if (original ? original->count > count : !plan->layers[0] && has_recoveries(&panel))
        stack_layers(hierarchy, (LayerKind[]){LAYER_RECOVERY, LAYER_RECOVERY_SIZE}, 2);
    hierarchy_record_outcomes(hierarchy, &panel);
    if (plan->shift_weights)
        weigh_for_shift(&panel, &training->experience, hierarchy->period);

    bool done = panel_check(&panel, hierarchy->period, error);
    Value *layers = value_add_map(model->summary, "layers");
    for (size_t i = 0; done && i < hierarchy->count; i++) {
        const char *named = plan->covariates[hierarchy->layers[i].kind];
        done = fit_layer(model, &panel, i, named ? named : "", original ? &original->layers[i] : NULL, error);
        describe(model, &hierarchy->layers[i], layers);
    }
    panel_free(&panel);
    if (!original)
        check_assumptions(model, training, hierarchy->period,
                          ASSUMES_NO_TAIL | (closes ? ASSUMES_CLOSED_STAY_CLOSED : 0));
    return done && check_reserves(model, training, false, error);
}
