// log E[increment] = origin effect + age effect. An origin or an age in which nothing ever moved has an
// effect of minus infinity, so it is left out of the fit and projected as zero.
#include "projection.h"

#include "rbnsd/glm.h"

#include <math.h>

// The known increments of one origin, or of one age.
typedef struct {
    size_t count, moving;
    double sum;
    size_t column;
} Level;

typedef struct {
    const Triangle *increments;
    Level *origins, *ages;
    size_t first_age; // the first with movement, which has no column of its own
    Glm glm;
} Fit;

static double variance_power(const TriangleModel *model)
{
    if (model->family == FAMILY_TWEEDIE)
        return model->tweedie_power;
    return model->family == FAMILY_GAMMA ? 2 : 1;
}

static bool is_modelled(const Fit *fit, size_t origin, size_t age)
{
    return fit->origins[origin].moving && fit->ages[age].moving;
}

static size_t cell_terms(const Fit *fit, size_t origin, size_t age, GlmTerm terms[2])
{
    terms[0] = (GlmTerm){fit->origins[origin].column, 1};
    terms[1] = (GlmTerm){fit->ages[age].column, 1};
    return age == fit->first_age ? 1 : 2;
}

static double cell_mean(const Fit *fit, size_t origin, size_t age)
{
    GlmTerm terms[2];
    size_t count = cell_terms(fit, origin, age, terms);
    return is_modelled(fit, origin, age) ? glm_predict(&fit->glm, terms, count, 0) : 0;
}

// Returns the number of columns.
static size_t find_levels(Fit *fit, Arena *arena)
{
    const Triangle *increments = fit->increments;
    fit->origins = ARENA_NEW(arena, Level, (increments->origins + increments->ages));
    fit->ages = fit->origins + increments->origins;
    for (size_t cell = 0; cell < increments->origins * increments->ages; cell++) {
        Level *levels[] = {&fit->origins[cell / increments->ages], &fit->ages[cell % increments->ages]};
        for (size_t i = 0; i < COUNT_OF(levels) && !isnan(increments->cells[cell]); i++) {
            levels[i]->count++;
            levels[i]->moving += increments->cells[cell] != 0;
            levels[i]->sum += increments->cells[cell];
        }
    }
    while (fit->first_age < increments->ages && !fit->ages[fit->first_age].moving)
        fit->first_age++;
    size_t columns = 0;
    for (Level *level = fit->origins; level < fit->ages + increments->ages; level++)
        if (level->moving && level != fit->ages + fit->first_age)
            level->column = columns++;
    return columns;
}

static bool check_increment(const Fit *fit, TriangleFamily family, size_t origin, size_t age, Error *error)
{
    double amount = triangle_row(fit->increments, origin)[age];
    const char *need = NULL;
    if (family == FAMILY_GAMMA && amount <= 0)
        need = "a gamma GLM needs increments above zero";
    else if (family == FAMILY_TWEEDIE && amount < 0)
        need = "a Tweedie GLM needs increments of zero or more";
    else if (amount < 0 && (fit->origins[origin].sum <= 0 || fit->ages[age].sum <= 0))
        need = "an ODP GLM needs those of each origin and each age to add up to more than zero";
    return !need || fail_input(error, "%s: the increment is %.10g, and %s; mack and bootstrap take it",
                               cell_name(fit->increments, origin, age).at, amount, need);
}

// With a log link, only negative increments can leave the equations without a solution.
static bool fail_at_lowest(const Triangle *increments, Error *error)
{
    size_t lowest = 0;
    for (size_t cell = 1; cell < increments->origins * increments->ages; cell++)
        if (increments->cells[cell] < increments->cells[lowest] || isnan(increments->cells[lowest]))
            lowest = cell;
    return increments->cells[lowest] < 0 &&
           fail_at(error, "%s",
                   cell_name(increments, lowest / increments->ages, lowest % increments->ages).at);
}

