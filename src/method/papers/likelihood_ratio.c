// A claim's periods are not independent and its payments are not gamma, so the plain statistic would reject
// far too often. It is rescaled by the spread of the claims' own scores (Rao and Scott's second-order
// correction).
#include "rbnsd/likelihood_ratio.h"

#include "design.h"

#include "rbnsd/gamma.h"
#include "rbnsd/linear.h"

#include <math.h>

enum { TRIANGLE_TERMS = 2, LAYERS = 2 };

typedef struct {
    const Panel *panel;
    GlmSettings settings; // Poisson for whether a claim is paid, gamma for how much
    Glm triangle;
    Arena *arena;
} TestedLayer;

typedef struct {
    double statistic, degrees;
} ChiSquared;

static GlmData layer_data(const TestedLayer *layer, const Design *design)
{
    const Panel *panel = layer->panel;
    GlmData data = {design_columns(design)};
    for (size_t i = 0; i < panel->steps.count; i++) {
        const Step *step = &panel->steps.at[i];
        double size = outcome_net(&step->outcome) / panel->unit;
        bool sizes = layer->settings.family == GLM_GAMMA;
        GlmTerm terms[MAX_COVARIATES + 1];
        size_t count =
            sizes && size <= 0 ? 0 : design_encode(design, matrix_row(&panel->covariates, i), terms);
        glm_data_add(&data, terms, count, sizes ? size : size > 0, count ? step->weight : 0, 0);
    }
    return data;
}

// The sum over claims of the outer product of each one's score.
static double *score_products(const TestedLayer *layer, const GlmData *data)
{
    size_t columns = data->columns;
    double *products = ARENA_NEW(layer->arena, double, (columns * columns));
    double *score = ARENA_NEW(layer->arena, double, columns);
    size_t *used = ARENA_NEW(layer->arena, size_t, columns);
    const Step *steps = layer->panel->steps.at;
    for (size_t i = 0; i < data->rows.count; i++) {
        const GlmRow *row = &data->rows.at[i];
        const GlmTerm *terms = data->terms.at + row->first_term;
        double slope = row->weight * glm_score(&layer->settings, row->response,
                                               glm_linear(&layer->triangle, terms, row->term_count));
        for (size_t t = 0; t < row->term_count; t++)
            score[terms[t].column] += slope * terms[t].value;
        if (i + 1 < data->rows.count && steps[i + 1].claim == steps[i].claim)
            continue;
        size_t count = 0;
        for (size_t c = 0; c < columns; c++) {
            if (score[c] != 0)
                used[count++] = c;
        }
        for (size_t a = 0; a < count; a++) {
            for (size_t b = 0; b < count; b++)
                products[used[a] * columns + used[b]] += score[used[a]] * score[used[b]];
        }
        memset(score, 0, columns * sizeof *score);
    }
    return products;
}

// The inverse of the information at the triangle's fit, by least squares with its working weights.
static bool invert_information(const TestedLayer *layer, GlmData *data, Glm *working, Error *error)
{
    for (size_t i = 0; i < data->rows.count; i++)
        data->rows.at[i].weight *=
            layer->settings.family == GLM_POISSON ? glm_fitted(&layer->triangle, data, i) : 1;
    if (!glm_fit(data, &(GlmSettings){GLM_GAUSSIAN, .covariance = true}, layer->arena, working, error))
        return false;
    if (!(working->dispersion > 0))
        return fail_input(error, "there are too few payments, or they are all alike");
    for (size_t i = 0; i < data->columns * data->columns; i++)
        working->covariance[i] /= working->dispersion;
    return true;
}

// Under the triangle the statistic is a sum of chi-squares, weighted by the eigenvalues of the added
// coefficients' true covariance over their nominal one. This finds the one chi-square with the same two
// moments.
static ChiSquared correct(const TestedLayer *layer, double statistic, const Glm *working,
                          const double *products)
{
    size_t columns = working->columns;
    size_t *added = ARENA_NEW(layer->arena, size_t, columns);
    size_t count = 0;
    for (size_t c = layer->triangle.columns; c < columns; c++) {
        if (working->covariance[c * columns + c] > 0)
            added[count++] = c;
    }
    double *nominal = ARENA_NEW(layer->arena, double, (count * count));
    double *ratio = ARENA_NEW(layer->arena, double, (count * count));
    for (size_t a = 0; a < count; a++) {
        const double *line = working->covariance + added[a] * columns;
        for (size_t c = 0; c < columns; c++) {
            double sum = 0;
            for (size_t k = 0; k < columns; k++)
                sum += line[k] * products[c * columns + k];
            for (size_t b = 0; b < count; b++)
                ratio[a * count + b] += sum * working->covariance[c * columns + added[b]];
        }
        for (size_t b = 0; b < count; b++)
            nominal[a * count + b] = line[added[b]];
    }
    (void)linear_solve_many(nominal, ratio, count, count, ratio);
    double sum = 0;
    double squares = 0;
    for (size_t a = 0; a < count; a++) {
        sum += ratio[a * count + a];
        for (size_t b = 0; b < count; b++)
            squares += ratio[a * count + b] * ratio[b * count + a];
    }
    return squares > 0 ? (ChiSquared){fmax(statistic, 0) * sum / squares, sum * sum / squares}
                       : (ChiSquared){0};
}

