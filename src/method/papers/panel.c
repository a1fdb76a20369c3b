#include "panel.h"

#include <math.h>

enum { MAX_CELLS = 30000000 };

Panel panel_start(const Model *model, const Training *training, size_t most_rows)
{
    const Experience *experience = &training->experience;
    double paid =
        fabs(money_units(experience->closed_net_paid)) + fabs(money_units(experience->open_net_paid));
    size_t columns = covariate_count(model);
    return (Panel){.covariates.columns = columns,
                   .most_rows = MIN(most_rows, MAX_CELLS / columns),
                   .unit = paid > 0 ? paid / (double)experience->claims : 1};
}

static void thin(Panel *panel)
{
    if (panel->steps.count <= panel->most_rows)
        return;
    double *priorities = NEW(double, panel->steps.count);
    for (size_t i = 0; i < panel->steps.count; i++)
        priorities[i] = panel->steps.at[i].priority;
    SORT(priorities, panel->steps.count, smallest_first);
    panel->threshold = priorities[panel->steps.count - 1 - panel->most_rows];
    free(priorities);
    size_t kept = 0;
    for (size_t i = 0; i < panel->steps.count; i++) {
        if (panel->steps.at[i].priority <= panel->threshold)
            continue;
        memmove(matrix_row(&panel->covariates, kept), matrix_row(&panel->covariates, i),
                panel->covariates.columns * sizeof(float));
        panel->steps.at[kept++] = panel->steps.at[i];
    }
    panel->covariates.rows = panel->steps.count = kept;
}

float *panel_offer(Panel *panel, Development *development, int from, int period, double copies)
{
    static const double closed_importance = 0.05;
    if (period < development->past_horizon)
        return NULL;
    Step step = {development->outcomes[period], development->weight * copies, development->index};
    double size = (fabs(step.outcome.paid) + fabs(step.outcome.recovered)) / panel->unit;
    step.importance = step.weight *
                      ((development->outcomes[from].closed && size == 0 ? closed_importance : 1) + size) *
                      sqrt(1 + development->report_period - period);
    step.priority = step.importance / random_uniform(&development->random);
    if (panel->steps.count >= 2 * panel->most_rows)
        thin(panel);
    if (step.priority <= panel->threshold)
        return NULL;
    LIST_ADD(&panel->steps, step);
    Matrix *covariates = &panel->covariates;
    covariates->values = memory_reserve(covariates->values, &panel->room, panel->steps.count,
                                        covariates->columns * sizeof(float));
    return matrix_row(covariates, covariates->rows++);
}

void panel_finish(Panel *panel)
{
    thin(panel);
    for (size_t i = 0; i < panel->steps.count; i++)
        panel->steps.at[i].weight *= fmax(1, panel->threshold / panel->steps.at[i].importance);
}

void panel_free(Panel *panel)
{
    free(panel->steps.at);
    free(panel->covariates.values);
}

static void offer_report_period(Panel *panel, Development *development)
{
    int end = development->report_period;
    float *row = end < development->count ? panel_offer(panel, development, end, end, 1) : NULL;
    if (!row)
        return;
    development_covariates(development, end, row);
    covariates_age(row, development->period, -1);
    row[OPEN] = 1;
    row[NET_PAID] = row[LAST_PAID] = row[PAYMENTS] = 0;
    row[CASE_RESERVE] = row[FIRST_ESTIMATE];
}

Panel panel_of_steps(const Model *model, const Training *training, int period, size_t most_rows,
                     unsigned steps)
{
    Panel panel = panel_start(model, training, most_rows);
    for (Development development = {model, training, period}; development_next(&development);) {
        if (steps & STEPS_OF_REPORT_PERIOD)
            offer_report_period(&panel, &development);
        for (int end = development.count - 1; end > 0; end--) {
            bool wanted = !development.outcomes[end].closed || (steps & STEPS_OF_CLOSED_CLAIMS);
            float *row = wanted ? panel_offer(&panel, &development, end, end - 1, 1) : NULL;
            if (row)
                development_covariates(&development, end, row);
        }
    }
    panel_finish(&panel);
    return panel;
}

bool panel_check(const Panel *panel, int period, Error *error)
{
    size_t rows = 0;
    bool paid = false;
    for (size_t i = 0; i < panel->steps.count; i++) {
        bool later = matrix_row(&panel->covariates, i)[DEVELOPMENT] > 0;
        rows += later;
        paid |= later && outcome_net(&panel->steps.at[i].outcome) > 0;
    }
    if (rows < LEAST_ROWS)
        return fail_input(
            error,
            "the history is too short: %zu claims have been followed from the end of one %s into "
            "the next, and it needs %d",
            rows, period_name(period), LEAST_ROWS);
    return paid ||
           fail_input(error, "no claim has been paid after the %s of its report", period_name(period));
}

int panel_largest(const Panel *panel, Covariate covariate)
{
    int largest = 0;
    for (size_t i = 0; i < panel->steps.count; i++)
        largest = MAX(largest, (int)matrix_row(&panel->covariates, i)[covariate]);
    return MIN(largest, MAX_PERIODS - 1);
}

Examples panel_examples(const Panel *panel, Picks picks)
{
    Examples examples = {.features.columns = picks.count};
    for (size_t i = 0; i < panel->steps.count; i++) {
        const Step *step = &panel->steps.at[i];
        picks_apply(picks, matrix_row(&panel->covariates, i),
                    examples_add(&examples, outcome_net(&step->outcome) / panel->unit, step->weight));
    }
    return examples;
}

bool papers_boost(const Model *model, const Examples *examples, BoostObjective objective, int bins,
                  Arena *arena, Boost *boost, Error *error)
{
    const PaperSettings *papers = paper_settings_of(model);
    // A row's curvature is 1 under squared error, and at most a quarter for a chance.
    BoostSettings settings = {objective,
                              papers->tweedie_power,
                              papers->trees,
                              papers->depth,
                              papers->learning_rate,
                              .min_child_weight =
                                  papers->leaf_rows / (objective == BOOST_LOGISTIC ? 4.0 : 1.0),
                              .lambda = 1,
                              .seed = seed_of(model)};
    BoostData *data = boost_data_new(&examples->features, examples->weights, bins, error);
    bool done = data && boost_fit(data, examples->labels, NULL, &settings, arena, boost, error);
    boost->json = TEXT("");
    boost_data_free(data);
    return done;
}
