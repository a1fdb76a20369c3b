#include "rbnsd/survival.h"

#include <math.h>

static int longest_first(const void *a, const void *b)
{
    const Spell *x = a, *y = b;
    return x->duration != y->duration ? COMPARE(y->duration, x->duration) : COMPARE(x->weight, y->weight);
}

SurvivalCurve survival_fit(Spell *spells, size_t count, Arena *arena)
{
    SORT(spells, count, longest_first);
    double *durations = ARENA_NEW(arena, double, count);
    double *survival = ARENA_NEW(arena, double, count);
    size_t first = count;
    double at_risk = 0;
    double ended = 0;
    for (size_t i = 0; i < count; i++) {
        at_risk += spells[i].weight;
        ended += spells[i].ended ? spells[i].weight : 0;
        if (ended > 0 && (i + 1 == count || spells[i + 1].duration < spells[i].duration)) {
            durations[--first] = spells[i].duration;
            survival[first] = 1 - ended / at_risk;
            ended = 0;
        }
    }
    for (size_t i = first + 1; i < count; i++)
        survival[i] *= survival[i - 1];
    return (SurvivalCurve){durations + first, survival + first, count - first};
}

double survival_beyond(const SurvivalCurve *curve, double duration)
{
    size_t low = 0;
    size_t high = curve->count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (curve->durations[middle] <= duration)
            low = middle + 1;
        else
            high = middle;
    }
    return low ? curve->survival[low - 1] : 1;
}

double survival_until(const SurvivalCurve *curve, double duration)
{
    return survival_beyond(curve, nextafter(duration, -INFINITY));
}
