#include "xgb.h"

#include <math.h>

const Feature size_features[SIZE_TERMS] = {FEATURE_CASE_RESERVE, FEATURE_INCURRED, FEATURE_PAID,
                                           FEATURE_LAST_PAYMENT, FEATURE_PAID_LAST_YEAR};

double xgb_taper(const Xgb *xgb, const float *features)
{
    static const double fading_quarters = 8;
    double left = xgb->has_horizon ? features[FEATURE_QUARTERS_LEFT] : INFINITY;
    if (features[FEATURE_CLOSED] != 0)
        left = fmin(left, (xgb->closed_days - features[FEATURE_DAYS_IN_STATUS]) / DAYS_PER_QUARTER);
    return isinf(left) ? 1 : -expm1(-fmax(0, left) / fading_quarters);
}

// The logarithm, flattened for amounts so small that their exact size says nothing.
double xgb_size_input(double typical, double amount)
{
    static const double small = 0.1;
    return log((amount / typical + small) / (1 + small));
}

double xgb_size_term(const PartModel *part, const float *features, size_t term)
{
    const SizeTerm *size = &part->terms[features[FEATURE_CLOSED] != 0][term];
    double amount = features[size_features[term]];
    if (amount <= 0)
        return size->absent;
    return size->power != 0 ? size->power * xgb_size_input(size->typical, amount) : 0;
}

double xgb_base_margin(const Xgb *xgb, const PartModel *part, const float *features, size_t band)
{
    double margin = part->levels[band] + log(xgb_taper(xgb, features));
    for (size_t term = 0; term < SIZE_TERMS; term++)
        margin += xgb_size_term(part, features, term);
    return margin;
}

// Leaves that each rest on a few large claims can pile up on a claim unlike any seen.
double xgb_margin(const PartModel *part, const float *features, double base_margin)
{
    return fmin(base_margin + boost_margin(&part->trees, features, 0), fmax(base_margin, part->ceiling));
}

double xgb_value(const Xgb *xgb, const PartModel *part, const float *features)
{
    size_t band = bands_find(&xgb->bands, features);
    if (part->unit == 0 || band == xgb->bands.count)
        return 0;
    double margin = xgb_margin(part, features, xgb_base_margin(xgb, part, features, band));
    return part->multipliers[band] * part->unit * exp(margin);
}