static bool fit_increments(Fit *fit, const TriangleModel *model, bool covariance, Arena *arena, Error *error)
{
    static const GlmFamily families[] = {GLM_QUASI_POISSON, GLM_GAMMA, GLM_TWEEDIE};
    const Triangle *increments = fit->increments;
    GlmData data = {.columns = find_levels(fit, arena)};
    bool ok = data.columns > 0 || fail_input(error, "no increment is known to differ from zero");
    for (size_t cell = 0; ok && cell < increments->origins * increments->ages; cell++) {
        size_t origin = cell / increments->ages;
        size_t age = cell % increments->ages;
        if (isnan(increments->cells[cell]) || !is_modelled(fit, origin, age))
            continue;
        ok = check_increment(fit, model->family, origin, age, error);
        GlmTerm terms[2];
        size_t count = cell_terms(fit, origin, age, terms);
        glm_data_add(&data, terms, count, increments->cells[cell], 1, 0);
    }
    GlmSettings settings = {families[model->family], model->tweedie_power, .covariance = covariance};
    ok = ok && (glm_fit(&data, &settings, arena, &fit->glm, error) || fail_at_lowest(increments, error));
    glm_data_free(&data);
    return ok;
}

// Whether a future cell's mean is bounded: the equations must tie its origin to its age. A positive increment
// ties the two both ways, while a zero only keeps their product from growing.
static bool is_determined(const Fit *fit, const Triangle *triangle, size_t origin, size_t *loose_age)
{
    bool *origins = NEW(bool, triangle->origins + triangle->ages);
    bool *ages = origins + triangle->origins;
    origins[origin] = true;
    for (bool grew = true; grew;) {
        grew = false;
        for (size_t cell = 0; cell < triangle->origins * triangle->ages; cell++) {
            bool *row = &origins[cell / triangle->ages];
            bool *column = &ages[cell % triangle->ages];
            double amount = fit->increments->cells[cell];
            if (!isnan(amount) && *row != *column && (*row || amount != 0))
                grew = *row = *column = true;
        }
    }
    *loose_age = triangle_reach(triangle, origin);
    while (*loose_age < triangle->ages && (ages[*loose_age] || !is_modelled(fit, origin, *loose_age)))
        ++*loose_age;
    free(origins);
    return *loose_age == triangle->ages;
}

static bool check_future(const Fit *fit, const Triangle *triangle, Error *error)
{
    for (size_t origin = 0; origin < triangle->origins; origin++) {
        size_t age = triangle_reach(triangle, origin);
        if (age == 0 || age == triangle->ages)
            continue;
        if (!fit->origins[origin].count || !is_determined(fit, triangle, origin, &age))
            return fail_input(error,
                              "%s cannot be projected: no known increments tie that origin to that age",
                              cell_name(triangle, origin, age).at);
    }
    return true;
}

// Of the pattern that the age effects make.
static void imply_factors(const Fit *fit, double *factors)
{
    double sum = 0;
    for (size_t age = 0; age < fit->increments->ages; age++) {
        double effect = age == fit->first_age ? 0 : fit->glm.coefficients[fit->ages[age].column];
        double share = fit->ages[age].moving ? exp(effect) : 0;
        if (age > 0)
            factors[age - 1] = sum > 0 ? 1 + share / sum : NAN;
        sum += share;
    }
    factors[fit->increments->ages - 1] = 1;
}

// By the delta method.
static double parameter_variance(const Glm *glm, const double *gradient)
{
    double sum = 0;
    for (size_t i = 0; i < glm->columns; i++)
        for (size_t j = 0; gradient[i] != 0 && j < glm->columns; j++)
            sum += gradient[i] * glm->covariance[i * glm->columns + j] * gradient[j];
    return fmax(sum, 0);
}

