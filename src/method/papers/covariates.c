#include "covariates.h"

#include <math.h>

enum { DEVELOPMENTS_BY_MONTH = 2 };

size_t covariate_count(const Model *model)
{
    return MIN(FIRST_ATTRIBUTE + model->schema.count, MAX_COVARIATES);
}

Text covariate_name(const Model *model, size_t covariate)
{
    static const char *const names[FIRST_ATTRIBUTE] = {"development",
                                                       "accident_development",
                                                       "months_since_report",
                                                       "report_month",
                                                       "development_by_month",
                                                       "report_period",
                                                       "accident_period",
                                                       "report_delay_days",
                                                       "open",
                                                       "net_paid",
                                                       "paid_last_period",
                                                       "payments",
                                                       "case_reserve",
                                                       "first_estimate",
                                                       "periods_ahead",
                                                       "duration_days",
                                                       "close",
                                                       "payment",
                                                       "recovery"};
    return covariate < FIRST_ATTRIBUTE ? text_of(names[covariate])
                                       : model->schema.attributes[covariate - FIRST_ATTRIBUTE].name;
}

// Whole months, counted as quarters_before counts quarters.
static int calendar_months_before(Date end, Day day)
{
    Date date = day_date(day);
    bool short_of_one = date.day > end.day && end.day < days_in_month(end.year, end.month);
    return MAX(0, 12 * (end.year - date.year) + end.month - date.month - short_of_one);
}

static void read_money(const Basis *basis, const Position *position, int period, float *row)
{
    Day period_start = day_add_quarters(position->day, -period);
    double paid = 0;
    double last = 0;
    for (size_t i = 0; i < position->flow_count; i++) {
        const Flow *flow = &position->flows[i];
        double amount =
            money_units(flow->recovery ? -flow->amount : flow->amount) / basis_price(basis, flow->day);
        paid += amount;
        last += flow->day > period_start && !flow->opening ? amount : 0;
        row[PAYMENTS] += amount > 0 ? 1 : 0;
    }
    row[NET_PAID] = (float)paid;
    row[LAST_PAID] = (float)last;
    row[CASE_RESERVE] = row[FIRST_ESTIMATE] = NAN;
    if (position->estimates) {
        row[CASE_RESERVE] = (float)(money_units(position->case_reserve) / basis_price(basis, position->day));
        row[FIRST_ESTIMATE] =
            (float)(money_units(position->first_estimate) / basis_price(basis, position->first_day));
    }
}

void covariates_read(const Model *model, const Position *position, int period, float *row)
{
    memset(row, 0, FIRST_ATTRIBUTE * sizeof *row);
    Date today = day_date(position->day);
    Date valuation = day_date(model->basis->as_of);
    Day accident = MIN(position_accident_day(position), position->report_day);
    int months = calendar_months_before(today, position->report_day);
    const int counts[] = {
        [DEVELOPMENT] = months / (3 * period) + 1,
        [ACCIDENT_DEVELOPMENT] = calendar_months_before(today, accident) / (3 * period) + 1,
        [MONTHS_SINCE_REPORT] = months,
        [REPORT_MONTH] = months % (3 * period),
        [REPORT_PERIOD] = calendar_months_before(valuation, position->report_day) / (3 * period),
        [ACCIDENT_PERIOD] = calendar_months_before(valuation, accident) / (3 * period),
        [REPORT_DELAY] = position->report_day - accident,
        [OPEN] = !position->closed,
    };
    for (size_t i = 0; i < COUNT_OF(counts); i++)
        row[i] = (float)counts[i];
    covariates_age(row, period, 0);
    read_money(model->basis, position, period, row);
    Schema schema = {model->schema.attributes, covariate_count(model) - FIRST_ATTRIBUTE};
    schema_encode(&schema, position, row + FIRST_ATTRIBUTE);
}

void covariates_age(float *row, int period, int periods)
{
    row[DEVELOPMENT] += (float)periods;
    row[ACCIDENT_DEVELOPMENT] += (float)periods;
    row[MONTHS_SINCE_REPORT] += (float)(3 * period * periods);
    row[DEVELOPMENT_BY_MONTH] =
        12 * row[DEVELOPMENT] + (row[DEVELOPMENT] <= DEVELOPMENTS_BY_MONTH ? row[REPORT_MONTH] : 0);
}

double future_price(const Basis *basis, const Position *position, int period, int ahead)
{
    if (!basis->index.count && !basis->settings->model.horizon_years)
        return 1;
    Day from = day_add_quarters(position->day, (ahead - 1) * period);
    Day to = day_add_quarters(position->day, ahead * period);
    Day last = MIN(to, basis_horizon(basis, position));
    return last <= from ? 0 : basis_price(basis, from + (last - from) / 2) * (last - from) / (to - from);
}

Picks picks_with_attributes(Model *model, const Covariate *covariates, size_t count)
{
    Picks picks = {ARENA_NEW(&model->arena, size_t, covariate_count(model))};
    for (size_t i = 0; i < count; i++)
        picks.at[picks.count++] = covariates[i];
    for (size_t c = FIRST_ATTRIBUTE; c < covariate_count(model); c++)
        picks.at[picks.count++] = c;
    return picks;
}

void picks_apply(Picks picks, const float *row, float *out)
{
    for (size_t i = 0; i < picks.count; i++)
        out[i] = row[picks.at[i]];
}

void picks_archive(Archive *archive, const Model *model, Picks *picks)
{
    ARCHIVE_ARRAY(archive, picks->at, picks->count);
    for (size_t i = 0; i < picks->count; i++) {
        archive_size(archive, &picks->at[i]);
        archive->damaged |= MAX(i, picks->at[i]) >= covariate_count(model);
    }
}

void *state_to_archive(Archive *archive, Model *model, size_t size)
{
    if (archive_is_loading(archive))
        model->state = arena_new(&model->arena, 1, size);
    return model->state;
}
