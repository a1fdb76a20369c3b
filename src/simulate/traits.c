// The attributes of a simulated claim, and how they drive it.
#include "life.h"

#include <stdio.h>

enum { SEVERITIES = 3, REGIONS = 4, REGION_COAST = 0, YOUNGEST = 18, AGES = 63, TYPICAL_AGE = 49 };

const char *const trait_names[TRAIT_ATTRIBUTES] = {"age", "lawyer", "line", "region", "severity"};

static const char *const line_names[LINES] = {"motor", "property", "liability"};
static const char *const severity_names[SEVERITIES] = {"low", "medium", "high"};
static const char *const region_names[REGIONS] = {"coast", "east", "north", "west"};

static const double usual_lines[LINES] = {0.50, 0.28, 0.22};
static const double changed_lines[LINES] = {0.30, 0.20, 0.50};
static const double usual_severities[SEVERITIES] = {0.50, 0.37, 0.13};
static const double catastrophe_severities[SEVERITIES] = {0.15, 0.45, 0.40};
static const double lawyer_chances[LINES] = {0.08, 0.04, 0.35};

static const Tendency line_tendencies[LINES] = {
    // size, delay, duration, and the chances of nil, reopening and recovery
    {4500, 20, 260, 0.08, 0.03, 0.15},
    {7000, 40, 330, 0.10, 0.04, 0.06},
    {10000, 170, 560, 0.15, 0.07, 0.02},
};
static const Tendency common_tendency = {7000, 60, 450, 0.10, 0.04, 0.10};
static const double severity_sizes[SEVERITIES] = {0.55, 1.15, 2.4};
static const double severity_durations[SEVERITIES] = {0.8, 1.1, 1.45};

static int choose(Random *random, const double *chances, int count)
{
    double left = random_uniform(random);
    int choice = 0;
    while (choice + 1 < count && left >= chances[choice])
        left -= chances[choice++];
    return choice;
}

Traits traits_draw(Random *random, bool changed_mix, bool catastrophe)
{
    Traits traits = {0};
    traits.line =
        catastrophe ? LINE_PROPERTY : choose(random, changed_mix ? changed_lines : usual_lines, LINES);
    traits.severity = choose(random, catastrophe ? catastrophe_severities : usual_severities, SEVERITIES);
    traits.region = catastrophe ? REGION_COAST : (int)random_below(random, REGIONS);
    traits.age = YOUNGEST + (int)random_below(random, AGES);
    traits.lawyer = random_uniform(random) < lawyer_chances[traits.line];
    return traits;
}

Tendency traits_tendency(Traits traits, bool irrelevant)
{
    if (irrelevant)
        return common_tendency;
    Tendency tendency = line_tendencies[traits.line];
    tendency.size *= severity_sizes[traits.severity] * (1 + 0.008 * (traits.age - TYPICAL_AGE));
    tendency.duration_days *= severity_durations[traits.severity];
    if (traits.lawyer) {
        tendency.size *= 1.5;
        tendency.duration_days *= 1.3;
        tendency.nil_chance /= 2;
    }
    return tendency;
}

void traits_spell(Traits traits, char age[static 4], Attribute attributes[static TRAIT_ATTRIBUTES])
{
    (void)snprintf(age, 4, "%d", (uint8_t)traits.age);
    const char *values[TRAIT_ATTRIBUTES] = {
        age,
        traits.lawyer ? "yes" : "no",
        line_names[traits.line],
        region_names[traits.region],
        severity_names[traits.severity],
    };
    for (int i = 0; i < TRAIT_ATTRIBUTES; i++)
        attributes[i] = (Attribute){text_of(trait_names[i]), text_of(values[i])};
}
