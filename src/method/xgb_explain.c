// A value is a product, so its logarithm splits exactly into the features' shares. Stretching them all by one
// factor then walks from a typical open claim's value to this one's in money.
#include "contributions.h"
#include "xgb.h"

#include <math.h>

static Shares split_logarithm(const Xgb *xgb, const PartModel *part, const float *features, double value,
                              ExplainDepth depth, Arena *arena)
{
    Shares trees = shares_of_trees(&part->trees.ensemble, features, depth, arena);
    double base = xgb_base_margin(xgb, part, features, bands_find(&xgb->bands, features));
    double lift = boost_margin(&part->trees, features, 0);
    double allowed = xgb_margin(part, features, base) - base;
    Shares shares = shares_new(trees.features, depth, arena);
    shares_add(&shares, &trees, lift > 0 ? allowed / lift : 1);

    bool closed = features[FEATURE_CLOSED] != 0;
    for (size_t term = 0; term < SIZE_TERMS; term++)
        *shares_own(&shares, size_features[term]) += xgb_size_term(part, features, term);
    if (xgb->has_horizon && !closed)
        *shares_own(&shares, FEATURE_QUARTERS_LEFT) += log(xgb_taper(xgb, features));
    // What remains is the level of the claim's band.
    double rest = log(value) - part->typical - shares_total(&shares);
    *shares_own(&shares, closed ? FEATURE_CLOSED : FEATURE_DAYS_SINCE_REPORT) += rest;
    return shares;
}

bool xgb_explain(const Model *model, const Position *position, ExplainDepth depth, Arena *arena,
                 Explanation *explanation, Error *error)
{
    (void)error;
    const Xgb *xgb = model->state;
    float *features = ARENA_NEW(arena, float, features_count(&model->schema));
    double price = basis_price(model->basis, rows_encode(model, xgb->from_loss_runs, position, features));
    Shares money = shares_new(features_count(&model->schema), depth, arena);
    for (Part which = 0; which < PARTS; which++) {
        const PartModel *part = &xgb->parts[which];
        double value = xgb_value(xgb, part, features);
        if (value == 0)
            continue;
        Shares shares = split_logarithm(xgb, part, features, value, depth, arena);
        double typical = (which == PART_PAYMENTS ? price : -price) * exp(part->typical);
        double gap = log(value) - part->typical;
        shares_add(&money, &shares, typical * (gap != 0 ? expm1(gap) / gap : 1));
        *shares_own(&money, money.features) += typical;
    }
    *explanation = shares_explain(&money, model, position, features, arena);
    return true;
}
