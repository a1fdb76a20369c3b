#include "ibnr.h"

#include "rbnsd/claim.h"

#include <math.h>

enum { COST_ROUNDS = 10, LEAST_MONTHS = 6 };
static const double largest_cost = 1e24;
static const double prior_claims = 30; // the say of the next shorter delay in a band's cost

static int delay_band(int months)
{
    static const int ends[DELAY_BANDS - 1] = {1, 2, 4, 7, 12, 18, 27, 48};
    int band = 0;
    while (band < DELAY_BANDS - 1 && months >= ends[band])
        band++;
    return band;
}

// Where no event says when the claim was reported, its position holds a guess.
static bool has_report_date(const Position *position)
{
    const Claim *claim = position->claim;
    for (size_t i = 0; i < claim->applied; i++)
        if (claim->events.at[i].type == EVENT_REPORT || (claim->events.at[i].has & HAS_REPORT_DATE))
            return true;
    return position->snapshot_day == DAY_NONE && position->has_report;
}

static Money restated_ultimate(const Ibnr *ibnr, const Position *position, Money reserve)
{
    if (ibnr->basis->index.count == 0)
        return position_net_paid(position) + reserve;
    double ultimate = money_units(reserve) / ibnr->growth;
    for (const Flow *flow = position->flows; flow && flow < position->flows + position->flow_count; flow++)
        ultimate += money_units(flow->recovery ? -flow->amount : flow->amount) /
                    basis_price(ibnr->basis, flow->day - (flow->day - flow->since) / 2);
    return money_round(ultimate);
}

Ibnr ibnr_start(const Basis *basis, double growth)
{
    return (Ibnr){basis, growth, .last_new_claim = DAY_NONE, .last_snapshot = DAY_NONE};
}

void ibnr_add(Ibnr *ibnr, const Position *position, Money reserve)
{
    ibnr->claims++;
    ibnr->last_new_claim = MAX(ibnr->last_new_claim, position->first_day);
    ibnr->last_snapshot = MAX(ibnr->last_snapshot, position->snapshot_day);
    if (position->loss_day == DAY_NONE) {
        ibnr->without_loss_date++;
        return;
    }
    if (!has_report_date(position)) {
        ibnr->without_report_date++;
        return;
    }
    int report_month = MAX(0, months_before(ibnr->basis->as_of, position->report_day));
    int loss_month = MAX(report_month, months_before(ibnr->basis->as_of, position->loss_day));
    report_counts_add(&ibnr->counts, loss_month, report_month);
    CostSum *sum =
        &ibnr->costs[MIN(report_month / 3, COST_QUARTERS - 1)][delay_band(loss_month - report_month)];
    sum->claims++;
    sum->ultimate += restated_ultimate(ibnr, position, reserve);
}

static void merge_latest(Archive *archive, Day *latest)
{
    Day day = *latest;
    archive_int(archive, &day);
    if (day > *latest && !archive->damaged)
        *latest = day;
}

void ibnr_merge(Archive *archive, Ibnr *ibnr)
{
    report_counts_merge(archive, &ibnr->counts);
    for (int quarter = 0; quarter < COST_QUARTERS; quarter++) {
        for (int band = 0; band < DELAY_BANDS; band++) {
            archive_sum_i64(archive, &ibnr->costs[quarter][band].claims);
            archive_sum_money(archive, &ibnr->costs[quarter][band].ultimate);
        }
    }
    archive_sum_i64(archive, &ibnr->claims);
    archive_sum_i64(archive, &ibnr->without_loss_date);
    archive_sum_i64(archive, &ibnr->without_report_date);
    merge_latest(archive, &ibnr->last_new_claim);
    merge_latest(archive, &ibnr->last_snapshot);
}

// A claim's cost is a level for the quarter of its report, times a factor for its delay.
static void fit_levels(const Ibnr *ibnr, const double *factors, double *levels, double *latest_level)
{
    double recent_cost = 0;
    double recent_claims = 0;
    for (int quarter = 0; quarter < COST_QUARTERS; quarter++) {
        double cost = 0;
        double claims = 0;
        for (int band = 0; band < DELAY_BANDS; band++) {
            cost += money_units(ibnr->costs[quarter][band].ultimate);
            claims += (double)ibnr->costs[quarter][band].claims * factors[band];
        }
        levels[quarter] = claims > 0 ? fmax(0, cost) / claims : 0;
        recent_cost += exp2(-quarter / 4.0) * cost;
        recent_claims += exp2(-quarter / 4.0) * claims;
    }
    *latest_level = recent_claims > 0 ? fmax(0, recent_cost) / recent_claims : 0;
}

