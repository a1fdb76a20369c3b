#include "rbnsd/training.h"

static Cohort *cohort_of(Experience *experience, size_t age)
{
    for (size_t next = experience->cohorts.count; next <= age; next++)
        LIST_ADD(&experience->cohorts, (Cohort){.net_paid = NEW(Money, next + 1)});
    return &experience->cohorts.at[age];
}

void experience_add(Experience *experience, const Position *position)
{
    size_t age = (size_t)quarters_before(position->day, position->report_day);
    Cohort *cohort = cohort_of(experience, age);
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

// All but the cohorts themselves.
static void archive_totals(Archive *archive, Experience *experience)
{
    archive_size(archive, &experience->cohorts.count);
    archive_int(archive, &experience->first_day);
    archive_bool(archive, &experience->has_opening_balances);
    archive_i64(archive, &experience->claims);
    archive_i64(archive, &experience->open_claims);
    archive_i64(archive, &experience->estimated_claims);
    archive_i64(archive, &experience->claims_without_report);
    archive_money(archive, &experience->closed_net_paid);
    archive_money(archive, &experience->open_net_paid);
}

static void sum_cohort(Archive *archive, Cohort *cohort, size_t age)
{
    archive_sum_i64(archive, &cohort->claims);
    archive_sum_i64(archive, &cohort->open_claims);
    for (size_t quarter = 0; quarter <= age; quarter++)
        archive_sum_money(archive, &cohort->net_paid[quarter]);
}

void experience_save(const Experience *experience, Archive *out)
{
    archive_totals(out, (Experience *)experience);
    for (size_t age = 0; age < experience->cohorts.count; age++)
        sum_cohort(out, &experience->cohorts.at[age], age);
}

void experience_add_saved(Experience *experience, Archive *in)
{
    Experience more = {0};
    archive_totals(in, &more);
    for (size_t age = 0; age < more.cohorts.count && !in->damaged; age++)
        sum_cohort(in, cohort_of(experience, age), age);
    if (more.claims && (experience->claims == 0 || more.first_day < experience->first_day))
        experience->first_day = more.first_day;
    experience->has_opening_balances |= more.has_opening_balances;
    experience->claims += more.claims;
    experience->open_claims += more.open_claims;
    experience->estimated_claims += more.estimated_claims;
    experience->claims_without_report += more.claims_without_report;
    experience->closed_net_paid += more.closed_net_paid;
    experience->open_net_paid += more.open_net_paid;
}

void experience_free(Experience *experience)
{
    for (size_t i = 0; i < experience->cohorts.count; i++)
        free(experience->cohorts.at[i].net_paid);
    free(experience->cohorts.at);
    *experience = (Experience){0};
}
