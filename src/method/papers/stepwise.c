// Ratz (2021). One model says whether an open claim closes in the next period and one what it pays, and the
// two are rolled forward with each predicted payment joining the claim's history.
#include "design.h"

#include "rbnsd/network.h"

#include <math.h>

typedef enum { LEARNER_BOOST, LEARNER_GLM, LEARNER_NETWORK, LEARNERS } Learner;

typedef struct {
    Learner learner;
    int period;
    int last_development; // that has been seen
    double unit;          // of the payment model
    Picks picks;
    Boost closure_trees, payment_trees;
    Design design;
    Glm closure_glm, payment_glm;
    Network network;
} Stepwise;

static NetworkAnswer predict(const Stepwise *stepwise, const float *row)
{
    if (stepwise->learner == LEARNER_BOOST) {
        float picked[MAX_COVARIATES];
        picks_apply(stepwise->picks, row, picked);
        return (NetworkAnswer){boost_predict(&stepwise->closure_trees, picked, 0),
                               boost_predict(&stepwise->payment_trees, picked, 0)};
    }
    GlmTerm terms[MAX_COVARIATES + 1];
    size_t count = design_encode(&stepwise->design, row, terms);
    if (stepwise->learner == LEARNER_NETWORK)
        return network_predict(&stepwise->network, terms, count);
    return (NetworkAnswer){glm_predict(&stepwise->closure_glm, terms, count, 0),
                           glm_predict(&stepwise->payment_glm, terms, count, 0)};
}

static bool fit_trees(Model *model, Stepwise *stepwise, const Panel *panel, Error *error)
{
    Examples examples = panel_examples(panel, stepwise->picks);
    for (size_t i = 0; i < panel->steps.count; i++)
        examples.labels[i] = fmaxf(examples.labels[i], 0);
    bool done =
        papers_boost(model, &examples, BOOST_TWEEDIE, 0, &model->arena, &stepwise->payment_trees, error);
    for (size_t i = 0; i < panel->steps.count; i++)
        examples.labels[i] = panel->steps.at[i].outcome.closed;
    done = done &&
           papers_boost(model, &examples, BOOST_LOGISTIC, 0, &model->arena, &stepwise->closure_trees, error);
    // Tweedie trees do not reproduce the total that they were shown.
    double observed = 0;
    double fitted = 0;
    for (size_t i = 0; done && i < panel->steps.count; i++) {
        observed += examples.weights[i] * outcome_net(&panel->steps.at[i].outcome);
        fitted += examples.weights[i] *
                  boost_predict(&stepwise->payment_trees, matrix_row(&examples.features, i), 0);
    }
    stepwise->unit = fitted > 0 ? observed / fitted : 0;
    examples_free(&examples);
    return done;
}

static bool fit_design(Model *model, Stepwise *stepwise, const Panel *panel, Error *error)
{
    stepwise->design = design_fit(model, panel, stepwise->picks, MISSING_IMPUTED);
    GlmData data = design_data(&stepwise->design, panel, &stepwise->unit);
    stepwise->unit *= panel->unit;
    float *closures = NEW(float, panel->steps.count);
    for (size_t i = 0; i < panel->steps.count; i++)
        closures[i] = panel->steps.at[i].outcome.closed;
    bool done = false;
    if (stepwise->learner == LEARNER_NETWORK) {
        NetworkSettings settings = {paper_settings_of(model)->epochs, 0.01, seed_of(model)};
        done = network_fit(&data, closures, &settings, &model->arena, &stepwise->network, error);
    } else if (glm_fit(&data, &(GlmSettings){GLM_QUASI_POISSON, .ridge = 1}, &model->arena,
                       &stepwise->payment_glm, error)) {
        for (size_t i = 0; i < panel->steps.count; i++)
            data.rows.at[i].response = closures[i];
        done = glm_fit(&data, &(GlmSettings){GLM_LOGIT, .ridge = 1}, &model->arena, &stepwise->closure_glm,
                       error);
    }
    free(closures);
    glm_data_free(&data);
    return done;
}

static bool fit(Model *model, const Training *training, Learner learner, Error *error)
{
    // Only what can be rolled forward: the case reserve of a later period is not known.
    static const Covariate covariates[] = {DEVELOPMENT, MONTHS_SINCE_REPORT, REPORT_DELAY,
                                           NET_PAID,    LAST_PAID,           FIRST_ESTIMATE};
    Stepwise *stepwise = model->state = ARENA_NEW(&model->arena, Stepwise, 1);
    *stepwise = (Stepwise){learner, basis_period(model->basis, PERIOD_YEAR),
                           .picks = picks_with_attributes(model, covariates, COUNT_OF(covariates))};
    Panel panel = panel_of_steps(model, training, stepwise->period, (size_t)paper_settings_of(model)->rows,
                                 STEPS_OF_OPEN_CLAIMS);
    bool any_closure = false;
    for (size_t i = 0; i < panel.steps.count; i++)
        any_closure |= panel.steps.at[i].outcome.closed;
    bool done = panel_check(&panel, stepwise->period, error) &&
                (any_closure || fail_input(error, "no claim has closed after the %s of its report",
                                           period_name(stepwise->period))) &&
                (learner == LEARNER_BOOST ? fit_trees : fit_design)(model, stepwise, &panel, error);
    stepwise->last_development = panel_largest(&panel, DEVELOPMENT);
    panel_free(&panel);
    check_assumptions(model, training, stepwise->period,
                      ASSUMES_CLOSED_STAY_CLOSED |
                          (model->basis->settings->model.horizon_years ? 0 : ASSUMES_NO_TAIL));
    return done;
}