static void fit_factors(const Ibnr *ibnr, const double *levels, double *factors)
{
    for (int band = 0; band < DELAY_BANDS; band++) {
        double cost = 0;
        double expected = 0;
        double claims = 0;
        for (int quarter = 0; quarter < COST_QUARTERS; quarter++) {
            cost += money_units(ibnr->costs[quarter][band].ultimate);
            expected += (double)ibnr->costs[quarter][band].claims * levels[quarter];
            claims += (double)ibnr->costs[quarter][band].claims;
        }
        double credibility = expected > 0 ? claims / (claims + prior_claims) : 0;
        double own = expected > 0 ? fmax(0, cost) / expected : 0;
        factors[band] = credibility * own + (1 - credibility) * (band ? factors[band - 1] : 1);
    }
}

static void fit_costs(const Ibnr *ibnr, double costs[static DELAY_BANDS])
{
    double levels[COST_QUARTERS];
    double latest_level = 0;
    for (int band = 0; band < DELAY_BANDS; band++)
        costs[band] = 1;
    for (int round = 0; round < COST_ROUNDS; round++) {
        fit_levels(ibnr, costs, levels, &latest_level);
        fit_factors(ibnr, levels, costs);
    }
    fit_levels(ibnr, costs, levels, &latest_level);
    for (int band = 0; band < DELAY_BANDS; band++)
        costs[band] *= latest_level;
}

typedef struct {
    double claims, cost;
} Unreported;

static Unreported project(const Ibnr *ibnr)
{
    const Basis *basis = ibnr->basis;
    Reporting reporting = reporting_fit(&ibnr->counts);
    double costs[DELAY_BANDS];
    fit_costs(ibnr, costs);
    static const int half_month = 15;
    Unreported unreported = {0};
    for (int month = 0; month < reporting.months; month++) {
        Position lost = {.loss_day = day_add_months(basis->as_of, -month) - half_month};
        Day horizon = basis_horizon(basis, &lost);
        for (int delay = month + 1; delay < reporting.months; delay++) {
            Day report_day = day_add_months(basis->as_of, delay - month) - half_month;
            if (report_day > horizon)
                break;
            double claims = reporting.rates[month] * reporting.delays[delay];
            unreported.claims += claims;
            unreported.cost +=
                claims * costs[delay_band(delay)] * basis_price(basis, report_day) * ibnr->growth;
        }
    }
    return unreported;
}

// A lack of data is an ERROR_INPUT.
static bool estimate(const Ibnr *ibnr, Unreported *unreported, Error *error)
{
    int64_t undated = ibnr->without_loss_date + ibnr->without_report_date;
    if (2 * undated > ibnr->claims)
        return fail_input(error, "%s claims have no %s date", undated == ibnr->claims ? "the" : "most",
                          ibnr->without_loss_date >= ibnr->without_report_date ? "loss" : "report");
    if (ibnr->counts.report_months < LEAST_MONTHS)
        return fail_input(error, "it needs %d months of reports", LEAST_MONTHS);
    if (ibnr->last_snapshot >= ibnr->last_new_claim &&
        months_before(ibnr->basis->as_of, ibnr->last_snapshot) > 0)
        return fail_input(error, "the snapshots show no reports after %s", day_text(ibnr->last_snapshot).at);
    *unreported = project(ibnr);
    double scale = (double)ibnr->claims / (double)(ibnr->claims - undated);
    unreported->claims *= scale;
    unreported->cost *= scale;
    return unreported->cost < largest_cost || fail_input(error, "future inflation takes it past any bound");
}

void ibnr_write(const Ibnr *ibnr, Value *valuation, Value *warnings)
{
    Unreported unreported;
    Error error;
    if (!estimate(ibnr, &unreported, &error)) {
        value_add_format(warnings, NULL, "IBNR is not estimated: %s.", error.message);
        value_add_null(valuation, "ibnr");
        value_add_null(valuation, "ibnr_claims");
        return;
    }
    int64_t undated = ibnr->without_loss_date + ibnr->without_report_date;
    if (undated)
        value_add_format(
            warnings, NULL,
            "IBNR takes the claims that lack a loss or a report date (%s) to be like the others.",
            count_grouped(undated).at);
    value_add_money(valuation, "ibnr", money_round(unreported.cost));
    value_add_real(valuation, "ibnr_claims", round(10 * unreported.claims) / 10);
}

void ibnr_free(Ibnr *ibnr)
{
    arena_free(&ibnr->counts.arena);
}
