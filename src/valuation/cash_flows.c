#include "cash_flows.h"

#include <math.h>

// Claims with the same timing. Their cash flows are linear in these two sums.
struct AlikeClaims {
    Money reserve, hasty_reserve;              // the second is weighted by haste
    double present_value, hasty_present_value; // of a unit, with a haste of 0 and of 1
    Timing timing;
};

static Money unrounded(double units)
{
    return (Money)round(units * MONEY_UNIT);
}

static double present_value(const Discount *discount, Timing timing, double haste)
{
    double value = 0;
    for (int quarter = 1; quarter <= timing.quarters; quarter++)
        value += discount->factors[quarter] *
                 (timing_unpaid(timing, quarter - 1, haste) - timing_unpaid(timing, quarter, haste));
    return value;
}

static struct AlikeClaims *find_alike(CashFlows *flows, bool closed, int age, int left)
{
    struct AlikeClaims **by_quarters_left = &flows->alike[closed][age];
    if (!*by_quarters_left)
        *by_quarters_left = ARENA_NEW(&flows->arena, struct AlikeClaims, MOST_QUARTERS);
    struct AlikeClaims *alike = &(*by_quarters_left)[left - 1];
    if (alike->timing.quarters == 0) {
        alike->timing = pattern_timing(flows->pattern, closed, age, left);
        alike->present_value = present_value(flows->discount, alike->timing, 0);
        alike->hasty_present_value = present_value(flows->discount, alike->timing, 1);
    }
    return alike;
}

ClaimFlows cash_flows_add(CashFlows *flows, const Position *position, const Figures *figures)
{
    if (figures->reserve == 0)
        return (ClaimFlows){0};
    int age = status_age(position);
    Day horizon = basis_horizon(flows->basis, position);
    int left = MAX(1, MIN(-quarters_before(position->day, horizon), MOST_QUARTERS));
    struct AlikeClaims *alike = find_alike(flows, position->closed, age, left);
    double reserve = money_units(figures->reserve);
    double haste = position->closed ? 0 : pattern_haste(flows->pattern, age, figures->closure);
    double factor = alike->present_value + haste * (alike->hasty_present_value - alike->present_value);
    ClaimFlows claim = {alike->timing, haste,
                        money_round(reserve * (1 - timing_unpaid(alike->timing, 1, haste))),
                        unrounded(reserve * factor)};
    alike->reserve += figures->reserve;
    alike->hasty_reserve += unrounded(reserve * haste);
    flows->reserve += figures->reserve;
    flows->first_quarter += claim.first_quarter;
    return claim;
}

static void sum_alike(Archive *archive, struct AlikeClaims *alike)
{
    archive_sum_money(archive, &alike->reserve);
    archive_sum_money(archive, &alike->hasty_reserve);
}

// For each status and age: each number of quarters left that is in use, with its sums, and then 0.
void cash_flows_save(const CashFlows *flows, Archive *out)
{
    archive_sum_money(out, &(Money){flows->reserve});
    archive_sum_money(out, &(Money){flows->first_quarter});
    for (int status = 0; status < STATUSES; status++) {
        for (int age = 0; age < MOST_QUARTERS; age++) {
            struct AlikeClaims *alike = flows->alike[status][age];
            for (int left = 1; alike && left <= MOST_QUARTERS; left++, alike++)
                if (alike->timing.quarters && archive_choice(out, left, MOST_QUARTERS + 1))
                    sum_alike(out, alike);
            (void)archive_choice(out, 0, MOST_QUARTERS + 1);
        }
    }
}

void cash_flows_add_saved(CashFlows *flows, Archive *in)
{
    archive_sum_money(in, &flows->reserve);
    archive_sum_money(in, &flows->first_quarter);
    for (int status = 0; status < STATUSES; status++)
        for (int age = 0; age < MOST_QUARTERS; age++)
            for (int left; (left = archive_choice(in, 0, MOST_QUARTERS + 1));)
                sum_alike(in, find_alike(flows, status, age, left));
}

void cash_flows_free(CashFlows *flows)
{
    arena_free(&flows->arena);
}

static void add_unpaid(const struct AlikeClaims *alike, double *unpaid)
{
    for (int quarter = 0; quarter < alike->timing.quarters; quarter++) {
        double usual = timing_unpaid(alike->timing, quarter, 0);
        unpaid[quarter] +=
            money_units(alike->reserve) * usual +
            money_units(alike->hasty_reserve) * (timing_unpaid(alike->timing, quarter, 1) - usual);
    }
}

Schedule cash_flows_schedule(const CashFlows *flows)
{
    double unpaid[MOST_QUARTERS + 1] = {0};
    for (int status = 0; status < STATUSES; status++)
        for (int age = 0; age < MOST_QUARTERS; age++)
            for (int left = 0; flows->alike[status][age] && left < MOST_QUARTERS; left++)
                add_unpaid(&flows->alike[status][age][left], unpaid);

    // Rounding what is left, and not what is paid, keeps the sum exact.
    Schedule schedule = {.yearly_exposure = 1};
    Money before = flows->reserve;
    for (int quarter = 1; quarter <= MOST_QUARTERS; quarter++) {
        Money after = quarter == 1 ? before - flows->first_quarter : money_round(unpaid[quarter]);
        Money amount = schedule.amounts[quarter] = before - after;
        schedule.discounted[quarter] = money_round(money_units(amount) * flows->discount->factors[quarter]);
        schedule.discounted_reserve += schedule.discounted[quarter];
        schedule.quarters = amount ? quarter : schedule.quarters;
        if (quarter % 4 == 0 && unpaid[0] > 0)
            schedule.yearly_exposure += fmax(0, fmin(unpaid[quarter] / unpaid[0], 1));
        before = after;
    }
    return schedule;
}

void cash_flows_write(const CashFlows *flows, const Schedule *schedule, Value *rows)
{
    for (int quarter = 1; quarter <= schedule->quarters; quarter++) {
        Value *row = value_add_map(rows, NULL);
        value_add_integer(row, "quarter", quarter);
        value_add_day(row, "date", day_add_quarters(flows->basis->as_of, quarter));
        value_add_money(row, "amount", schedule->amounts[quarter]);
        if (flows->discount->given)
            value_add_money(row, "discounted", schedule->discounted[quarter]);
        else
            value_add_null(row, "discounted");
    }
}
