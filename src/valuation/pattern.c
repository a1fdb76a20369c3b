// Claims move between open and closed, and pay, at rates that depend on the time spent in their status.
// Rolling those rates forward gives each age's expected payments by future quarter.
#include "pattern.h"

#include "season.h"

#include <math.h>

enum { HALF_LIFE_QUARTERS = 4, LEAST_WEIGHTED_ROWS = 40, MOST_SCORED = 10000 };
static const double negligible_share = 2e-4;
static const double unlearned_rate = 0.25; // of what is left, each quarter

typedef struct {
    double weight, net, gross, switched;
} Rates;

typedef struct {
    Rates rates[STATUSES][MOST_QUARTERS];
    double reserves[MOST_QUARTERS], closing_reserves[MOST_QUARTERS];
    double exposures[SEASON_QUARTERS][STATUSES][MOST_QUARTERS]; // the latest quarter first
    double paid[SEASON_QUARTERS];
    int ages[STATUSES]; // one past the oldest seen
} Evidence;

static void add_quarters(Pattern *pattern, Evidence *evidence, const Development *development)
{
    for (int ago = 1; ago <= development->first; ago++) {
        const Stage *stage = &development->stages[ago];
        if (!stage->live)
            continue;
        double weight = development->weight * development->recency[ago];
        Rates *rates = &evidence->rates[stage->closed][stage->age];
        rates->weight += weight;
        rates->net += weight * stage->net;
        rates->gross += weight * stage->gross;
        rates->switched += weight * (stage->closed != development->stages[ago - 1].closed);
        pattern->rows[stage->closed][stage->age]++;
        evidence->ages[stage->closed] = MAX(evidence->ages[stage->closed], stage->age + 1);
        if (ago <= SEASON_QUARTERS) {
            evidence->exposures[ago - 1][stage->closed][stage->age] += development->weight;
            evidence->paid[ago - 1] += development->weight * stage->gross;
        }
    }
}

static void gather(Pattern *pattern, Evidence *evidence, const Training *training, const Model *model)
{
    size_t stride = 1 + MIN((size_t)training->experience.open_claims, training->count) / MOST_SCORED;
    size_t open_claims = 0;
    Development development;
    development_start(&development, training, HALF_LIFE_QUARTERS);
    for (size_t i = 0; i < training->count; i++) {
        const Position *position = development_follow(&development, i, NULL);
        add_quarters(pattern, evidence, &development);
        if (position->closed || open_claims++ % stride != 0)
            continue;
        Figures figures = model_score(model, position);
        double reserve = development.weight * fabs(money_units(figures.reserve));
        evidence->reserves[status_age(position)] += reserve;
        evidence->closing_reserves[status_age(position)] += reserve * figures.closure.in_four_quarters;
    }
    development_free(&development);
}

// Turns the sums of each age into the means of its band.
static void pool_rates(Evidence *evidence)
{
    double weights[STATUSES][MOST_QUARTERS];
    for (int status = 0; status < STATUSES; status++)
        for (int age = 0; age < MOST_QUARTERS; age++)
            weights[status][age] = evidence->rates[status][age].weight;
    AgeBands bands = age_bands(weights, LEAST_WEIGHTED_ROWS);
    for (int status = 0; status < STATUSES; status++) {
        Rates *rates = evidence->rates[status];
        for (int first = 0, end = 0; first < MOST_QUARTERS; first = end) {
            Rates sum = {0};
            for (; end < MOST_QUARTERS && bands.of[status][end] == bands.of[status][first]; end++)
                sum = (Rates){sum.weight + rates[end].weight, sum.net + rates[end].net,
                              sum.gross + rates[end].gross, sum.switched + rates[end].switched};
            for (int age = first; age < end && sum.weight > 0; age++)
                rates[age] =
                    (Rates){1, sum.net / sum.weight, sum.gross / sum.weight, sum.switched / sum.weight};
        }
    }
}

// Past the oldest age seen, a closed claim is at rest, and an open one lasts at most as long again on
// average.
static void end_rates(Evidence *evidence)
{
    for (int age = evidence->ages[true]; age < MOST_QUARTERS; age++)
        evidence->rates[true][age] = (Rates){0};
    for (int age = evidence->ages[false]; age < MOST_QUARTERS; age++) {
        Rates *rates = &evidence->rates[false][age];
        rates->switched = fmax(rates->switched, 1.0 / MAX(4, evidence->ages[false]));
    }
}

static Seasons find_seasons(const Evidence *evidence)
{
    double expected[SEASON_QUARTERS] = {0};
    for (int ago = 0; ago < SEASON_QUARTERS; ago++)
        for (int status = 0; status < STATUSES; status++)
            for (int age = 0; age < MOST_QUARTERS; age++)
                expected[ago] += evidence->exposures[ago][status][age] * evidence->rates[status][age].gross;
    return seasons_estimate(evidence->paid, expected);
}

