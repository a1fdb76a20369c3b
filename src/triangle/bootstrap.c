// An increment here runs from one known cell to the next, so an opening balance is one increment over several
// ages: a sum of over-dispersed Poisson amounts is one too.
#include "projection.h"

#include <math.h>

typedef struct {
    const Triangle *triangle;
    const Projection *projection;
    TriangleFamily family;
    double *means; // the fitted increment of each known cell
    double *residuals;
    size_t residual_count;
    double *bases; // by age: what the factor divides by
    Triangle resampled;
    double parameter_sum, parameter_squares; // of the reserves before process error, less the chain ladder's
} Bootstrap;

// Works back from the latest amount.
static void fit_origin(Bootstrap *bootstrap, size_t origin)
{
    const double *row = triangle_row(bootstrap->triangle, origin);
    double *means = bootstrap->means + origin * bootstrap->triangle->ages;
    size_t reach = triangle_reach(bootstrap->triangle, origin);
    for (size_t age = reach; age-- > 0;) {
        double factor = bootstrap->projection->factors[age];
        if (age + 1 == reach)
            means[age] = row[age];
        else
            means[age] = isnan(factor) || factor == 0 ? row[age] : means[age + 1] / factor;
    }
    double fitted_before = 0;
    double before = 0;
    for (size_t age = 0; age < reach; age++) {
        if (isnan(row[age]))
            continue;
        double fitted = isnan(means[age]) ? row[age] : means[age];
        means[age] = fitted - fitted_before;
        if (means[age] != 0)
            bootstrap->residuals[bootstrap->residual_count++] =
                (row[age] - before - means[age]) / sqrt(fabs(means[age]));
        fitted_before = fitted;
        before = row[age];
    }
}

// An origin or an age without movement has neither residuals nor a parameter.
static size_t count_parameters(const Triangle *triangle, const Projection *projection)
{
    size_t count = 0;
    for (size_t origin = 0; origin < triangle->origins; origin++)
        count += fabs(projection->origins[origin].latest) > 0;
    for (size_t age = 0; age + 1 < triangle->ages; age++)
        count += fabs(projection->factors[age] - 1) > 0;
    return count;
}

// Centres the residuals, widens them for the parameters that were fitted, and returns the dispersion.
static double adjust_residuals(Bootstrap *bootstrap, size_t parameters)
{
    double count = (double)bootstrap->residual_count;
    double freedom = count - (double)parameters;
    double sum = 0;
    double squares = 0;
    for (size_t i = 0; i < bootstrap->residual_count; i++) {
        sum += bootstrap->residuals[i];
        squares += bootstrap->residuals[i] * bootstrap->residuals[i];
    }
    for (size_t i = 0; i < bootstrap->residual_count; i++)
        bootstrap->residuals[i] = (bootstrap->residuals[i] - sum / count) * sqrt(count / freedom);
    return squares / freedom;
}

static void resample(Bootstrap *bootstrap, Random *random)
{
    const Triangle *triangle = bootstrap->triangle;
    for (size_t origin = 0; origin < triangle->origins; origin++) {
        double sum = 0;
        for (size_t cell = origin * triangle->ages; cell < (origin + 1) * triangle->ages; cell++) {
            if (isnan(triangle->cells[cell]))
                continue;
            double residual = bootstrap->residuals[random_below(random, bootstrap->residual_count)];
            sum += bootstrap->means[cell] + residual * sqrt(fabs(bootstrap->means[cell]));
            bootstrap->resampled.cells[cell] = sum;
        }
    }
}

static bool simulate(void *context, Random *random, double *factors, double *reserves)
{
    Bootstrap *bootstrap = context;
    const Triangle *resampled = &bootstrap->resampled;
    resample(bootstrap, random);
    factors[resampled->ages - 1] = 1;
    for (size_t age = 0; age + 1 < resampled->ages; age++) {
        Links links = links_at(resampled, age);
        factors[age] = bootstrap->bases[age] == 0 ? bootstrap->projection->factors[age] : links_factor(links);
        // Past zero a factor changes sign, and means nothing.
        if (bootstrap->projection->factors[age] != 1 && bootstrap->bases[age] != 0 &&
            links.before * bootstrap->bases[age] <= 0)
            return false;
    }
    double shift = -bootstrap->projection->reserve;
    for (size_t origin = 0; origin < resampled->origins; origin++) {
        if (!(fabs(bootstrap->projection->origins[origin].latest) > 0))
            continue;
        size_t age = triangle_reach(resampled, origin) - 1;
        for (double amount = triangle_row(resampled, origin)[age]; age + 1 < resampled->ages; age++) {
            double mean = amount * (factors[age] - 1);
            reserves[origin] +=
                draw_amount(random, bootstrap->family, mean, bootstrap->projection->dispersion, 1);
            amount += mean;
            shift += mean;
        }
    }
    bootstrap->parameter_sum += shift;
    bootstrap->parameter_squares += shift * shift;
    return true;
}

static void measure_errors(const Bootstrap *bootstrap, Projection *projection)
{
    size_t origins = bootstrap->triangle->origins;
    for (size_t origin = 0; origin < origins; origin++)
        if (!isnan(projection->origins[origin].latest))
            projection->origins[origin].se =
                draws_deviation(projection->origin_draws + origin, projection->simulations, origins);
    projection->se = draws_deviation(projection->draws, projection->simulations, 1);
    if (isnan(projection->se))
        return;
    double count = (double)projection->simulations;
    double parameter =
        (bootstrap->parameter_squares - pow(bootstrap->parameter_sum, 2) / count) / (count - 1);
    projection->parameter_se = fmin(sqrt(fmax(parameter, 0)), projection->se);
    projection->process_se = sqrt(pow(projection->se, 2) - pow(projection->parameter_se, 2));
}

bool triangle_bootstrap(const Triangle *triangle, const TriangleModel *model, Arena *arena,
                        Projection *projection, Error *error)
{
    if (model->family == FAMILY_TWEEDIE)
        return fail_input(error, "the bootstrap's family is odp or gamma; tweedie is for the GLM");
    if (!projection_start(triangle, arena, projection, error))
        return false;
    size_t cells = triangle->origins * triangle->ages;
    Bootstrap bootstrap = {.triangle = triangle,
                           .projection = projection,
                           .family = model->family,
                           .means = ARENA_NEW(arena, double, cells),
                           .residuals = ARENA_NEW(arena, double, cells),
                           .bases = ARENA_NEW(arena, double, triangle->ages),
                           .resampled = triangle_new(arena, triangle->origins, triangle->ages)};
    for (size_t origin = 0; origin < triangle->origins; origin++)
        fit_origin(&bootstrap, origin);
    for (size_t age = 0; age + 1 < triangle->ages; age++)
        bootstrap.bases[age] = links_at(triangle, age).before;
    size_t parameters = count_parameters(triangle, projection);
    if (bootstrap.residual_count <= parameters)
        return fail_input(error, "the bootstrap needs more amounts than parameters, and has %zu for %zu",
                          bootstrap.residual_count, parameters);
    projection->dispersion = adjust_residuals(&bootstrap, parameters);
    if (!projection_simulate(triangle, model, simulate, &bootstrap, arena, projection, error))
        return false;
    measure_errors(&bootstrap, projection);
    return true;
}
