#include "suspects.h"

#include "rbnsd/matrix.h"

#include <math.h>

enum { MOST_CLAIMS = 5000, LEAST_CLAIMS = 50, NUMBER_GROUPS = 32 };

static const double suspicious_share = 0.93;

typedef struct {
    float value; // missing ones sort first
    float outcome;
} Pair;

static int pair_order(const void *a, const void *b)
{
    const Pair *one = a;
    const Pair *other = b;
    return one->value != other->value ? COMPARE(one->value, other->value)
                                      : COMPARE(one->outcome, other->outcome);
}

// The share of the outcomes' variance that lies between groups of like values, allowing for their number.
static double explained_share(Pair *pairs, size_t count, size_t least_group)
{
    SORT(pairs, count, pair_order);
    double sum = 0;
    double squares = 0;
    double between = 0;
    size_t groups = 0;
    for (size_t first = 0, end = 0; first < count; first = end, groups++) {
        double group_sum = 0;
        for (; end < count && (end - first < least_group || pairs[end].value == pairs[end - 1].value);
             end++) {
            group_sum += pairs[end].outcome;
            squares += (double)pairs[end].outcome * pairs[end].outcome;
        }
        sum += group_sum;
        between += group_sum * group_sum / (double)(end - first);
    }
    double variance = (squares - sum * sum / (double)count) / (double)(count - 1);
    if (2 * groups > count || variance * (double)count < 5) // a few exceptions can be matched by chance
        return 0;
    return 1 - (squares - between) / (double)(count - groups) / variance;
}

static bool foretells(const Examples *claims, size_t attribute, bool numeric)
{
    size_t count = claims->features.rows;
    if (count < LEAST_CLAIMS)
        return false;
    Pair *pairs = NEW(Pair, count);
    for (size_t i = 0; i < count; i++) {
        float value = matrix_row(&claims->features, i)[attribute];
        pairs[i] = (Pair){isnan(value) ? -INFINITY : value, claims->labels[i]};
    }
    double share = explained_share(pairs, count, numeric ? MAX(count / NUMBER_GROUPS, 3) : 1);
    free(pairs);
    return share > suspicious_share;
}

// Attributes as they stood on a claim's first day, beside its status now and, once closed, what it has cost.
static void gather(const Model *model, const Training *training, Examples *status, Examples *cost)
{
    Claim claim = {0};
    for (size_t i = 0; i < training->count; i += training->count / MOST_CLAIMS + 1) {
        training_open(training, i, &claim);
        Position now = *claim_at(&claim, model->basis->as_of);
        const Position *first = claim_at(&claim, now.first_day);
        if (first->closed || now.first_day == now.day)
            continue;
        schema_encode(&model->schema, first, examples_add(status, now.closed, 1));
        if (now.closed && now.paid > first->paid)
            schema_encode(&model->schema, first,
                          examples_add(cost, log(money_units(now.paid - first->paid)), 1));
    }
    claim_free(&claim);
}

void suspects_warn(Model *model, const Training *training)
{
    if (!model->schema.count)
        return;
    Examples status = {.features.columns = model->schema.count};
    Examples cost = status;
    gather(model, training, &status, &cost);
    for (size_t i = 0; i < model->schema.count; i++) {
        const AttributeKind *kind = &model->schema.attributes[i];
        bool tells_cost = foretells(&cost, i, kind->numeric);
        if (tells_cost || foretells(&status, i, kind->numeric))
            model_warn(model,
                       "The attribute %.*s predicts %s suspiciously well. If it was filled in later than its "
                       "date says, name it in model.ignore.",
                       TEXT_SHOWN(kind->name),
                       tells_cost ? "what a claim will cost" : "which claims have closed");
    }
    examples_free(&status);
    examples_free(&cost);
}
