#include "contributions.h"

#include <math.h>

static size_t lines_of(const Shares *shares)
{
    return shares->depth == EXPLAIN_INTERACTIONS ? shares->features : 1;
}

static double *line_of(const Shares *shares, size_t line)
{
    return shares->at + line * (shares->features + 1);
}

Shares shares_new(size_t features, ExplainDepth depth, Arena *arena)
{
    size_t lines = depth == EXPLAIN_INTERACTIONS ? features + 1 : 1;
    return (Shares){ARENA_NEW(arena, double, lines *(features + 1)), features, depth};
}

Shares shares_of_trees(const Ensemble *trees, const float *features, ExplainDepth depth, Arena *arena)
{
    Shares shares = shares_new(trees->feature_count, depth, arena);
    if (depth == EXPLAIN_QUICK)
        ensemble_shap_approximate(trees, features, shares.at);
    else if (depth == EXPLAIN_EXACT)
        ensemble_shap(trees, features, shares.at);
    else
        ensemble_shap_interactions(trees, features, shares.at);
    return shares;
}

double *shares_own(const Shares *shares, size_t feature)
{
    return &line_of(shares, shares->depth == EXPLAIN_INTERACTIONS ? feature : 0)[feature];
}

double shares_total(const Shares *shares)
{
    double total = 0;
    for (size_t line = 0; line < lines_of(shares); line++)
        for (size_t feature = 0; feature < shares->features; feature++)
            total += line_of(shares, line)[feature];
    return total;
}

void shares_add(Shares *sum, const Shares *shares, double stretch)
{
    for (size_t line = 0; line < lines_of(shares); line++)
        for (size_t feature = 0; feature < shares->features; feature++)
            line_of(sum, line)[feature] += stretch * line_of(shares, line)[feature];
}

static int largest_first(const void *a, const void *b)
{
    const Contribution *one = a;
    const Contribution *other = b;
    int order = COMPARE(fabs(other->amount), fabs(one->amount));
    order = order ? order : text_compare(one->feature, other->feature);
    return order ? order : text_compare(one->other, other->other);
}

Explanation shares_explain_as(const Shares *shares, const Text *names, const Text *values, Arena *arena)
{
    LIST(Contribution) found = {0};
    for (size_t one = 0; one < shares->features; one++) {
        size_t end = shares->depth == EXPLAIN_INTERACTIONS ? shares->features : one + 1;
        for (size_t other = one; other < end; other++) {
            double amount = other == one ? *shares_own(shares, one)
                                         : line_of(shares, one)[other] + line_of(shares, other)[one];
            if (amount != 0)
                LIST_ADD(&found, (Contribution){names[one], other == one ? TEXT("") : names[other],
                                                values[one], amount});
        }
    }
    SORT(found.at, found.count, largest_first);
    Explanation explanation = {*shares_own(shares, shares->features),
                               ARENA_NEW(arena, Contribution, found.count), found.count};
    for (size_t i = 0; i < found.count; i++)
        explanation.at[i] = found.at[i];
    free(found.at);
    return explanation;
}

Explanation shares_explain(const Shares *shares, const Model *model, const Position *position,
                           const float *features, Arena *arena)
{
    Text *names = ARENA_NEW(arena, Text, shares->features);
    Text *values = ARENA_NEW(arena, Text, shares->features);
    for (size_t i = 0; i < shares->features; i++) {
        names[i] = feature_name(&model->schema, i);
        values[i] = feature_value(&model->schema, position, features, i, arena);
    }
    return shares_explain_as(shares, names, values, arena);
}
