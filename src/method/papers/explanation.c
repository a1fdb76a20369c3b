#include "explanation.h"

#include <math.h>

void explanation_add(Shares *sum, const Ensemble *trees, double scale, Picks picks, const float *row,
                     Arena *arena)
{
    float picked[MAX_COVARIATES];
    picks_apply(picks, row, picked);
    Shares shares = shares_of_trees(trees, picked, sum->depth, arena);
    shares_add(sum, &shares, scale);
    *shares_own(sum, picks.count) += scale * *shares_own(&shares, picks.count);
}

// An attribute keeps the user's own name.
static Text name_in_words(const Model *model, size_t covariate, Arena *arena)
{
    Text name = covariate_name(model, covariate);
    char *words = arena_copy(arena, name.at, name.size);
    for (char *gap = words; covariate < FIRST_ATTRIBUTE && (gap = strchr(gap, '_'));)
        *gap = ' ';
    return (Text){words, name.size};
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

Explanation explanation_finish(const Shares *sum, const Model *model, const Position *position, Picks picks,
                               const float *row, Arena *arena)
{
    Text names[MAX_COVARIATES], values[MAX_COVARIATES];
    for (size_t i = 0; i < picks.count; i++) {
        names[i] = name_in_words(model, picks.at[i], arena);
        values[i] = spell(model, position, row, picks.at[i], arena);
    }
    return shares_explain_as(sum, names, values, arena);
}