// Adds a row for each layer, and lowers `*p_value` to the smaller of theirs, times their number.
static bool test_design(const TestedLayer layers[LAYERS], const Design *design, Text name, Value *rows,
                        double *p_value, Error *error)
{
    *p_value = 1;
    for (const TestedLayer *layer = layers; layer < layers + LAYERS; layer++) {
        GlmData data = layer_data(layer, design);
        const double *products = score_products(layer, &data);
        Glm individual, working;
        bool done = glm_fit(&data, &layer->settings, layer->arena, &individual, error) &&
                    invert_information(layer, &data, &working, error);
        glm_data_free(&data);
        if (!done)
            return false;
        ChiSquared test = correct(layer, layer->triangle.deviance - individual.deviance, &working, products);
        double tail = test.degrees > 0 ? chi_squared_tail(test.degrees, test.statistic) : 1;
        *p_value = fmin(*p_value, LAYERS * tail);
        Value *row = value_add_map(rows, NULL);
        value_add_text(row, "attribute", text_copy(rows->arena, name));
        value_add_string(row, "layer", layer_name(layer == layers ? LAYER_PAYMENT : LAYER_SIZE));
        value_add_real(row, "statistic", round(100 * test.statistic) / 100);
        value_add_real(row, "degrees_of_freedom", round(100 * test.degrees) / 100);
        value_add_real(row, "p_value", round(1e4 * tail) / 1e4);
    }
    return true;
}

static bool test_attributes(Model *model, const Panel *panel, Value *rows, double *p_value, Error *error)
{
    static const Covariate periods[TRIANGLE_TERMS] = {REPORT_PERIOD, DEVELOPMENT};
    Design all =
        design_fit(model, panel, picks_with_attributes(model, periods, TRIANGLE_TERMS), MISSING_APART);
    if (design_columns(&all) == design_columns(&(Design){all.terms, TRIANGLE_TERMS}))
        return fail_input(error, "the claims have no attribute that varies, so there is nothing to test");
    Arena arena = {0};
    TestedLayer layers[LAYERS] = {{panel, {GLM_POISSON}, .arena = &arena},
                                  {panel, {GLM_GAMMA}, .arena = &arena}};
    bool done = true;
    for (TestedLayer *layer = layers; done && layer < layers + LAYERS; layer++) {
        GlmData data = layer_data(layer, &(Design){all.terms, TRIANGLE_TERMS});
        done = glm_fit(&data, &layer->settings, &arena, &layer->triangle, error);
        glm_data_free(&data);
    }
    done = done && test_design(layers, &all, TEXT("(all)"), rows, p_value, error);
    for (size_t i = TRIANGLE_TERMS; done && all.count > TRIANGLE_TERMS + 1 && i < all.count; i++) {
        Term terms[] = {all.terms[0], all.terms[1], all.terms[i]};
        double alone = 1;
        done = test_design(layers, &(Design){terms, COUNT_OF(terms)},
                           covariate_name(model, terms[2].covariate), rows, &alone, error);
    }
    arena_free(&arena);
    return done;
}

Value *likelihood_ratio_test(const Training *training, double level, Arena *arena, Error *error)
{
    Model *model = model_start(&method_fallback, training); // for its schema
    int period = basis_period(model->basis, PERIOD_YEAR);
    Panel panel = panel_of_steps(model, training, period, 2 * (size_t)paper_settings_of(model)->rows,
                                 STEPS_OF_CLOSED_CLAIMS | STEPS_OF_REPORT_PERIOD);
    Value *rows = value_new(arena, VALUE_LIST);
    double p_value = 1;
    bool done = panel_check(&panel, period, error) && test_attributes(model, &panel, rows, &p_value, error);
    panel_free(&panel);
    model_free(model);
    if (!done)
        return NULL;
    Value *result = value_new(arena, VALUE_MAP);
    value_add_day(result, "as_of", training->basis->as_of);
    value_add_string(result, "period", period_name(period));
    value_add_integer(result, "claims", training->experience.claims);
    value_add_real(result, "level", level);
    value_add_real(result, "p_value", round(1e4 * p_value) / 1e4);
    value_add_string(result, "favours", p_value < level ? "individual" : "aggregate");
    value_attach(result, "tests", rows);
    return result;
}
