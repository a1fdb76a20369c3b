// A position as numbers for a learner. NaN stands for missing.
#pragma once

#include "rbnsd/basis.h"
#include "rbnsd/dictionary.h"

typedef struct {
    Text name;
    bool numeric;
    Text *levels; // sorted; a category's code is its place here
    size_t level_count;
} AttributeKind;

// How one fit reads attributes. It lives in the arena that it was made or loaded in.
typedef struct {
    AttributeKind *attributes; // sorted by name
    size_t count;
    const char **warnings; // of attributes left out; not archived
    size_t warning_count;
} Schema;

// Gathers what the training claims' attributes look like. Starts as {0}.
typedef struct {
    Dictionary names;
    LIST(struct AttributeSurvey) attributes;
    size_t claim; // the caller raises it from one claim to the next
} Survey;

void survey_add(Survey *survey, const Attribute *attributes, size_t count);
// Leaves out ids and dates, unless the settings give them a kind.
Schema survey_finish(Survey *survey, const ModelSettings *settings, Arena *arena); // and frees the survey
void schema_archive(Archive *archive, Schema *schema);
// One number for each of the schema's attributes: its value, or its code. An unseen category is missing,
// as are the rarest of very many.
void schema_encode(const Schema *schema, const Position *position, float *out);

// A row of features holds these, then the schema's attributes. Money is in currency units, at the prices of
// the valuation date.
typedef enum {
    FEATURE_CLOSED,
    FEATURE_DAYS_SINCE_REPORT,
    FEATURE_REPORT_DELAY,
    FEATURE_DAYS_IN_STATUS,
    FEATURE_REOPENINGS,
    FEATURE_PAID,
    FEATURE_PAID_LAST_QUARTER,
    FEATURE_PAID_LAST_YEAR,
    FEATURE_PAID_YEAR_BEFORE,
    FEATURE_PAYMENTS,
    FEATURE_LAST_PAYMENT,
    FEATURE_LAST_PAYMENT_SHARE,
    FEATURE_DAYS_SINCE_PAYMENT, // or since the report, before the first
    FEATURE_RECOVERED,
    FEATURE_CASE_RESERVE, // this and the next five are 0 before the first estimate
    FEATURE_INCURRED,
    FEATURE_PAID_SHARE,
    FEATURE_ESTIMATES,
    FEATURE_DAYS_SINCE_ESTIMATE,
    FEATURE_INCURRED_GROWTH,
    FEATURE_QUARTERS_LEFT, // 0 without a horizon
    FEATURE_SEASON,        // quarters since an anniversary of the valuation date, from 0 to 3
    POSITION_FEATURES
} Feature;

// Stored with each model. Raise it with any change to the features, or to how a model is stored or scored.
enum { FEATURE_VERSION = 1 };

#define DAYS_PER_QUARTER (DAYS_PER_YEAR / 4)

typedef enum {
    KIND_FLAG,
    KIND_COUNT,
    KIND_DAYS,
    KIND_MONEY,
    KIND_RATIO,
    KIND_NUMBER,
    KIND_CATEGORY
} FeatureKind;

static inline size_t features_count(const Schema *schema)
{
    return POSITION_FEATURES + schema->count;
}

// Writes features_count values for a known position. Only an attribute can be missing.
void features_encode(const Basis *basis, const Schema *schema, const Position *position, float *out);
FeatureKind feature_kind(const Schema *schema, size_t column);
Text feature_name(const Schema *schema, size_t column); // distinct, unless an attribute has a name of ours
// As a person would read it. `row` is the position's own.
Text feature_value(const Schema *schema, const Position *position, const float *row, size_t column,
                   Arena *arena);

// A flow in currency units, at the prices of the valuation date.
double flow_restated(const Basis *basis, const Flow *flow);
