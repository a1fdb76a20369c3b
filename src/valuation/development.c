#include "development.h"

#include <math.h>

enum { SINGLE_QUARTERS = 8 };

void development_start(Development *development, const Training *training, double half_life_quarters)
{
    *development = (Development){training};
    for (int ago = 0; ago <= QUARTERS_BACK; ago++) {
        development->ends[ago] = day_add_quarters(training->basis->as_of, -ago);
        development->recency[ago] = exp2((1 - ago) / half_life_quarters);
    }
}

// The latest quarter end before the day; past QUARTERS_BACK if there is none.
static int end_before(const Development *development, Day day)
{
    enum { LONGEST_QUARTER_DAYS = 92 };
    int ago = MAX(0, MIN((development->ends[0] - day) / LONGEST_QUARTER_DAYS, QUARTERS_BACK));
    while (ago <= QUARTERS_BACK && development->ends[ago] >= day)
        ago++;
    return ago;
}

// What moved between two snapshots is spread evenly over the days between them.
static void add_flow(Development *development, const Flow *flow)
{
    double daily = money_units(flow->amount) / basis_price(development->training->basis, flow->day) /
                   MAX(1, flow->day - flow->since);
    for (int ago = MAX(1, end_before(development, flow->day));
         ago <= development->first && development->ends[ago - 1] > flow->since; ago++) {
        int days = MIN(flow->day, development->ends[ago - 1]) - MAX(flow->since, development->ends[ago]);
        Stage *stage = &development->stages[ago];
        stage->net += stage->live ? days * (flow->recovery ? -daily : daily) : 0;
        stage->gross += stage->live ? days * fabs(daily) : 0;
    }
}

const Position *development_follow(Development *development, size_t index, const Model *model)
{
    const Basis *basis = development->training->basis;
    Claim *claim = &development->claim;
    training_open(development->training, index, claim);
    development->weight = development->training->claims[index].weight;
    development->first = MAX(0, end_before(development, claim->events.at[0].day) - 1);

    Day status_day = DAY_NONE;
    int status_ago = 0;
    for (int ago = development->first; ago >= 0; ago--) {
        const Position *position = claim_at(claim, development->ends[ago]);
        Stage *stage = &development->stages[ago];
        *stage = (Stage){0};
        if (!position->known)
            continue;
        if (position->status_day != status_day) {
            status_day = position->status_day;
            status_ago = quarters_before(basis->as_of, status_day);
        }
        stage->live = position->day < basis_horizon(basis, position);
        stage->closed = position->closed;
        stage->age = MAX(0, MIN(status_ago - ago, MOST_QUARTERS - 1));
        if (model && !stage->closed)
            stage->reserve = money_units(model_reserve(model, position)) / basis_price(basis, position->day);
    }
    const Position *now = claim_at(claim, basis->as_of);
    // An opening balance moves the first day, since it hides when the earlier money was paid.
    development->first = MIN(development->first, MAX(0, end_before(development, now->first_day) - 1));
    for (size_t i = 0; i < now->flow_count; i++)
        add_flow(development, &now->flows[i]);
    return now;
}

void development_free(Development *development)
{
    claim_free(&development->claim);
}

int status_age(const Position *position)
{
    return MAX(0, MIN(quarters_before(position->day, position->status_day), MOST_QUARTERS - 1));
}

AgeBands age_bands(double rows[STATUSES][MOST_QUARTERS], double least_rows)
{
    AgeBands bands = {0};
    for (int status = 0; status < STATUSES; status++) {
        double younger = 0;
        for (int age = 0; age < MOST_QUARTERS; age++)
            younger += rows[status][age];
        double held = 0;
        for (int age = MOST_QUARTERS; age-- > 0;) {
            bands.of[status][age] = bands.count;
            held += rows[status][age];
            younger -= rows[status][age];
            bool may_end = age <= SINGLE_QUARTERS || age % 4 == 0;
            if (age == 0 || (may_end && held >= least_rows && younger >= least_rows)) {
                bands.count++;
                held = 0;
            }
        }
    }
    return bands;
}
