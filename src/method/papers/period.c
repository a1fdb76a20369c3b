// Jin (2021), section 3.2. The model of the k-th period ahead learns the latest period's payments from the
// claims as they stood k periods before its end.
#include "explanation.h"
#include "panel.h"

#include "rbnsd/cart.h"
#include "rbnsd/parallel.h"

typedef enum { GROWTH_BOOST, GROWTH_FOREST, GROWTH_EXTRA_TREES } Growth;

typedef struct {
    Ensemble trees;
    int last_development; // of its rows; an older claim is past all that has been seen by then
} PeriodModel;

typedef struct {
    int period;
    double unit;
    Picks picks;
    PeriodModel *models; // the next period's first
    size_t count;
} Periods;

typedef struct {
    const Model *model;
    Growth growth;
    Panel *panels;
    Arena *arenas; // one a task
} Fitting;

static void gather_rows(const Model *model, const Training *training, const Periods *periods, Panel *panels)
{
    // Distant periods have few claims to learn from, so the rows are shared out among a few models' worth.
    size_t most_rows = (size_t)paper_settings_of(model)->rows / (periods->period == 1 ? 12 : 4);
    for (size_t k = 0; k < periods->count; k++)
        panels[k] = panel_start(model, training, most_rows);
    for (Development development = {model, training, periods->period}; development_next(&development);) {
        for (int end = MIN(development.count - 1, (int)periods->count); end > 0; end--) {
            float *row = panel_offer(&panels[end - 1], &development, end, 0, 1);
            if (row)
                development_covariates(&development, end, row);
        }
    }
    for (size_t k = 0; k < periods->count; k++)
        panel_finish(&panels[k]);
}

static bool fit_period(void *context, size_t index, Error *error)
{
    const Fitting *fitting = context;
    const Periods *periods = fitting->model->state;
    const Panel *panel = &fitting->panels[index];
    PeriodModel *fitted = &periods->models[index];
    if (panel->steps.count == 0)
        return true;
    fitted->last_development = panel_largest(panel, DEVELOPMENT);
    const PaperSettings *papers = paper_settings_of(fitting->model);
    Examples examples = panel_examples(panel, periods->picks);
    bool done = true;
    if (fitting->growth == GROWTH_BOOST) {
        Boost boost = {0};
        done = papers_boost(fitting->model, &examples, BOOST_SQUARED_ERROR, 0, &fitting->arenas[index],
                            &boost, error);
        fitted->trees = boost.ensemble;
    } else {
        ForestSettings settings = {papers->forest_trees, papers->leaf_rows, papers->column_share,
                                   fitting->growth == GROWTH_EXTRA_TREES,
                                   seed_of(fitting->model) * MAX_PERIODS + index};
        CartData *data = cart_data_new(&examples.features, examples.weights, &fitting->arenas[index]);
        forest_fit(data, examples.labels, &settings, &fitting->arenas[index], &fitted->trees);
    }
    examples_free(&examples);
    return done;
}

static bool fit(Model *model, const Training *training, Growth growth, Error *error)
{
    static const Covariate covariates[] = {
        MONTHS_SINCE_REPORT, ACCIDENT_DEVELOPMENT, REPORT_DELAY, OPEN, NET_PAID, LAST_PAID, CASE_RESERVE};
    Periods *periods = model->state = ARENA_NEW(&model->arena, Periods, 1);
    periods->period = basis_period(model->basis, PERIOD_YEAR);
    periods->picks = picks_with_attributes(model, covariates, COUNT_OF(covariates));
    int seen = quarters_before(model->basis->as_of, training->experience.first_day) / periods->period;
    periods->count = (size_t)MIN(MAX(seen, 1), MAX_PERIODS - 1);
    periods->models = ARENA_NEW(&model->arena, PeriodModel, periods->count);

    Fitting fitting = {model, growth, NEW(Panel, periods->count), NEW(Arena, periods->count)};
    gather_rows(model, training, periods, fitting.panels);
    periods->unit = fitting.panels[0].unit;
    bool done =
        panel_check(&fitting.panels[0], periods->period, error) &&
        parallel_run(model->basis->settings->model.threads, periods->count, fit_period, &fitting, error);
    for (size_t k = 0; k < periods->count; k++) {
        ensemble_move(&periods->models[k].trees, &model->arena);
        arena_free(&fitting.arenas[k]);
        panel_free(&fitting.panels[k]);
    }
    free(fitting.panels);
    free(fitting.arenas);
    check_assumptions(model, training, periods->period, ASSUMES_NO_TAIL);
    return done;
}

