#include "development.h"

#include <math.h>

// The period that holds the day; MAX_PERIODS if it is before them all.
static int period_of(const Development *development, Day day)
{
    int period = 0;
    while (period < MAX_PERIODS && day <= development->ends[period + 1])
        period++;
    return period;
}

// False for a claim older than the periods that are counted.
static bool cut_into_periods(Development *development)
{
    const Basis *basis = development->training->basis;
    const Position *position = claim_at(&development->claim, basis->as_of);
    development->count = period_of(development, position->first_day) + 1;
    development->report_period = period_of(development, position->report_day);
    development->accident_period =
        MAX(development->report_period, period_of(development, position_accident_day(position)));
    development->past_horizon = period_of(development, basis_horizon(basis, position));
    if (development->report_period == MAX_PERIODS || development->count > MAX_PERIODS)
        return false;
    memset(development->outcomes, 0, (size_t)development->count * sizeof(Outcome));
    for (size_t i = 0; i < position->flow_count; i++) {
        const Flow *flow = &position->flows[i];
        // Money from before an opening balance belongs with it.
        Outcome *outcome =
            &development->outcomes[period_of(development, MAX(flow->day, position->first_day))];
        *(flow->recovery ? &outcome->recovered : &outcome->paid) +=
            money_units(flow->amount) / basis_price(basis, flow->day);
        outcome->payments += !flow->recovery && flow->amount > 0;
    }
    for (int end = development->count - 1; end >= 0; end--) {
        position = claim_at(&development->claim, development->ends[end]);
        development->outcomes[end].closed = position->closed;
        if (!position->known) // an event that was later voided can make it so
            development->count = end;
    }
    return true;
}

bool development_next(Development *development)
{
    const Training *training = development->training;
    for (int end = 0; development->next == 0 && end <= MAX_PERIODS; end++)
        development->ends[end] = day_add_quarters(training->basis->as_of, -end * development->period);
    while (development->next < training->count) {
        development->index = development->next++;
        const SampleClaim *sampled = &training->claims[development->index];
        development->weight = sampled->weight;
        // Another stream than the one that drew the sample.
        development->random = random_stream(seed_of(development->model), text_hash(sampled->id, 4));
        training_open(training, development->index, &development->claim);
        if (cut_into_periods(development))
            return true;
    }
    claim_free(&development->claim);
    return false;
}

void development_covariates(Development *development, int end, float *row)
{
    covariates_read(development->model, claim_at(&development->claim, development->ends[end]),
                    development->period, row);
}

static void check_tail(Model *model, const Experience *experience, int period)
{
    size_t periods = (experience->cohorts.count + (size_t)period - 1) / (size_t)period;
    int64_t claims = 0;
    int64_t open = 0;
    for (size_t quarter = (MAX(periods, 1) - 1) * (size_t)period; quarter < experience->cohorts.count;
         quarter++) {
        claims += experience->cohorts.at[quarter].claims;
        open += experience->cohorts.at[quarter].open_claims;
    }
    size_t horizon_quarters = 4 * (size_t)model->basis->settings->model.horizon_years;
    if (open * 50 > claims && (horizon_quarters == 0 || horizon_quarters > periods * (size_t)period))
        model_warn(
            model,
            "%s projects nothing past %zu %ss of development, the most that has been seen, but %.0f%% of the "
            "oldest claims are still open. The reserve has no tail.",
            model->method->name, periods, period_name(period), 100.0 * (double)open / (double)claims);
}

static void check_closed_claims(Model *model, const Training *training, int period)
{
    double after_closure = 0;
    double all = 0;
    for (Development development = {model, training, period}; development_next(&development);) {
        for (int end = 1; end < development.count; end++) {
            double paid = development.weight * fabs(development.outcomes[end - 1].paid);
            after_closure += development.outcomes[end].closed ? paid : 0;
            all += paid;
        }
    }
    if (after_closure > 0.02 * all)
        model_warn(model,
                   "%s reserves nothing for closed claims, but they have drawn %.0f%% of the payments on "
                   "claims of earlier %ss.",
                   model->method->name, 100 * after_closure / all, period_name(period));
}

// What was paid between two snapshots counts in the period of the later one.
static void check_snapshots(Model *model, const Training *training, int period)
{
    double lumped = 0;
    double all = 0;
    Claim claim = {0};
    for (size_t i = 0; i < training->count; i++) {
        training_open(training, i, &claim);
        const Position *position = claim_at(&claim, model->basis->as_of);
        for (size_t f = 0; f < position->flow_count; f++) {
            const Flow *flow = &position->flows[f];
            double size = flow->opening ? 0 : fabs(money_units(flow->amount));
            lumped += flow->day - flow->since > 1.5 * period * DAYS_PER_YEAR / 4 ? size : 0;
            all += size;
        }
    }
    claim_free(&claim);
    if (lumped > 0.2 * all)
        model_warn(
            model,
            "%s works by %s, but the snapshots lie further apart, so it takes several periods' payments "
            "for one's. Do not rely on its reserve.",
            model->method->name, period_name(period));
}

void check_assumptions(Model *model, const Training *training, int period, unsigned assumptions)
{
    if (model->has_snapshots)
        check_snapshots(model, training, period);
    if (assumptions & ASSUMES_NO_TAIL)
        check_tail(model, &training->experience, period);
    if (assumptions & ASSUMES_CLOSED_STAY_CLOSED)
        check_closed_claims(model, training, period);
    if ((assumptions & ASSUMES_FLAT_PRICES) && model->basis->index.count)
        model_warn(model, "%s does not say when payments fall, so its reserve leaves out future inflation.",
                   model->method->name);
}

bool check_reserves(Model *model, const Training *training, bool from_ultimates, Error *error)
{
    enum { CLAIMS_CHECKED = 2000, PLAUSIBLE_MULTIPLE = 200 };
    Money paid = training->experience.closed_net_paid + training->experience.open_net_paid;
    if (paid <= 0)
        return fail_input(error, "nothing has been paid, net of recoveries and reversals");
    double sizes = 0;
    size_t checked = 0;
    size_t negative = 0;
    Claim claim = {0};
    for (size_t i = 0; i < training->count; i += training->count / CLAIMS_CHECKED + 1, checked++) {
        training_open(training, i, &claim);
        double reserve = model->method->reserve(model, claim_at(&claim, model->basis->as_of));
        sizes += fabs(reserve);
        negative += reserve < 0;
    }
    claim_free(&claim);
    if (!(sizes / (double)checked <
          PLAUSIBLE_MULTIPLE * money_units(paid) / (double)training->experience.claims))
        return fail_input(
            error,
            "its design is nearly singular: a period with next to no payments leads to absurd reserves");
    if (from_ultimates && negative)
        model_warn(
            model,
            "%s takes what a claim has paid from its predicted ultimate, which leaves about %.0f%% of the "
            "claims a negative reserve.",
            model->method->name, ceil(100.0 * (double)negative / (double)checked));
    return true;
}
