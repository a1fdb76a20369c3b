#pragma once

#include "rbnsd/settings/family.h"

typedef struct {
    bool enabled;
    int kept;
    int backlog_events;
    SettingFamily rules; // RULE.KEY, which alert_rules_read makes rules of
} AlertSettings;

// What a rule tests. docs/alerts.md defines each.
typedef enum {
    ALERT_RESERVE_JUMP,
    ALERT_CASE_JUMP,
    ALERT_ULTIMATE_JUMP,
    ALERT_LARGE_LOSS,
    ALERT_LARGE_RESERVE,
    ALERT_LARGE_CASE_RESERVE,
    ALERT_UNDER_RESERVED,
    ALERT_REOPENED,
    ALERT_PAID_AFTER_CLOSING,
    ALERT_RESERVE_MOVE,
    ALERT_MODEL_CHANGE,
    ALERT_PAYMENTS,
    ALERT_CLOSURES,
    ALERT_NEW_CLAIMS,
    ALERT_CLAIM_MIX,
    ALERT_CASE_DEVELOPMENT,
    ALERT_PAYMENT_SIZE,
    ALERT_RETRAIN_FAILED,
    ALERT_FEED_SILENT,
    ALERT_REJECT_SURGE,
    ALERT_KINDS
} AlertKind;

typedef enum { WATCHES_CLAIM, WATCHES_PORTFOLIO, WATCHES_FEED } AlertSubject;
typedef enum { UNIT_MONEY, UNIT_COUNT, UNIT_SHARE, UNIT_SECONDS } AlertUnit;

typedef struct {
    const char *name;
    AlertSubject subject;
    AlertUnit unit;
    const char *keys; // the settings that it takes besides those of every rule, separated by commas
    bool lasting;     // a state that holds until it clears, and not a change
    bool of_model;    // it rests on the model's reserves
} AlertKindFacts;

extern const AlertKindFacts alert_kinds[ALERT_KINDS];

// The percentiles of claim size that a threshold may name.
#define ALERT_PERCENTILES "p50, p75, p90, p95, p98, p99, p99.5, p99.9"

// A threshold of zero is always met.
typedef struct {
    const char *name;
    uint64_t key; // of its name and kind; what is remembered of a rule is kept under it
    AlertKind kind;
    const char *severity;
    int direction;     // 1 for rises, -1 for falls, 0 for both
    double absolute;   // in the kind's unit
    const char *scale; // a percentile or "auto", from which each valuation sets `absolute`; or NULL
    double relative, sigmas;
    double margin; // the share by which a figure must fall below a threshold to clear
    int most_per_day;
    const char *segments;     // separated by commas; "*" for each; empty for no filter
    SettingFamily attributes; // that a claim must have, each with a list of values
} AlertRule;

// Those that are switched on. Starts as {0}, and needs nothing of the settings once it is read.
typedef struct {
    LIST(AlertRule) list;
    Arena arena;
} AlertRules;

MUST_CHECK bool alert_rules_read(const AlertSettings *settings, AlertRules *rules, Error *error);
void alert_rules_free(AlertRules *rules); // also after a failure
