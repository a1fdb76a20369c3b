// The chain ladder, from which each method starts.
#include "projection.h"

#include <math.h>

Links links_at(const Triangle *triangle, size_t age)
{
    Links links = {0};
    for (size_t origin = 0; origin < triangle->origins; origin++) {
        const double *row = triangle_row(triangle, origin);
        if (isnan(row[age]) || isnan(row[age + 1]))
            continue;
        links.before += row[age];
        links.after += row[age + 1];
        links.size += fabs(row[age]);
        links.count++;
    }
    if (fabs(links.before) <= 1e-12 * links.size)
        links.before = 0; // amounts that cancel leave only rounding
    return links;
}

double links_factor(Links links)
{
    if (links.before != 0)
        return links.after / links.before;
    return links.count && links.after == 0 ? 1 : NAN;
}

static bool check_factors(const Triangle *triangle, Projection *projection, Error *error)
{
    Oddity unfounded = {0};
    for (size_t age = 0; age + 1 < triangle->ages; age++) {
        Links links = links_at(triangle, age);
        projection->factors[age] = links_factor(links);
        for (size_t origin = 0; links.before == 0 && origin < triangle->origins; origin++) {
            size_t reach = triangle_reach(triangle, origin);
            if (reach == 0 || reach > age + 1 || projection->origins[origin].latest == 0)
                continue;
            if (isnan(projection->factors[age]))
                return fail_input(
                    error, "%s cannot be projected: %s", cell_name(triangle, origin, age + 1).at,
                    links.count ? "the older origins add up to zero at the age before, so there "
                                  "is no factor; use longer periods"
                                : "no origin is known both at that age and at the one before");
            oddity_note(&unfounded, origin, age + 1);
            break;
        }
    }
    oddity_warn(&unfounded, triangle, projection->warnings,
                "the older origins hold only zeros here, so the factor is taken as 1");
    return true;
}

static void warn_of_gaps(const Triangle *triangle, Value *warnings)
{
    Oddity empty = {0};
    Oddity holes = {0};
    Oddity zeros = {0};
    for (size_t origin = 0; origin < triangle->origins; origin++) {
        const double *row = triangle_row(triangle, origin);
        size_t reach = triangle_reach(triangle, origin);
        if (reach == 0)
            oddity_note(&empty, origin, 0);
        else if (reach < triangle->ages && row[reach - 1] == 0)
            oddity_note(&zeros, origin, reach - 1);
        for (size_t age = 0; age < reach; age++)
            if (isnan(row[age]))
                oddity_note(&holes, origin, age);
    }
    oddity_warn(&empty, triangle, warnings, "nothing is known of this origin, so the reserve leaves it out");
    oddity_warn(&holes, triangle, warnings, "unknown, so the steps to it and from it are left out");
    oddity_warn(&zeros, triangle, warnings,
                "the latest amount is zero, and no factor makes a reserve of zero");
}

bool projection_start(const Triangle *triangle, Arena *arena, Projection *projection, Error *error)
{
    if (triangle->origins == 0 || triangle->ages < 2)
        return fail_input(error, "a triangle needs two ages to show any development, and this one has %zu",
                          triangle->origins ? triangle->ages : 0);
    *projection = (Projection){.se = NAN,
                               .process_se = NAN,
                               .parameter_se = NAN,
                               .dispersion = NAN,
                               .origins = ARENA_NEW(arena, OriginReserve, triangle->origins),
                               .factors = ARENA_NEW(arena, double, triangle->ages),
                               .warnings = value_new(arena, VALUE_LIST)};
    for (size_t origin = 0; origin < triangle->origins; origin++) {
        size_t reach = triangle_reach(triangle, origin);
        projection->origins[origin] =
            (OriginReserve){reach ? triangle_row(triangle, origin)[reach - 1] : NAN, NAN, NAN};
    }
    projection->factors[triangle->ages - 1] = 1;
    warn_of_gaps(triangle, projection->warnings);
    if (!check_factors(triangle, projection, error))
        return false;
    projection_develop(triangle, projection);
    return true;
}

void projection_develop(const Triangle *triangle, Projection *projection)
{
    projection->reserve = 0;
    for (size_t origin = 0; origin < triangle->origins; origin++) {
        OriginReserve *result = &projection->origins[origin];
        if (isnan(result->latest))
            continue;
        double ultimate = result->latest;
        for (size_t age = triangle_reach(triangle, origin) - 1; age < triangle->ages && ultimate != 0; age++)
            ultimate *= projection->factors[age];
        result->reserve = ultimate - result->latest;
        projection->reserve += result->reserve;
    }
}
