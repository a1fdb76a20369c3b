#include "outturn.h"

#include <math.h>

// A rule of thumb: in a quarter, chance moves a claim's expected cost by about this share of its reserve.
static const double quarterly_swing = 0.5;

static const Reading unknown = {NAN, NAN, NAN, NAN, NAN};

const Value *part_for(const Value *whole, Text segment)
{
    if (!segment.size)
        return whole;
    VALUE_EACH (row, value_get(whole, "segments"))
        if (text_equal(value_text(value_get(row, "segment")), segment))
            return row;
    return NULL;
}

double number_in(const Value *map, const char *key)
{
    return value_real(value_get(map, key));
}

static const Value *later_valuation(const Outturn *outturn)
{
    return outturn->closing ? outturn->closing : outturn->opening;
}

const Value *outturn_drift(const Outturn *outturn)
{
    return part_for(value_get(later_valuation(outturn), "drift"), outturn->segment);
}

const Value *outturn_movement(const Outturn *outturn)
{
    return part_for(value_get(outturn->closing, "movement"), outturn->segment);
}

// To the end of the month, since much is booked in monthly runs.
static double quarters_passed(const Outturn *outturn)
{
    Date from = day_date(outturn->from);
    Date to = day_date(outturn->to);
    return MAX(1, 12 * (to.year - from.year) + to.month - from.month) / 3.0;
}

static Reading read_gap(double expected, double actual, double sd)
{
    double gap = actual - expected;
    return (Reading){expected, actual, gap, fabs(gap / expected), fabs(gap / sd)};
}

static Reading read_comparison(const Value *map)
{
    Comparison comparison = comparison_read(map);
    return read_gap(comparison.usual, comparison.actual, comparison.sd);
}

static double development_variance(const Outturn *outturn)
{
    const Value *drift = part_for(value_get(outturn->opening, "drift"), outturn->segment);
    return pow(quarterly_swing * number_in(drift, "reserve_spread"), 2) * quarters_passed(outturn);
}

// A payment that was reserved for leaves the ultimate as it was. So what is news is the change in the
// ultimate, less the usual cost of new claims and less what a new model did.
static Reading read_reserve_move(const Outturn *outturn)
{
    const Value *opening = part_for(outturn->opening, outturn->segment);
    const Value *closing = part_for(outturn->closing, outturn->segment);
    double claims = outturn->closing ? number_in(closing, "claims") : outturn->claims;
    double ultimate = outturn->closing ? number_in(closing, "ultimate") : outturn->ultimate;
    double after = outturn->closing ? number_in(closing, "reserve") : outturn->reserve;
    double paid = outturn->closing ? -number_in(outturn_movement(outturn), "paid") : outturn->paid;
    double remodelled = outturn->closing ? number_in(outturn_movement(outturn), "model_change") : 0;

    const Value *whole = value_get(outturn->opening, "drift");
    const Value *own = part_for(whole, outturn->segment);
    const Value *costs = value_get(own, "new_claim_cost") ? own : whole;
    double new_claims = claims - number_in(opening, "claims");
    // A segment of one year takes all new claims or none, so only the portfolio has a usual number.
    if (!outturn->segment.size)
        new_claims = fmin(new_claims,
                          quarters_passed(outturn) * comparison_read(value_get(whole, "new_claims")).usual);
    double usual_cost = new_claims != 0 ? new_claims * number_in(costs, "new_claim_cost") : 0;
    double variance = new_claims != 0 ? fabs(new_claims) * pow(number_in(costs, "new_claim_spread"), 2) : 0;

    double before = number_in(opening, "reserve");
    double size = ultimate - number_in(opening, "ultimate") - remodelled - usual_cost;
    if (size > 0) // old claims that arrive settled add to the ultimate alone
        size = fmin(size, fmax(0, after - before + paid - remodelled));
    return (Reading){before, after, size, fabs(size / before),
                     fabs(size) / sqrt(variance + development_variance(outturn))};
}

static Reading read_model_change(const Outturn *outturn)
{
    const Value *movement = outturn_movement(outturn);
    double closing = number_in(movement, "closing");
    return read_gap(closing - number_in(movement, "model_change"), closing,
                    sqrt(development_variance(outturn)));
}

// How much chance moves a quarter's total, as a share of it. A segment too small to tell borrows the
// portfolio's, widened for its size.
static double variation(const Outturn *outturn, const char *measure)
{
    const Value *valuation = later_valuation(outturn);
    Comparison own = comparison_read(value_get(outturn_drift(outturn), measure));
    Comparison whole = comparison_read(value_get(value_get(valuation, "drift"), measure));
    if (!isnan(own.sd))
        return fabs(own.sd / own.usual);
    return fabs(whole.sd / whole.usual) *
           sqrt(number_in(outturn->opening, "open_claims") /
                number_in(part_for(outturn->opening, outturn->segment), "open_claims"));
}