// Returns the next period's prediction, in money, and moves the claim to that period's end.
static NetworkAnswer roll(const Stepwise *stepwise, float *row)
{
    NetworkAnswer next = predict(stepwise, row);
    next.amount *= stepwise->unit;
    row[LAST_PAID] = (float)next.amount;
    row[NET_PAID] += row[LAST_PAID];
    covariates_age(row, stepwise->period, 1);
    return next;
}

static double reserve(const Model *model, const Position *position)
{
    const Stepwise *stepwise = model->state;
    if (position->closed)
        return 0;
    double threshold = paper_settings_of(model)->closure_threshold;
    float row[MAX_COVARIATES];
    covariates_read(model, position, stepwise->period, row);
    double total = 0;
    double still_open = 1;
    // The paper's end period: the horizon, or else the end of the development that has been seen.
    int periods = model->basis->settings->model.horizon_years
                      ? MAX_PERIODS
                      : stepwise->last_development + 1 - (int)row[DEVELOPMENT];
    for (int ahead = 1; ahead <= periods && still_open > 1e-3; ahead++) {
        double price = future_price(model->basis, position, stepwise->period, ahead);
        if (price == 0)
            break;
        NetworkAnswer next = roll(stepwise, row);
        total += still_open * next.amount * price;
        still_open *= isnan(threshold) ? 1 - next.chance : next.chance <= threshold;
    }
    return total;
}

// Within a year the rate of closing is taken as constant.
static Closure closure(const Model *model, const Position *position)
{
    const Stepwise *stepwise = model->state;
    if (position->closed)
        return (Closure){1, 1};
    float row[MAX_COVARIATES];
    covariates_read(model, position, stepwise->period, row);
    double first = 1 - roll(stepwise, row).chance;
    double still_open = first;
    for (int quarters = stepwise->period; quarters < 4; quarters++)
        still_open *= 1 - roll(stepwise, row).chance;
    return (Closure){1 - pow(first, 1.0 / stepwise->period), 1 - still_open};
}

static void archive(Archive *archive, Model *model)
{
    Stepwise *stepwise = state_to_archive(archive, model, sizeof *stepwise);
    Learner learner = (Learner)archive_choice(archive, (int)stepwise->learner, LEARNERS);
    if (archive_is_loading(archive))
        *stepwise = (Stepwise){learner, basis_period(model->basis, PERIOD_YEAR)};
    archive_int(archive, &stepwise->last_development);
    archive_real(archive, &stepwise->unit);
    picks_archive(archive, model, &stepwise->picks);
    design_archive(archive, model, &stepwise->design);
    if (learner == LEARNER_BOOST) {
        boost_archive(archive, &stepwise->closure_trees);
        boost_archive(archive, &stepwise->payment_trees);
    } else if (learner == LEARNER_GLM) {
        glm_archive(archive, &stepwise->closure_glm);
        glm_archive(archive, &stepwise->payment_glm);
    } else {
        network_archive(archive, &stepwise->network);
    }
}

static bool fit_xgb(Model *model, const Training *training, Error *error)
{
    return fit(model, training, LEARNER_BOOST, error);
}

static bool fit_glm(Model *model, const Training *training, Error *error)
{
    return fit(model, training, LEARNER_GLM, error);
}

static bool fit_neural(Model *model, const Training *training, Error *error)
{
    return fit(model, training, LEARNER_NETWORK, error);
}

#define STEPWISE(own_settings)                                                                          \
    .needs = "two periods of payments, and closures",                                                   \
    .settings = "model.period, papers.closure_threshold, papers.rows" own_settings, .archive = archive, \
    .reserve = reserve, .closure = closure

const Method method_stepwise_xgb = {
    .name = "stepwise-xgb",
    .source = "Ratz (2021), with boosted trees",
    .grid = "papers.depth=2,3,5 papers.trees=50,150",
    .fit = fit_xgb,
    STEPWISE(", " BOOST_SETTINGS ", papers.tweedie_power"),
};

const Method method_stepwise_glm = {
    .name = "stepwise-glm",
    .source = "Ratz (2021), with a logistic and a quasi-Poisson GLM",
    .grid = "model.period=year,quarter",
    .fit = fit_glm,
    STEPWISE(""),
};

const Method method_stepwise_neural = {
    .name = "stepwise-neural",
    .source = "Ratz (2021), with one network for both",
    .grid = "papers.epochs=5,10,30",
    .fit = fit_neural,
    STEPWISE(", papers.epochs"),
};
