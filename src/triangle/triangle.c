#include "projection.h"

#include <math.h>
#include <stdio.h>

static const char **numbered_names(Arena *arena, size_t count)
{
    const char **names = ARENA_NEW(arena, const char *, count);
    for (size_t i = 0; i < count; i++)
        names[i] = arena_format(arena, "%zu", i + 1);
    return names;
}

Triangle triangle_new(Arena *arena, size_t origins, size_t ages)
{
    Triangle triangle = {origins, ages, ARENA_NEW(arena, double, (origins * ages)),
                         numbered_names(arena, origins), numbered_names(arena, ages)};
    for (size_t i = 0; i < origins * ages; i++)
        triangle.cells[i] = NAN;
    return triangle;
}

size_t triangle_reach(const Triangle *triangle, size_t origin)
{
    size_t reach = triangle->ages;
    while (reach > 0 && isnan(triangle_row(triangle, origin)[reach - 1]))
        reach--;
    return reach;
}

void triangle_trim(Triangle *triangle)
{
    size_t ages = 0;
    for (size_t origin = 0; origin < triangle->origins; origin++)
        ages = MAX(ages, triangle_reach(triangle, origin));
    for (size_t origin = 0; origin < triangle->origins; origin++)
        memmove(triangle->cells + origin * ages, triangle_row(triangle, origin), ages * sizeof(double));
    triangle->ages = ages;
}

int real_order(const void *a, const void *b)
{
    return COMPARE(*(const double *)a, *(const double *)b);
}

CellName cell_name(const Triangle *triangle, size_t origin, size_t age)
{
    CellName name;
    (void)snprintf(name.at, sizeof name.at, "origin %.*s, age %.*s",
                   TEXT_SHOWN(text_of(triangle->origin_names[origin])),
                   TEXT_SHOWN(text_of(triangle->age_names[age])));
    return name;
}

void oddity_note(Oddity *oddity, size_t origin, size_t age)
{
    if (oddity->count++ == 0)
        *oddity = (Oddity){1, origin, age};
}

void oddity_warn(const Oddity *oddity, const Triangle *triangle, Value *warnings, const char *message)
{
    if (oddity->count == 0)
        return;
    CellName first = cell_name(triangle, oddity->origin, oddity->age);
    if (oddity->count == 1)
        value_add_format(warnings, NULL, "%s: %s", first.at, message);
    else
        value_add_format(warnings, NULL, "%s (and %zu more): %s", first.at, oddity->count - 1, message);
}
