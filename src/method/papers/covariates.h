// What the published methods know of a claim on a day. Periods count back from that day, so the next one is
// always whole, and money is at the prices of the valuation date.
#pragma once

#include "rbnsd/matrix.h"
#include "rbnsd/model.h"

typedef enum {
    DEVELOPMENT,          // of the coming period, that of the report being 0
    ACCIDENT_DEVELOPMENT, // the same, from the accident
    MONTHS_SINCE_REPORT,
    REPORT_MONTH,         // how long before its period's end
    DEVELOPMENT_BY_MONTH, // the two together while the month still matters
    REPORT_PERIOD,        // counting back from the valuation date
    ACCIDENT_PERIOD,
    REPORT_DELAY,
    OPEN,
    NET_PAID,
    LAST_PAID, // net, in the last period
    PAYMENTS,
    CASE_RESERVE,
    FIRST_ESTIMATE,
    // Set by the methods that use them.
    PERIODS_AHEAD,
    DURATION,
    CLOSES,
    PAYS,
    RECOVERS,
    FIRST_ATTRIBUTE,
    MAX_COVARIATES = FIRST_ATTRIBUTE + CLAIM_MAX_ATTRIBUTES
} Covariate;

enum { MAX_PERIODS = 160 }; // of development; a longer one is taken for a mistyped date

static inline const PaperSettings *paper_settings_of(const Model *model)
{
    return &model->basis->settings->papers;
}

static inline uint64_t seed_of(const Model *model)
{
    return (uint64_t)model->basis->settings->model.seed;
}

static inline const char *period_name(int period)
{
    return period == 1 ? "quarter" : "year";
}

static inline int smallest_first(const void *a, const void *b) // of doubles
{
    return COMPARE(*(const double *)a, *(const double *)b);
}

size_t covariate_count(const Model *model);
Text covariate_name(const Model *model, size_t covariate);
// `period` is in quarters, here and throughout.
void covariates_read(const Model *model, const Position *position, int period, float *row);
void covariates_age(float *row, int period, int periods); // moves the clock, and nothing else

// What a unit paid in a coming period (the next is 1) will cost, less any part of it past the horizon.
double future_price(const Basis *basis, const Position *position, int period, int ahead);

// The covariates that one model reads.
typedef struct {
    size_t *at;
    size_t count;
} Picks;

Picks picks_with_attributes(Model *model, const Covariate *covariates, size_t count);
void picks_apply(Picks picks, const float *row, float *out);
void picks_archive(Archive *archive, const Model *model, Picks *picks);

// For a method's archive hook: the state to save, or a new one to load into.
void *state_to_archive(Archive *archive, Model *model, size_t size);
