// The size terms: a Tweedie GLM of the targets on the logarithms of a claim's amounts, within bands.
#include "xgb.h"

#include "rbnsd/glm.h"
#include "rbnsd/parallel.h"

#include <math.h>

enum { MOST_ROWS = 15000 };

static const double ridge = 100;  // about a prior of 0.3 on each power, as rows repeat their claims
static const double lightly = 10; // a dummy of this size escapes most of the ridge

typedef struct {
    const Xgb *xgb;
    const Rows *rows;
    Design design;
} Designing;

static void find_typical_amounts(void *context, size_t closed)
{
    Designing *designing = context;
    const Rows *rows = designing->rows;
    double sums[SIZE_TERMS] = {0};
    double weights[SIZE_TERMS] = {0};
    for (size_t at = 0; at < designing->design.past[closed].count; at++) {
        size_t i = designing->design.past[closed].at[at];
        for (size_t term = 0; term < SIZE_TERMS; term++) {
            float amount = matrix_row(&rows->features, i)[size_features[term]];
            if (amount > 0) {
                sums[term] += rows->at[i].weight * logf(amount);
                weights[term] += rows->at[i].weight;
            }
        }
    }
    for (size_t term = 0; term < SIZE_TERMS; term++)
        designing->design.typical[closed][term] = weights[term] > 0 ? exp(sums[term] / weights[term]) : 0;
}

static void design_rows(void *context, size_t first, size_t end)
{
    const Designing *designing = context;
    const Design *design = &designing->design;
    for (size_t i = first; i < end; i++) {
        const float *features = matrix_row(&designing->rows->features, i);
        const double *typical = design->typical[designing->rows->at[i].closed];
        design->bands[i] = bands_find(&designing->xgb->bands, features);
        design->inputs[i].log_taper = log(xgb_taper(designing->xgb, features));
        for (size_t term = 0; term < SIZE_TERMS; term++) {
            double amount = features[size_features[term]];
            design->inputs[i].sizes[term] = amount > 0 ? xgb_size_input(typical[term], amount) : NAN;
        }
    }
}

Design xgb_design(const Model *model, const Rows *rows)
{
    Designing designing = {model->state, rows, {NEW(size_t, rows->count), NEW(BaseInput, rows->count)}};
    for (size_t i = 0; i < rows->count; i++)
        if (rows->at[i].quarters_ago)
            LIST_ADD(&designing.design.past[rows->at[i].closed], i);
    parallel_each(model_threads(model), 2, find_typical_amounts, &designing);
    parallel_ranges(model_threads(model), rows->count, design_rows, &designing);
    return designing.design;
}

void xgb_free_design(Design *design)
{
    free(design->bands);
    free(design->inputs);
    free(design->past[false].at);
    free(design->past[true].at);
}

double xgb_row_margin(const Fit *fit, size_t row)
{
    const BaseInput *input = &fit->design->inputs[row];
    const SizeTerm *terms = fit->fitted->terms[fit->rows->at[row].closed];
    double margin = fit->fitted->levels[fit->bands[row]] + input->log_taper;
    for (size_t term = 0; term < SIZE_TERMS; term++) {
        double present = terms[term].power != 0 ? terms[term].power * input->sizes[term] : 0;
        margin += isnan(input->sizes[term]) ? terms[term].absent : present;
    }
    return margin;
}

static void add_row(GlmData *data, const Fit *fit, size_t row, double weight)
{
    const BaseInput *input = &fit->design->inputs[row];
    const double *typical = fit->design->typical[fit->rows->at[row].closed];
    GlmTerm terms[SIZE_TERMS + 2] = {{0, 1}, {1 + 2 * SIZE_TERMS + fit->bands[row], lightly}};
    size_t count = 2;
    for (size_t term = 0; term < SIZE_TERMS; term++)
        if (typical[term] > 0)
            terms[count++] = isnan(input->sizes[term]) ? (GlmTerm){1 + SIZE_TERMS + term, 1}
                                                       : (GlmTerm){1 + term, input->sizes[term]};
    glm_data_add(data, terms, count, fmax(0, fit->targets[row]), weight, input->log_taper);
}

// Rows of large value are kept more often. The responses and the weights each come out with a mean of 1.
static bool gather(GlmData *data, const Fit *fit, bool closed)
{
    const size_t *past = fit->design->past[closed].at;
    size_t count = fit->design->past[closed].count;
    double importance = 0;
    for (size_t at = 0; at < count; at++)
        importance += sqrt(fit->shapes[past[at]]);
    double credit = 0;
    double weight = 0;
    double sum = 0;
    for (size_t at = 0; at < count; at++) {
        size_t i = past[at];
        double chance = count > MOST_ROWS ? fmin(1, MOST_ROWS * sqrt(fit->shapes[i]) / importance) : 1;
        credit += chance;
        if (credit < 1)
            continue;
        credit--;
        add_row(data, fit, i, fit->rows->at[i].weight / chance);
        weight += fit->rows->at[i].weight / chance;
        sum += fit->rows->at[i].weight / chance * fmax(0, fit->targets[i]);
    }
    for (size_t i = 0; sum > 0 && i < data->rows.count; i++) {
        data->rows.at[i].response *= weight / sum;
        data->rows.at[i].weight *= (double)data->rows.count / weight;
    }
    return sum > 0;
}

// Doubling all of a claim's amounts at most doubles its value. More would feed on itself from fit to fit.
static void take_terms(const Glm *glm, SizeTerm *terms)
{
    double total = 0;
    for (size_t term = 0; term < SIZE_TERMS; term++)
        total += glm->coefficients[1 + term];
    for (size_t term = 0; term < SIZE_TERMS; term++) {
        terms[term].power = glm->coefficients[1 + term] / fmax(1, total);
        terms[term].absent = glm->coefficients[1 + SIZE_TERMS + term];
    }
}

static void fit_status(void *context, size_t closed)
{
    const Fit *fit = context;
    GlmSettings settings = {GLM_TWEEDIE, fit->model->basis->settings->model.xgb.tweedie_power, ridge};
    SizeTerm *terms = fit->fitted->terms[closed];
    for (size_t term = 0; term < SIZE_TERMS; term++)
        terms[term].typical = fit->design->typical[closed][term];
    GlmData data = {.columns = 1 + 2 * SIZE_TERMS + fit->xgb->bands.count};
    Arena arena = {0};
    Glm glm;
    if (gather(&data, fit, closed) && glm_fit(&data, &settings, &arena, &glm, &(Error){0}))
        take_terms(&glm, terms);
    glm_data_free(&data);
    arena_free(&arena);
}

void xgb_fit_size_terms(Fit *fit)
{
    parallel_each(model_threads(fit->model), 2, fit_status, fit);
}