// A shortfall may only be bookings yet to come, so that waits for the valuation.
static Reading read_so_far(double expected, double actual, double sd, double quarters)
{
    return actual > expected * quarters ? read_gap(expected * quarters, actual, sd * sqrt(quarters))
                                        : unknown;
}

static Reading read_outcome(const Outturn *outturn, bool of_payments)
{
    const Value *opening = part_for(outturn->opening, outturn->segment);
    double expected = number_in(opening, of_payments ? "expected_paid_1q" : "expected_closures_1q");
    double sd = fabs(expected) * variation(outturn, of_payments ? "paid" : "closures");
    if (!outturn->closing)
        return read_so_far(expected, of_payments ? outturn->paid : outturn->closures, sd,
                           fmin(1, quarters_passed(outturn)));
    if (!outturn->segment.size)
        return read_gap(expected,
                        number_in(value_get(outturn->closing, "actual_vs_expected"),
                                  of_payments ? "actual_paid" : "actual_closures"),
                        sd);
    if (outturn->to != day_add_quarters(outturn->from, 1))
        return unknown;
    double closed_share = comparison_read(value_get(outturn_drift(outturn), "closures")).actual;
    return read_gap(expected,
                    of_payments ? -number_in(outturn_movement(outturn), "paid")
                                : round(closed_share * number_in(opening, "open_claims")),
                    sd);
}

static Reading read_new_claims(const Outturn *outturn)
{
    const Value *counts = value_get(outturn_drift(outturn), "new_claims");
    if (outturn->closing)
        return read_comparison(counts);
    Comparison usual = comparison_read(counts);
    double opening = number_in(part_for(outturn->opening, outturn->segment), "claims");
    return read_so_far(usual.usual, outturn->claims - opening, usual.sd, quarters_passed(outturn));
}

const Value *outturn_mix_shift(const AlertRule *rule, const Outturn *outturn)
{
    const Value *worst = NULL;
    Verdict worst_verdict = VERDICT_CLEAR;
    VALUE_EACH (shift, value_get(outturn_drift(outturn), "mix")) {
        Reading reading = read_comparison(shift);
        Verdict verdict = alert_judge(rule, &reading);
        if (verdict > worst_verdict) {
            worst = shift;
            worst_verdict = verdict;
        }
    }
    return worst;
}

static Reading read_mix(const AlertRule *rule, const Outturn *outturn)
{
    const Value *shift = outturn_mix_shift(rule, outturn);
    Reading reading = shift ? read_comparison(shift) : (Reading){0};
    reading.size = fabs(reading.size); // one class rises as another falls
    return reading;
}

static Reading read_retrain(const Outturn *outturn)
{
    return (Reading){number_in(outturn->opening, "reserve"), number_in(outturn->closing, "reserve"),
                     value_get(outturn->closing, "model_note") != NULL};
}

static bool is_modelled(const Value *valuation)
{
    return valuation && !text_is(value_text(value_get(valuation, "method")), method_fallback.name);
}

// Two valuations by different keys or categories have no segments, or no totals, in common.
static bool are_comparable(const Outturn *outturn)
{
    const Value *later = later_valuation(outturn);
    return is_modelled(outturn->opening) && is_modelled(later) &&
           text_equal(value_text(value_get(outturn->opening, "categories")),
                      value_text(value_get(later, "categories"))) &&
           (!outturn->segment.size ||
            text_equal(value_text(value_get(outturn->opening, "by")), value_text(value_get(later, "by"))));
}

Reading outturn_read(const AlertRule *rule, const Outturn *outturn)
{
    if (alert_kinds[rule->kind].of_model && !are_comparable(outturn))
        return unknown;
    if (rule->kind == ALERT_RESERVE_MOVE)
        return read_reserve_move(outturn);
    if (rule->kind == ALERT_PAYMENTS || rule->kind == ALERT_CLOSURES)
        return read_outcome(outturn, rule->kind == ALERT_PAYMENTS);
    if (rule->kind == ALERT_NEW_CLAIMS)
        return read_new_claims(outturn);
    if (!outturn->closing)
        return unknown;
    switch (rule->kind) {
    case ALERT_MODEL_CHANGE:
        return read_model_change(outturn);
    case ALERT_CLAIM_MIX:
        return read_mix(rule, outturn);
    case ALERT_CASE_DEVELOPMENT:
        return read_comparison(value_get(outturn_drift(outturn), "case_development"));
    case ALERT_PAYMENT_SIZE:
        return read_comparison(value_get(outturn_drift(outturn), "payment_size"));
    default:
        return read_retrain(outturn);
    }
}