// Fills each payout with the payments of single quarters, at today's prices.
static void roll_forward(Pattern *pattern, const Evidence *evidence)
{
    for (int quarter = 1; quarter <= MOST_QUARTERS; quarter++) {
        for (int status = 0; status < STATUSES; status++) {
            const Payout *switched = &pattern->payouts[!status][0];
            for (int age = 0; age < MOST_QUARTERS; age++) {
                const Rates *rates = &evidence->rates[status][age];
                const Payout *stayed = &pattern->payouts[status][MIN(age + 1, MOST_QUARTERS - 1)];
                Payout *payout = &pattern->payouts[status][age];
                double chance = rates->switched;
                payout->net[quarter] = quarter == 1 ? rates->net
                                                    : chance * switched->net[quarter - 1] +
                                                          (1 - chance) * stayed->net[quarter - 1];
                payout->gross[quarter] = quarter == 1 ? rates->gross
                                                      : chance * switched->gross[quarter - 1] +
                                                            (1 - chance) * stayed->gross[quarter - 1];
            }
        }
    }
}

// Returns the growth of the whole payout by inflation.
static double accumulate(Payout *payout, const double *prices, Seasons seasons)
{
    double whole = 0;
    for (int quarter = 1; quarter <= MOST_QUARTERS; quarter++)
        whole += payout->gross[quarter];
    double left = whole;
    double inflated = 0;
    int quarter = 0;
    while (quarter < MOST_QUARTERS && left > negligible_share * whole) {
        quarter++;
        left -= payout->gross[quarter];
        inflated += payout->gross[quarter] * prices[quarter];
        double factor = prices[quarter] * seasons.factors[(quarter - 1) % 4];
        payout->net[quarter] = payout->net[quarter - 1] + payout->net[quarter] * factor;
        payout->gross[quarter] = payout->gross[quarter - 1] + payout->gross[quarter] * factor;
    }
    payout->quarters = quarter;
    return quarter ? inflated / (whole - left) : 1;
}

Pattern *pattern_learn(const Training *training, const Model *model)
{
    Pattern *pattern = NEW(Pattern, 1);
    Evidence *evidence = NEW(Evidence, 1);
    gather(pattern, evidence, training, model);
    pool_rates(evidence);
    end_rates(evidence);
    roll_forward(pattern, evidence);

    Seasons seasons = find_seasons(evidence);
    const Basis *basis = training->basis;
    double prices[MOST_QUARTERS + 1];
    for (int quarter = 0; quarter <= MOST_QUARTERS; quarter++)
        prices[quarter] = basis_price(basis, basis->as_of + (Day)((quarter - 0.5) * DAYS_PER_YEAR / 4));
    for (int age = MOST_QUARTERS; age-- > 0;) {
        (void)accumulate(&pattern->payouts[true][age], prices, seasons);
        pattern->growth =
            accumulate(&pattern->payouts[false][age], prices, seasons); // ends with the youngest's
        double reserves = evidence->reserves[age];
        pattern->usual_closure[age] = reserves > 0 ? evidence->closing_reserves[age] / reserves : NAN;
    }
    pattern->learned = pattern->payouts[false][0].quarters > 0;
    free(evidence);
    return pattern;
}

static void archive_payout(Archive *archive, Payout *payout)
{
    int quarters = archive_choice(archive, payout->quarters, MOST_QUARTERS + 1);
    if (archive_is_loading(archive))
        payout->quarters = quarters;
    for (int quarter = 1; quarter <= quarters; quarter++) {
        archive_real(archive, &payout->net[quarter]);
        archive_real(archive, &payout->gross[quarter]);
    }
}

void pattern_archive(Archive *archive, Pattern *pattern)
{
    archive_real(archive, &pattern->growth);
    for (int age = 0; age < MOST_QUARTERS; age++) {
        archive_real(archive, &pattern->usual_closure[age]);
        for (int status = 0; status < STATUSES; status++)
            archive_payout(archive, &pattern->payouts[status][age]);
    }
}

Timing pattern_timing(const Pattern *pattern, bool closed, int age, int quarters_left)
{
    const Payout *payout = &pattern->payouts[closed][age];
    int quarters = MIN(payout->quarters, quarters_left);
    if (!(payout->gross[quarters] > 0))
        return (Timing){NULL, MIN(quarters_left, (int)(log(negligible_share) / log1p(-unlearned_rate)))};
    // Where recoveries all but cancel payments, shares of the net amount would be wild.
    bool mostly_payments = payout->net[quarters] >= payout->gross[quarters] / 2;
    return (Timing){mostly_payments ? payout->net : payout->gross, quarters};
}

double pattern_haste(const Pattern *pattern, int age, Closure closure)
{
    // Over the middle of its range, a point more of chance is about e percent more of hazard.
    double haste = M_E * (closure.in_four_quarters - pattern->usual_closure[age]);
    return isnan(haste) ? 0 : fmax(-1, fmin(haste, 1));
}

double timing_unpaid(Timing timing, int quarters, double haste)
{
    if (quarters >= timing.quarters)
        return 0;
    double unpaid = timing.paid ? 1 - timing.paid[quarters] / timing.paid[timing.quarters]
                                : pow(1 - unlearned_rate, quarters);
    return unpaid - haste * unpaid * (1 - unpaid); // a haste of 1 doubles the rate of payment
}
