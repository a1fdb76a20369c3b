// What the monitor's files share. All that must outlast a restart or a reload is in TABLE_MONITOR, under the
// key of its rule, so a Monitor holds only the rules and what can be read again.
#pragma once

#include "monitor.h"

#include "rbnsd/alert.h"

struct Monitor {
    AlertRules rules;
    size_t kept_alerts;
    int64_t backlog_events;

    bool scaled;               // the rules' thresholds and `valuation` are up to date
    ValuationRecord valuation; // the latest; `report` is NULL before the first
    double reserve;            // its
    Arena arena;

    int64_t first_batch_time, totals_time; // when this monitor first saw a batch, and last judged the totals
    Claim earlier;
};

// The first half of a key of TABLE_MONITOR.
typedef enum {
    MEMO_CLAIM,     // by claim number: the keys of the rules that are latched
    MEMO_LATCH,     // by rule and segment
    MEMO_ALLOWANCE, // by rule
    MEMO_FEED,
} MemoSpace;

// A few integers, of which the first is the day of the valuation in force when they were last written.
void memo_get(Work *work, MemoSpace space, uint64_t key, int64_t *numbers, size_t count); // zeros if absent
void memo_put(Work *work, MemoSpace space, uint64_t key, int64_t *numbers, size_t count);

Monitor *monitor_scaled(Work *work);
Day monitor_today(const Work *work); // as the events have it
bool monitor_is_behind(const Work *work);
// A restored store that catches up must put nothing off: it would later repeat what its predecessor said.
bool monitor_is_muted(const Work *work);
// Stores and publishes it. `claim` is a number or ALERT_NO_CLAIM.
void monitor_emit(Work *work, uint64_t claim, Text subject, Value *alert);
void monitor_raise(Work *work, uint64_t claim, const Alert *alert);

// Whether a claim's alert of this size may go out, or is only counted.
bool storm_admits(Work *work, const AlertRule *rule, double size);
void storm_summarize(Work *work);
void monitor_totals(Work *work);
void monitor_closing(Work *work, const ValuationRecord *record);
void monitor_feed(Work *work);
