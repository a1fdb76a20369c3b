// The size terms: a Tweedie GLM of the targets on the logarithms of a claim's amounts, within bands.
#include "xgb.h"

#include "rbnsd/glm.h"

#include <math.h>

enum { MOST_ROWS = 15000 };

static const double ridge = 100;  // about a prior of 0.3 on each power, as rows repeat their claims
static const double lightly = 10; // a dummy of this size escapes most of the ridge

static bool is_used(const Fit *fit, size_t row, bool closed)
{
    return fit->rows->at[row].quarters_ago && fit->rows->at[row].closed == closed;
}

// Returns the number of rows.
static size_t find_typical_amounts(const Fit *fit, bool closed, SizeTerm *terms)
{
    double sums[SIZE_TERMS] = {0};
    double weights[SIZE_TERMS] = {0};
    size_t count = 0;
    for (size_t i = 0; i < fit->rows->count; i++) {
        for (size_t term = 0; is_used(fit, i, closed) && term < SIZE_TERMS; term++) {
            float amount = matrix_row(&fit->rows->features, i)[size_features[term]];
            sums[term] += amount > 0 ? fit->rows->at[i].weight * logf(amount) : 0;
            weights[term] += amount > 0 ? fit->rows->at[i].weight : 0;
        }
        count += is_used(fit, i, closed);
    }
    for (size_t term = 0; term < SIZE_TERMS; term++)
        terms[term].typical = weights[term] > 0 ? exp(sums[term] / weights[term]) : 0;
    return count;
}

static void add_row(GlmData *data, const Fit *fit, size_t row, double weight)
{
    const float *features = matrix_row(&fit->rows->features, row);
    const SizeTerm *sizes = fit->fitted->terms[fit->rows->at[row].closed];
    GlmTerm terms[SIZE_TERMS + 2] = {{0, 1}, {1 + 2 * SIZE_TERMS + fit->bands[row], lightly}};
    size_t count = 2;
    for (size_t term = 0; term < SIZE_TERMS; term++) {
        double amount = features[size_features[term]];
        if (sizes[term].typical > 0)
            terms[count++] = amount > 0 ? (GlmTerm){1 + term, xgb_size_input(&sizes[term], amount)}
                                        : (GlmTerm){1 + SIZE_TERMS + term, 1};
    }
    glm_data_add(data, terms, count, fmax(0, fit->targets[row]), weight, log(xgb_taper(fit->xgb, features)));
}

// Rows of large value are kept more often. The responses and the weights each come out with a mean of 1.
static bool gather(GlmData *data, const Fit *fit, bool closed, size_t count)
{
    double importance = 0;
    for (size_t i = 0; i < fit->rows->count; i++)
        importance += is_used(fit, i, closed) ? sqrt(fit->shapes[i]) : 0;
    double credit = 0;
    double weight = 0;
    double sum = 0;
    for (size_t i = 0; i < fit->rows->count; i++) {
        if (!is_used(fit, i, closed))
            continue;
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

void xgb_fit_size_terms(Fit *fit)
{
    GlmSettings settings = {GLM_TWEEDIE, fit->model->basis->settings->model.xgb.tweedie_power, ridge};
    for (int closed = 0; closed < 2; closed++) {
        SizeTerm *terms = fit->fitted->terms[closed];
        GlmData data = {.columns = 1 + 2 * SIZE_TERMS + fit->xgb->bands.count};
        Arena arena = {0};
        Glm glm;
        if (gather(&data, fit, closed, find_typical_amounts(fit, closed, terms)) &&
            glm_fit(&data, &settings, &arena, &glm, &(Error){0}))
            take_terms(&glm, terms);
        glm_data_free(&data);
        arena_free(&arena);
    }
}
