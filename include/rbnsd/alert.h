// The alert rules as pure functions: figures give a reading, a rule's thresholds give a verdict on it, and a
// latch turns verdicts into one alert for each time that a condition arises.
#pragma once

#include "rbnsd/claim.h"
#include "rbnsd/model.h"

// NaN stands for what cannot be told, which neither raises nor clears.
typedef struct {
    double before, after; // as the alert shows them
    double size;          // signed; for the absolute threshold
    double share;         // for the relative one
    double sigmas;
} Reading;

typedef enum { VERDICT_CLEAR, VERDICT_BETWEEN, VERDICT_RAISED } Verdict;

Verdict alert_judge(const AlertRule *rule, const Reading *reading);
// A latch is 0, or the sign of the size that set it. True if this verdict calls for an alert.
bool alert_latch(int *latch, Verdict verdict, double size);
// Sets a threshold that scales with the portfolio, from the latest valuation or NULL.
void alert_rule_scale(AlertRule *rule, const Value *valuation);
bool alert_rule_covers(const AlertRule *rule, Text segment);

// What an alert says. The functions that word one add to `reasons`, a list in the arena that all of it uses.
typedef struct {
    const AlertRule *rule;
    Reading reading;
    Text claim_id, segment; // either may be empty
    const char *model;      // or NULL
    Day as_of;
    Text cause; // with the rule and the subject, it makes the id
    const char *message;
    Value *reasons;
} Alert;

Value *alert_value(const Alert *alert);
Text alert_subject(const Alert *alert);

// A claim, in currency units.
typedef struct {
    double paid, net_paid, case_reserve, reserve;
    bool known, closed;
} ClaimFigures;

typedef struct {
    ClaimFigures before, after;
    const Position *position; // after
    double portfolio_reserve;
} ClaimStep;

// Without `trusts_model`, the case reserve stands in for the model's.
ClaimFigures claim_figures(const Figures *figures, bool known, bool trusts_model);
Reading claim_read(AlertKind kind, const ClaimStep *step);
double claim_reach(const ClaimStep *step); // no reading of it has a larger size
// For a lasting kind, brings the latch up to date. True if the step calls for an alert.
bool claim_is_news(const AlertRule *rule, const ClaimStep *step, int *latch);
bool claim_passes_filters(const AlertRule *rule, const Position *position, Text segment);
// Names the events after the ingest number `since`, and the features that moved the reserve from `earlier`.
void claim_word(Alert *alert, const ClaimStep *step, const Model *model, const Position *earlier,
                Text history, uint64_t since);

// The portfolio, or one segment, since a valuation.
typedef struct {
    Text segment;         // empty for the portfolio
    const Value *opening; // the last valuation; NULL at a first one
    const Value *closing; // the new one; NULL within the quarter, when the figures below serve
    Day from, to;
    double claims, reserve, ultimate;
    double paid, closures; // in the quarter after `from`, on the claims valued then
} Outturn;

Reading outturn_read(const AlertRule *rule, const Outturn *outturn);
void outturn_word(Alert *alert, const Outturn *outturn);

Reading silence_read(int64_t seconds);
Reading rejects_read(uint64_t rejects, uint64_t accepted);
void feed_word(Alert *alert);
// Of a rule's alerts that were left out of a storm.
Value *alert_summary(const AlertRule *rule, int64_t held_back, Day as_of, Text cause, Arena *arena);
// No rule governs this one.
Value *alert_missing_partition(int partition, Day as_of, double seconds, Text cause, Arena *arena);