static void project(const Fit *fit, const Triangle *triangle, double power, Arena *arena,
                    Projection *projection)
{
    double *total_gradient = ARENA_NEW(arena, double, fit->glm.columns);
    double total_process = 0;
    projection->reserve = 0;
    for (size_t origin = 0; origin < triangle->origins; origin++) {
        OriginReserve *result = &projection->origins[origin];
        if (isnan(result->latest))
            continue;
        double *gradient = ARENA_NEW(arena, double, fit->glm.columns);
        double process = 0;
        result->reserve = 0;
        for (size_t age = triangle_reach(triangle, origin); age < triangle->ages; age++) {
            double mean = cell_mean(fit, origin, age);
            GlmTerm terms[2];
            for (size_t i = cell_terms(fit, origin, age, terms); i-- > 0;) {
                gradient[terms[i].column] += mean;
                total_gradient[terms[i].column] += mean;
            }
            result->reserve += mean;
            process += projection->dispersion * pow(mean, power);
        }
        result->se = sqrt(process + parameter_variance(&fit->glm, gradient));
        projection->reserve += result->reserve;
        total_process += process;
    }
    projection->process_se = sqrt(total_process);
    projection->parameter_se =
        isnan(projection->dispersion) ? NAN : sqrt(parameter_variance(&fit->glm, total_gradient));
    projection->se = hypot(projection->process_se, projection->parameter_se);
}

typedef struct {
    const Fit *fit;
    const Triangle *triangle;
    const TriangleModel *model;
    Triangle increments;
    Arena scratch;
} Refit;

static double draw_cell(const Refit *refit, const Fit *fit, Random *random, size_t origin, size_t age)
{
    return draw_amount(random, refit->model->family, cell_mean(fit, origin, age), refit->fit->glm.dispersion,
                       variance_power(refit->model));
}

// A parametric bootstrap: draws the past from the model, fits again, and draws the future from that fit.
static bool simulate(void *context, Random *random, double *factors, double *reserves)
{
    Refit *refit = context;
    const Triangle *triangle = refit->triangle;
    for (size_t cell = 0; cell < triangle->origins * triangle->ages; cell++)
        if (!isnan(refit->fit->increments->cells[cell]))
            refit->increments.cells[cell] =
                draw_cell(refit, refit->fit, random, cell / triangle->ages, cell % triangle->ages);
    arena_reset(&refit->scratch);
    Fit fit = {&refit->increments};
    Error refusal;
    if (!fit_increments(&fit, refit->model, false, &refit->scratch, &refusal) ||
        !check_future(&fit, triangle, &refusal))
        return false;
    imply_factors(&fit, factors);
    for (size_t origin = 0; origin < triangle->origins; origin++)
        for (size_t age = triangle_reach(triangle, origin); age < triangle->ages; age++)
            reserves[origin] += draw_cell(refit, &fit, random, origin, age);
    return true;
}

bool triangle_glm(const Triangle *triangle, const TriangleModel *model, Arena *arena, Projection *projection,
                  Error *error)
{
    if (!projection_start(triangle, arena, projection, error))
        return false;
    Triangle increments = *triangle;
    increments.cells = ARENA_NEW(arena, double, (triangle->origins * triangle->ages));
    for (size_t cell = 0; cell < triangle->origins * triangle->ages; cell++)
        increments.cells[cell] =
            triangle->cells[cell] - (cell % triangle->ages ? triangle->cells[cell - 1] : 0);
    Fit fit = {&increments};
    if (!fit_increments(&fit, model, true, arena, error) || !check_future(&fit, triangle, error))
        return false;
    imply_factors(&fit, projection->factors);
    if (fit.glm.rows > fit.glm.rank)
        projection->dispersion = fit.glm.dispersion;
    project(&fit, triangle, variance_power(model), arena, projection);
    if (isnan(projection->dispersion)) {
        value_add_string(
            projection->warnings, NULL,
            "there are as many parameters as amounts, so there is no standard error and no range");
        return true;
    }
    Refit refit = {&fit, triangle, model, triangle_new(arena, triangle->origins, triangle->ages)};
    bool ok = projection_simulate(triangle, model, simulate, &refit, arena, projection, error);
    arena_free(&refit.scratch);
    return ok;
}
