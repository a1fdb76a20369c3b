#include "individual_glm.h"

#include "resampling.h"

#include <math.h>

// The covariates stay as they were, and only the clock moves on to the period that is paid.
static void look_ahead(const Model *model, float *row, int ahead)
{
    row[ACCIDENT_DEVELOPMENT] += (float)(ahead - 1);
    row[PERIODS_AHEAD] = row[OPEN] * (float)(paper_settings_of(model)->glm_lags ? ahead : 1);
}

static void offer(Panel *panel, Development *development, int end, int period, double copies)
{
    float *row = panel_offer(panel, development, end, period, copies);
    if (!row)
        return;
    development_covariates(development, end, row);
    look_ahead(development->model, row, end - period);
}

static Panel gather_rows(const Model *model, const Training *training, int period)
{
    const PaperSettings *papers = paper_settings_of(model);
    Panel panel = panel_start(model, training, (size_t)papers->rows);
    for (Development development = {model, training, period}; development_next(&development);) {
        int idle = 0; // the latest periods, in which it was closed and nothing moved
        while (idle < development.count && development.outcomes[idle].closed &&
               outcome_net(&development.outcomes[idle]) == 0)
            idle++;
        for (int end = development.count - 1; end > 0; end--) {
            if (papers->glm_lags && end < idle) { // one of its rows can stand for all
                offer(&panel, &development, end, (int)random_below(&development.random, (size_t)end), end);
                continue;
            }
            for (int later = papers->glm_lags ? 0 : end - 1; later < end; later++)
                offer(&panel, &development, end, later, 1);
        }
    }
    panel_finish(&panel);
    return panel;
}

// A ratio of sums: Pearson's sum of ratios is ruled by the rare payments on claims that were expected to have
// none.
static double estimate_dispersion(const IndividualGlm *glm, const GlmData *data)
{
    double squares = 0;
    double expected = 0;
    for (size_t i = 0; i < data->rows.count; i++) {
        double mean = glm_fitted(&glm->glm, data, i);
        squares += data->rows.at[i].weight * pow(data->rows.at[i].response - mean, 2);
        expected += data->rows.at[i].weight * pow(mean, glm->power);
    }
    return squares / expected * pow(fabs(glm->unit), 2 - glm->power);
}

bool individual_glm_fit(Model *model, const Training *training, PaymentFamily family, IndividualGlm *glm,
                        Error *error)
{
    static const Covariate covariates[] = {ACCIDENT_DEVELOPMENT, PERIODS_AHEAD, MONTHS_SINCE_REPORT,
                                           REPORT_DELAY,         NET_PAID,      LAST_PAID,
                                           CASE_RESERVE};
    *glm = (IndividualGlm){basis_period(model->basis, PERIOD_YEAR), .dispersion = 1,
                           .power = family == PAYMENTS_TWEEDIE ? paper_settings_of(model)->tweedie_power : 1};
    Panel panel = gather_rows(model, training, glm->period);
    GlmData data = {0};
    bool done = panel_check(&panel, glm->period, error);
    if (done) {
        glm->last_development = panel_largest(&panel, ACCIDENT_DEVELOPMENT);
        glm->design = design_fit(
            model, &panel, picks_with_attributes(model, covariates, COUNT_OF(covariates)), MISSING_IMPUTED);
        data = design_data(&glm->design, &panel, &glm->unit);
        glm->unit *= panel.unit;
        GlmSettings settings = {family == PAYMENTS_TWEEDIE ? GLM_TWEEDIE : GLM_QUASI_POISSON, glm->power,
                                .ridge = 1};
        done = glm_fit(&data, &settings, &model->arena, &glm->glm, error);
    }
    if (done && family != PAYMENTS_POISSON)
        glm->dispersion = estimate_dispersion(glm, &data);
    glm_data_free(&data);
    panel_free(&panel);
    return done;
}

size_t individual_glm_project(const IndividualGlm *glm, const Model *model, const Position *position,
                              double means[MAX_PERIODS])
{
    float row[MAX_COVARIATES];
    covariates_read(model, position, glm->period, row);
    float next = row[ACCIDENT_DEVELOPMENT];
    int count = MAX(glm->last_development - (int)next + 1, 0);
    for (int ahead = 1; ahead <= count; ahead++) {
        row[ACCIDENT_DEVELOPMENT] = next;
        look_ahead(model, row, ahead);
        GlmTerm terms[MAX_COVARIATES + 1];
        means[ahead - 1] = glm->unit *
                           glm_predict(&glm->glm, terms, design_encode(&glm->design, row, terms), 0) *
                           future_price(model->basis, position, glm->period, ahead);
    }
    return (size_t)count;
}

static bool fit(Model *model, const Training *training, Error *error)
{
    IndividualGlm *glm = model->state = ARENA_NEW(&model->arena, IndividualGlm, 1);
    if (!individual_glm_fit(model, training, (PaymentFamily)paper_settings_of(model)->glm_family, glm, error))
        return false;
    value_add_real(model->summary, "dispersion", glm->dispersion);
    check_assumptions(model, training, glm->period, ASSUMES_NO_TAIL);
    return true;
}

static double reserve(const Model *model, const Position *position)
{
    double means[MAX_PERIODS];
    size_t count = individual_glm_project(model->state, model, position, means);
    double total = 0;
    for (size_t i = 0; i < count; i++)
        total += means[i];
    return total;
}

static bool simulate(const Model *model, const Training *training, const size_t *segments,
                     size_t segment_count, size_t simulations, double *totals, Error *error)
{
    const IndividualGlm *glm = model->state;
    return resampled_reserves(&(Simulation){model, training, segments, segment_count, simulations, totals},
                              glm->dispersion, glm->power, error);
}

static void archive(Archive *archive, Model *model)
{
    IndividualGlm *glm = state_to_archive(archive, model, sizeof *glm);
    archive_int(archive, &glm->period);
    archive_int(archive, &glm->last_development);
    archive_real(archive, &glm->unit);
    archive_real(archive, &glm->dispersion);
    archive_real(archive, &glm->power);
    design_archive(archive, model, &glm->design);
    glm_archive(archive, &glm->glm);
    archive->damaged |= glm->last_development >= MAX_PERIODS;
}

const Method method_glm = {
    .name = "glm",
    .source = "Duval and Pigeon (2019), section 3.1",
    .needs = "two periods of payments",
    .settings = "model.period, papers.glm_family, papers.tweedie_power, papers.glm_lags, "
                "papers.rows, " BOOTSTRAP_SETTINGS,
    .grid = "papers.glm_family=quasi-poisson,tweedie",
    .fit = fit,
    .archive = archive,
    .reserve = reserve,
    .simulate = simulate,
};
