#include "rbnsd/training.h"

void experience_add(Experience *experience, const Position *position)
{
    size_t age = (size_t)quarters_before(position->day, position->report_day);
    for (size_t next = experience->cohorts.count; next <= age; next++)
        LIST_ADD(&experience->cohorts, (Cohort){.net_paid = NEW(Money, next + 1)});
    Cohort *cohort = &experience->cohorts.at[age];
    cohort->claims++;
    cohort->open_claims += !position->closed;
    for (const Flow *flow = position->flows; flow && flow < position->flows + position->flow_count; flow++) {
        size_t ago = MIN((size_t)quarters_before(position->day, flow->day), age);
        cohort->net_paid[age - ago] += flow->recovery ? -flow->amount : flow->amount;
        experience->has_opening_balances |= flow->opening;
    }

    if (experience->claims == 0 || position->first_day < experience->first_day)
        experience->first_day = position->first_day;
    experience->claims++;
    experience->open_claims += !position->closed;
    experience->estimated_claims += position->estimates > 0;
    experience->claims_without_report += !position->has_report;
    *(position->closed ? &experience->closed_net_paid : &experience->open_net_paid) +=
        position_net_paid(position);
}

void experience_free(Experience *experience)
{
    for (size_t i = 0; i < experience->cohorts.count; i++)
        free(experience->cohorts.at[i].net_paid);
    free(experience->cohorts.at);
    *experience = (Experience){0};
}
