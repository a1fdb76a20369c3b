#include "contributions.h"

#include <math.h>

static size_t value_total(const Contributions *contributions)
{
    size_t side = contributions->picks.count + 1;
    return contributions->depth == EXPLAIN_INTERACTIONS ? side * side : side;
}

void contributions_add(Contributions *contributions, const Ensemble *ensemble, double scale)
{
    size_t count = value_total(contributions);
    if (!contributions->sums)
        contributions->sums = NEW(double, count);
    float picked[MAX_COVARIATES];
    picks_apply(contributions->picks, contributions->row, picked);
    double *values = NEW(double, count);
    if (contributions->depth == EXPLAIN_INTERACTIONS)
        ensemble_shap_interactions(ensemble, picked, values);
    else if (contributions->depth == EXPLAIN_EXACT)
        ensemble_shap(ensemble, picked, values);
    else
        ensemble_shap_approximate(ensemble, picked, values);
    for (size_t i = 0; i < count; i++)
        contributions->sums[i] += scale * values[i];
    free(values);
}

static Text spell(const Model *model, const Position *position, const float *row, size_t covariate,
                  Arena *arena)
{
    if (covariate >= FIRST_ATTRIBUTE)
        return text_copy(arena, position_attribute(position, covariate_name(model, covariate)));
    if (covariate == OPEN)
        return position->closed ? TEXT("no") : TEXT("yes");
    return isnan(row[covariate]) ? TEXT("")
                                 : text_copy(arena, text_of(money_whole(money_round(row[covariate])).at));
}

Explanation contributions_finish(Contributions *contributions, const Model *model, const Position *position,
                                 Arena *arena)
{
    if (!contributions->sums)
        return (Explanation){0};
    Picks picks = contributions->picks;
    bool pairs = contributions->depth == EXPLAIN_INTERACTIONS;
    size_t total = value_total(contributions);
    Explanation explanation = {contributions->sums[total - 1], ARENA_NEW(arena, Contribution, total)};
    for (size_t i = 0; i < picks.count; i++) {
        const double *sums = contributions->sums + (pairs ? i * (picks.count + 1) : 0);
        Text value = spell(model, position, contributions->row, picks.at[i], arena);
        for (size_t j = i; j < (pairs ? picks.count : i + 1); j++) {
            if (sums[j] != 0)
                explanation.at[explanation.count++] = (Contribution){
                    covariate_name(model, picks.at[i]), j > i ? covariate_name(model, picks.at[j]) : TEXT(""),
                    value, j > i ? 2 * sums[j] : sums[j]};
        }
    }
    free(contributions->sums);
    return explanation;
}
