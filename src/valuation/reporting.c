#include "reporting.h"

#include <math.h>

enum { MOST_ROUNDS = 500 };
static const double half_life_months = 9; // of a report's say in the delays
static const double stray_share = 0.003;  // of the oldest losses, which may be mistyped dates
static const double enough_claims = 50;   // to tell the chance of a long delay
static const double prior_claims = 10;    // the say of the year before in a quarter's rate

static int64_t *delays_of(ReportCounts *counts, int loss_month)
{
    if (!counts->by_delay[loss_month])
        counts->by_delay[loss_month] = ARENA_NEW(&counts->arena, int64_t, (size_t)loss_month + 1);
    return counts->by_delay[loss_month];
}

void report_counts_add(ReportCounts *counts, int loss_month, int report_month)
{
    counts->report_months = MAX(counts->report_months, report_month + 1);
    if (loss_month < MOST_MONTHS)
        delays_of(counts, loss_month)[loss_month - report_month]++;
}

void report_counts_merge(Archive *archive, ReportCounts *counts)
{
    int report_months = counts->report_months;
    archive_int(archive, &report_months);
    if (report_months > counts->report_months)
        counts->report_months = report_months;
    for (int month = 0; month < MOST_MONTHS; month++) {
        bool any = counts->by_delay[month];
        archive_bool(archive, &any);
        for (int delay = 0; any && delay <= month; delay++)
            archive_sum_i64(archive, &delays_of(counts, month)[delay]);
    }
}

typedef struct {
    const ReportCounts *counts;
    double recency[MOST_MONTHS]; // by month of the report
    Reporting fitted;
} Fit;

static double seen(const ReportCounts *counts, int month, int delay)
{
    return counts->by_delay[month] ? (double)counts->by_delay[month][delay] : 0;
}

// The records may start after the losses do, and then miss their early reports.
static int shortest_delay(const ReportCounts *counts, int month)
{
    return MAX(0, month - counts->report_months + 1);
}

static int months_with_losses(const ReportCounts *counts)
{
    double older[MOST_MONTHS + 1] = {0};
    for (int month = MOST_MONTHS; month-- > 0;) {
        older[month] = older[month + 1];
        for (int delay = 0; delay <= month; delay++)
            older[month] += seen(counts, month, delay);
    }
    int months = MOST_MONTHS;
    while (months > 0 && older[months - 1] <= stray_share * older[0])
        months--;
    return months;
}

// Claims seen, and the sum of the other factor over the cells in which they could be.
typedef struct {
    double claims, exposure;
} Tally;

static Tally tally_quarter(const Fit *fit, int first_month, bool by_recency)
{
    Tally tally = {0};
    for (int month = first_month; month < MIN(first_month + 3, fit->fitted.months); month++) {
        for (int delay = shortest_delay(fit->counts, month); delay <= month; delay++) {
            double weight = by_recency ? fit->recency[month - delay] : 1;
            tally.claims += weight * seen(fit->counts, month, delay);
            tally.exposure += weight * fit->fitted.delays[delay];
        }
    }
    return tally;
}

static void set_rate(Reporting *fitted, int first_month, double claims, double exposure)
{
    for (int month = first_month; month < MIN(first_month + 3, fitted->months); month++)
        fitted->rates[month] = exposure > 0 ? claims / exposure : 0;
}

// Longer delays share a chance with more of their neighbours. Returns how far the chances moved.
static double fit_delays(Fit *fit, double usual_rate)
{
    Reporting *fitted = &fit->fitted;
    double delays[MOST_MONTHS] = {0};
    double sum = 0;
    for (int first = 0, end = 0; first < fitted->months; first = end) {
        end = MIN(first + 1 + first / 6, fitted->months);
        Tally tally = {0};
        for (int delay = first; delay < end; delay++) {
            for (int month = delay; month < MIN(fitted->months, delay + fit->counts->report_months);
                 month++) {
                tally.claims += fit->recency[month - delay] * seen(fit->counts, month, delay);
                tally.exposure += fit->recency[month - delay] * fitted->rates[month];
            }
        }
        // Without a floor, one late report of a thin month could make a whole band of delays likely.
        double least_exposure = fmax(usual_rate, (end - first - 1) * fmin(enough_claims, 6 * usual_rate));
        for (int delay = first; delay < end; delay++)
            sum += delays[delay] = tally.claims / fmax(tally.exposure, least_exposure);
    }
    double moved = 0;
    for (int delay = 0; delay < fitted->months; delay++) {
        moved += fabs(delays[delay] / sum - fitted->delays[delay]);
        fitted->delays[delay] = delays[delay] / sum;
    }
    return moved;
}

// Little of the latest quarters has been reported, so each leans on the year before it.
static void settle_rates(Fit *fit)
{
    Reporting *fitted = &fit->fitted;
    for (int month = (fitted->months - 1) / 3 * 3; month >= 0; month -= 3) {
        int earlier_months = MIN(12, fitted->months - month - 3);
        double usual = 0;
        for (int i = 0; i < earlier_months; i++)
            usual += fitted->rates[month + 3 + i] / earlier_months;
        Tally tally = tally_quarter(fit, month, false);
        double prior = tally.claims > 0 && usual > 0 ? prior_claims : 0;
        set_rate(fitted, month, tally.claims + prior, tally.exposure + (prior > 0 ? prior / usual : 0));
    }
}

// Each half of a round maximises the likelihood over one factor, given the other.
Reporting reporting_fit(const ReportCounts *counts)
{
    Fit fit = {counts, .fitted.months = months_with_losses(counts)};
    Reporting *fitted = &fit.fitted;
    double claims = 0;
    for (int month = 0; month < fitted->months; month++) {
        fit.recency[month] = exp2(-month / half_life_months);
        for (int delay = 0; delay <= month; delay++)
            claims += seen(counts, month, delay);
    }
    if (claims == 0)
        return *fitted;
    double usual_rate = claims / MIN(counts->report_months, fitted->months);
    for (int month = 0; month < fitted->months; month++)
        fitted->rates[month] = usual_rate;
    for (int round = 0; round < MOST_ROUNDS && fit_delays(&fit, usual_rate) > 1e-7; round++) {
        for (int month = 0; month < fitted->months; month += 3) {
            Tally tally = tally_quarter(&fit, month, true);
            set_rate(fitted, month, tally.claims, tally.exposure);
        }
    }
    settle_rates(&fit);
    return *fitted;
}
