#include "projection.h"

#include <math.h>

enum { MAX_ATTEMPTS = 200 };

double draw_amount(Random *random, TriangleFamily family, double mean, double dispersion, double power)
{
    double size = fabs(mean);
    double precision = pow(size, 2 - power) / dispersion; // the squared mean over the variance
    if (size == 0 || !(precision < 1e14))
        return mean;
    if (family == FAMILY_GAMMA)
        return mean * random_gamma(random, precision) / precision;
    if (family == FAMILY_ODP)
        return mean * (double)random_poisson(random, precision) / precision;
    // A Tweedie amount is the sum of a Poisson number of gamma amounts.
    double rate = precision / (2 - power);
    double shape = (2 - power) / (power - 1);
    return mean * random_gamma(random, shape * (double)random_poisson(random, rate)) / (shape * rate);
}

double draws_deviation(const double *values, size_t count, size_t stride)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += values[i * stride];
    double squares = 0;
    for (size_t i = 0; i < count; i++)
        squares += pow(values[i * stride] - sum / (double)count, 2);
    return count > 1 ? sqrt(squares / (double)(count - 1)) : NAN;
}

bool projection_simulate(const Triangle *triangle, const TriangleModel *model, Simulation *simulate,
                         void *context, Arena *arena, Projection *projection, Error *error)
{
    size_t count = projection->simulations = model->simulations;
    projection->draws = ARENA_NEW(arena, double, count);
    projection->origin_draws = ARENA_NEW(arena, double, (count * triangle->origins));
    projection->factor_draws = ARENA_NEW(arena, double, (count * triangle->ages));
    size_t redrawn = 0;
    for (size_t i = 0; i < count; i++) {
        Random random = random_stream(model->seed, i);
        double *reserves = projection->origin_draws + i * triangle->origins;
        int attempts = 1;
        while (!simulate(context, &random, projection->factor_draws + i * triangle->ages, reserves))
            if (++attempts > MAX_ATTEMPTS)
                return fail_input(error, "the amounts are too erratic to simulate: hardly any simulated "
                                         "triangle has factors; use longer periods, or Mack's method");
        redrawn += attempts > 1;
        for (size_t origin = 0; origin < triangle->origins; origin++)
            projection->draws[i] += reserves[origin];
    }
    if (redrawn * 100 > count)
        value_add_format(projection->warnings, NULL,
                         "%zu of %zu simulated triangles had no factor at some age and were drawn again; the "
                         "amounts are small beside their scatter, so the range is unreliable",
                         redrawn, count);
    return true;
}
