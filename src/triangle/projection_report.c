#include "projection.h"

#include "rbnsd/triangle_data.h"

#include <math.h>

typedef struct {
    const Triangle *triangle;
    const Projection *projection;
    double latest;
    double steps; // in a unit: cents, unless the triangle is in units so large that cents would be coarse
} Report;

static double rounded(const Report *report, double amount)
{
    return round(amount * report->steps) / report->steps;
}

static void add_amount(const Report *report, Value *map, const char *key, double amount)
{
    if (fabs(amount) < 1e30)
        value_add_money(map, key, (Money)round(amount * report->steps) * (Money)(MONEY_UNIT / report->steps));
    else
        value_add_real(map, key, amount);
}

// Each amount is the step in a rounded running total, so that the origins add up to the total exactly.
static void add_origins(const Report *report, Value *rows)
{
    const Triangle *triangle = report->triangle;
    double latest_sum = 0;
    double reserve_sum = 0;
    for (size_t origin = 0; origin < triangle->origins; origin++) {
        const OriginReserve *result = &report->projection->origins[origin];
        size_t reach = triangle_reach(triangle, origin);
        double latest = rounded(report, latest_sum + result->latest) - rounded(report, latest_sum);
        double reserve = rounded(report, reserve_sum + result->reserve) - rounded(report, reserve_sum);
        Value *row = value_add_map(rows, NULL);
        value_add_string(row, "origin", triangle->origin_names[origin]);
        if (reach) {
            latest_sum += result->latest;
            reserve_sum += result->reserve;
            value_add_string(row, "age", triangle->age_names[reach - 1]);
        } else {
            value_add_null(row, "age");
        }
        add_amount(report, row, "latest", latest);
        value_add_real(row, "to_ultimate", 1 + result->reserve / result->latest);
        add_amount(report, row, "ultimate", latest + reserve);
        add_amount(report, row, "reserve", reserve);
        add_amount(report, row, "se", result->se);
        value_add_real(row, "cv", result->se / fabs(result->reserve));
    }
}

static void add_development(const Triangle *triangle, const Projection *projection, Value *rows)
{
    for (size_t age = 0; age < triangle->ages; age++) {
        bool is_tail = age + 1 == triangle->ages;
        if (is_tail && projection->factors[age] == 1 && !(projection->sigmas && projection->sigmas[age] > 0))
            break;
        Value *row = value_add_map(rows, NULL);
        value_add_string(row, "from", triangle->age_names[age]);
        value_add_string(row, "to", is_tail ? "ultimate" : triangle->age_names[age + 1]);
        value_add_real(row, "factor", projection->factors[age]);
        if (projection->sigmas) {
            value_add_real(row, "se", projection->factor_ses[age]);
            value_add_real(row, "sigma", projection->sigmas[age]);
        }
    }
}

static double mean_of(const double *values, size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += values[i];
    return sum / (double)count;
}

static void add_distribution(const Report *report, Value *map)
{
    static const double levels[] = {0.05, 0.5, 0.75, 0.95, 0.99, 0.995};
    size_t count = report->projection->simulations;
    double *draws = arena_copy(map->arena, report->projection->draws, count * sizeof *draws);
    SORT(draws, count, real_order);
    value_add_integer(map, "simulations", (int64_t)count);
    add_amount(report, map, "mean", mean_of(draws, count));
    add_amount(report, map, "sd", draws_deviation(draws, count, 1));
    Value *quantiles = value_add_map(map, "quantiles");
    Value *tvar = value_add_map(map, "tvar");
    for (size_t i = 0; i < COUNT_OF(levels); i++) {
        const char *key = arena_format(map->arena, "%g", levels[i]);
        double place = levels[i] * (double)(count - 1);
        size_t below = (size_t)floor(place);
        size_t above = (size_t)ceil(place);
        add_amount(report, quantiles, key,
                   draws[below] + (place - floor(place)) * (draws[above] - draws[below]));
        add_amount(report, tvar, key, mean_of(draws + above, count - above));
    }
}

// Older origins grew after this age partly by claims that were yet to come, and the factors repeat that.
static void add_unexpired(const Report *report, Value *map, Value *warnings)
{
    size_t last = report->triangle->origins - 1;
    const OriginReserve *result = &report->projection->origins[last];
    double unexpired = report->triangle->unexpired * (result->latest + result->reserve);
    if (!(fabs(unexpired) > 0))
        return;
    add_amount(report, map, "unexpired", unexpired);
    add_amount(report, map, "reserve_to_date",
               rounded(report, report->projection->reserve) - rounded(report, unexpired));
    value_add_format(
        warnings, NULL,
        "%s: this part period is projected to a whole one; reserve_to_date leaves out, pro rata, the "
        "%.0f%% of it that is still to come",
        cell_name(report->triangle, last, triangle_reach(report->triangle, last) - 1).at,
        100 * report->triangle->unexpired);
}

void projection_report(const Triangle *triangle, const Projection *projection, Value *map, Value *warnings)
{
    Report report = {triangle, projection};
    for (size_t origin = 0; origin < triangle->origins; origin++)
        if (!isnan(projection->origins[origin].latest))
            report.latest += projection->origins[origin].latest;
    report.steps = fabs(report.latest) < 100 ? MONEY_UNIT : 100;
    VALUE_EACH (warning, projection->warnings)
        value_add_text(warnings, NULL, value_text(warning));

    add_amount(&report, map, "latest", report.latest);
    add_amount(&report, map, "ultimate",
               rounded(&report, report.latest) + rounded(&report, projection->reserve));
    add_amount(&report, map, "reserve", projection->reserve);
    add_unexpired(&report, map, warnings);
    add_amount(&report, map, "se", projection->se);
    add_amount(&report, map, "process_se", projection->process_se);
    add_amount(&report, map, "parameter_se", projection->parameter_se);
    if (projection->sigmas)
        value_add_real(map, "tail", projection->factors[triangle->ages - 1]);
    else
        value_add_real(map, "dispersion", projection->dispersion);
    Value *factors = value_add_list(map, "factors");
    for (size_t age = 0; age + 1 < triangle->ages; age++)
        value_add_real(factors, NULL, projection->factors[age]);
    add_origins(&report, value_add_list(map, "origins"));
    add_development(triangle, projection, value_add_list(map, "development"));
    if (projection->simulations)
        add_distribution(&report, value_add_map(map, "distribution"));
}