// What a unit of the k-th model's prediction adds to the claim's reserve.
static double scale_of(const Model *model, const Position *position, const float *row, size_t k)
{
    const Periods *periods = model->state;
    if (row[DEVELOPMENT] > (float)periods->models[k].last_development)
        return 0;
    return periods->unit * future_price(model->basis, position, periods->period, (int)k + 1);
}

static double reserve(const Model *model, const Position *position)
{
    const Periods *periods = model->state;
    float row[MAX_COVARIATES], picked[MAX_COVARIATES];
    covariates_read(model, position, periods->period, row);
    picks_apply(periods->picks, row, picked);
    double total = 0;
    for (size_t k = 0; k < periods->count; k++) {
        double scale = scale_of(model, position, row, k);
        total += scale == 0 ? 0 : scale * ensemble_sum(&periods->models[k].trees, picked, 0);
    }
    return total;
}

static bool explain(const Model *model, const Position *position, ExplainDepth depth, Arena *arena,
                    Explanation *explanation, Error *error)
{
    (void)error;
    const Periods *periods = model->state;
    float row[MAX_COVARIATES];
    covariates_read(model, position, periods->period, row);
    Shares sum = shares_new(periods->picks.count, depth, arena);
    for (size_t k = 0; k < periods->count; k++) {
        double scale = scale_of(model, position, row, k);
        if (scale != 0)
            explanation_add(&sum, &periods->models[k].trees, scale, periods->picks, row, arena);
    }
    *explanation = explanation_finish(&sum, model, position, periods->picks, row, arena);
    return true;
}

static void archive(Archive *archive, Model *model)
{
    Periods *periods = state_to_archive(archive, model, sizeof *periods);
    archive_int(archive, &periods->period);
    archive_real(archive, &periods->unit);
    picks_archive(archive, model, &periods->picks);
    ARCHIVE_ARRAY(archive, periods->models, periods->count);
    for (size_t k = 0; k < periods->count; k++) {
        ensemble_archive(archive, &periods->models[k].trees);
        archive_int(archive, &periods->models[k].last_development);
    }
}

static bool fit_xgb(Model *model, const Training *training, Error *error)
{
    return fit(model, training, GROWTH_BOOST, error);
}

static bool fit_forest(Model *model, const Training *training, Error *error)
{
    return fit(model, training, GROWTH_FOREST, error);
}

static bool fit_extra_trees(Model *model, const Training *training, Error *error)
{
    return fit(model, training, GROWTH_EXTRA_TREES, error);
}

#define BY_PERIOD(own_settings)                                                                 \
    .needs = "two periods of payments", .settings = "model.period, papers.rows, " own_settings, \
    .archive = archive, .reserve = reserve, .explain = explain
#define FOREST_SETTINGS "papers.forest_trees, papers.column_share, papers.leaf_rows"
#define FOREST_GRID "papers.column_share=0.3,0.5,0.8 papers.leaf_rows=5,20"

const Method method_period_xgb = {
    .name = "period-xgb",
    .source = "Jin (2021), with boosted trees",
    .grid = "papers.depth=2,4,8 papers.learning_rate=0.1,0.3",
    .fit = fit_xgb,
    BY_PERIOD(BOOST_SETTINGS),
};

const Method method_period_forest = {
    .name = "period-forest",
    .source = "Jin (2021), with random forests",
    .grid = FOREST_GRID,
    .fit = fit_forest,
    BY_PERIOD(FOREST_SETTINGS),
};

const Method method_period_extra_trees = {
    .name = "period-extra-trees",
    .source = "Jin (2021), with extra trees",
    .grid = FOREST_GRID,
    .fit = fit_extra_trees,
    BY_PERIOD(FOREST_SETTINGS),
};
