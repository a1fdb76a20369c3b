#include "projection.h"

#include <math.h>

// NaN with fewer than two link ratios. A step from zero has no ratio.
static double estimate_sigma(const Triangle *triangle, size_t age, double factor)
{
    double squares = 0;
    size_t ratios = 0;
    for (size_t origin = 0; origin < triangle->origins; origin++) {
        const double *row = triangle_row(triangle, origin);
        double miss = row[age + 1] - factor * row[age];
        if (isnan(miss) || row[age] == 0)
            continue;
        squares += miss * miss / fabs(row[age]);
        ratios++;
    }
    return ratios > 1 ? sqrt(squares / (double)(ratios - 1)) : NAN;
}

// Mack's rule continues the two sigmas before. With less to go on, the nearest one stands in.
static void fill_sigmas(double *sigmas, size_t count)
{
    for (size_t age = 1; age < count; age++) {
        if (!isnan(sigmas[age]))
            continue;
        double last = sigmas[age - 1];
        double earlier = age > 1 ? sigmas[age - 2] : NAN;
        sigmas[age] = earlier > last ? last * last / earlier : fmin(earlier, last);
    }
    for (size_t age = count - 1; age-- > 0;)
        if (isnan(sigmas[age]))
            sigmas[age] = sigmas[age + 1];
}

static void warn_of_assumptions(const Triangle *triangle, Value *warnings)
{
    Oddity from_zero = {0};
    Oddity negative = {0};
    for (size_t origin = 0; origin < triangle->origins; origin++) {
        const double *row = triangle_row(triangle, origin);
        for (size_t age = 0; age < triangle->ages; age++) {
            if (row[age] < 0)
                oddity_note(&negative, origin, age);
            if (row[age] == 0 && age + 1 < triangle->ages && fabs(row[age + 1]) > 0)
                oddity_note(&from_zero, origin, age);
        }
    }
    oddity_warn(&from_zero, triangle, warnings,
                "growth from zero counts in the factor, but has no link ratio to count in sigma");
    oddity_warn(&negative, triangle, warnings,
                "the cumulative amount is negative; its variance is taken to follow its size");
}

// The recursion of Mack (1999). The origins share their factors, so the total's parameter error is that of
// their sum.
static void add_up_errors(const Triangle *triangle, Arena *arena, Projection *projection)
{
    double *developing = ARENA_NEW(arena, double, triangle->ages);
    double total_process = 0;
    for (size_t origin = 0; origin < triangle->origins; origin++) {
        double amount = projection->origins[origin].latest;
        if (isnan(amount))
            continue;
        double process = 0;
        double parameter = 0;
        for (size_t age = triangle_reach(triangle, origin) - 1; age < triangle->ages && amount != 0; age++) {
            double factor = projection->factors[age];
            process = process * factor * factor + fabs(amount) * pow(projection->sigmas[age], 2);
            parameter = parameter * factor * factor + pow(amount * projection->factor_ses[age], 2);
            developing[age] += amount;
            amount *= factor;
        }
        projection->origins[origin].se = sqrt(process + parameter);
        total_process += process;
    }
    double parameter = 0;
    for (size_t age = 0; age < triangle->ages; age++)
        if (parameter != 0 || developing[age] != 0)
            parameter = parameter * pow(projection->factors[age], 2) +
                        pow(developing[age] * projection->factor_ses[age], 2);
    projection->process_se = sqrt(total_process);
    projection->parameter_se = sqrt(parameter);
    projection->se = sqrt(total_process + parameter);
}

bool triangle_mack(const Triangle *triangle, const Tail *tail, Arena *arena, Projection *projection,
                   Error *error)
{
    if (!projection_start(triangle, arena, projection, error))
        return false;
    warn_of_assumptions(triangle, projection->warnings);
    size_t steps = triangle->ages - 1;
    projection->sigmas = ARENA_NEW(arena, double, triangle->ages);
    projection->factor_ses = ARENA_NEW(arena, double, triangle->ages);
    for (size_t age = 0; age < steps; age++)
        projection->sigmas[age] = estimate_sigma(triangle, age, projection->factors[age]);
    fill_sigmas(projection->sigmas, steps);
    for (size_t age = 0; age < steps; age++) {
        Links links = links_at(triangle, age);
        if (links.before != 0)
            projection->factor_ses[age] = projection->sigmas[age] * sqrt(links.size) / fabs(links.before);
    }
    if (tail && !tail_attach(triangle, tail, projection, error))
        return false;
    projection_develop(triangle, projection);
    add_up_errors(triangle, arena, projection);
    if (isnan(projection->se))
        value_add_string(projection->warnings, NULL,
                         "no age has two link ratios, so there is no standard error");
    else if (projection->se <= 1e-9 * fabs(projection->reserve) && projection->reserve != 0)
        value_add_string(projection->warnings, NULL,
                         "the link ratios do not vary, so the standard error of zero says little");
    return true;
}
