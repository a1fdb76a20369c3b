// Where a claim stands at the end of a day, from its events up to that day and no later.
#pragma once

#include "rbnsd/event.h"

// Money that moved at some time after `since` and by the end of `day`. A transaction has since = day - 1; the
// difference between two snapshots spans the time between them.
typedef struct {
    Money amount;
    Day since, day;
    bool recovery;
    bool opening; // the balance of a claim's first snapshot, paid at times unknown
} Flow;

typedef struct {
    const struct Claim *claim;
    Text claim_id;
    Day day;

    bool known; // false before the first event that tells of the claim, and then all else is zero
    bool closed;
    bool has_report; // a report or a snapshot has been seen
    int reopenings;
    Day first_day;    // when it became known here, which for a snapshot may be long after its report
    Day loss_day;     // or DAY_NONE
    Day report_day;   // the best that is known
    Day status_day;   // since when it has been open, or closed
    Day snapshot_day; // of the latest `position` event, or DAY_NONE

    Money paid, recovered, case_reserve;
    Money first_estimate;
    int estimates;    // how often a case reserve was set or revised
    Day estimate_day; // of the latest, or DAY_NONE

    const Flow *flows; // in order of day; they add up to `paid` and `recovered`
    size_t flow_count;
    const Attribute *attributes; // sorted by name, none empty
    size_t attribute_count;
} Position;

static inline Money position_net_paid(const Position *position)
{
    return position->paid - position->recovered;
}

// Of the loss, or failing that of the report.
static inline Day position_accident_day(const Position *position)
{
    return position->loss_day == DAY_NONE ? position->report_day : position->loss_day;
}

Text position_attribute(const Position *position, Text name); // empty if it has none

// One payment category's part of a claim.
typedef struct {
    Text category;
    Money paid, recovered, case_reserve;
    Money stated;                // the last estimate and the changes since, with no payment taken off
    Money paid_today, shortfall; // of `today`; the shortfall is what the reserve could not cover
    Day today;
    bool counted;
    bool netted; // its reserve moves by net changes alone
} Account;

// A position in the making. Starts as {0}.
typedef struct {
    Position position;
    const char *categories; // those that count, separated by commas; empty for all
    Day snapshot_before;    // the day of the snapshot before that of `snapshot_day`
    bool undated;           // it began with a snapshot that told neither its loss nor its report
    LIST(Account) accounts;
    LIST(Flow) flows;
    LIST(Attribute) attributes;
} Ledger;

void ledger_restart(Ledger *ledger, const char *categories);
void ledger_apply(Ledger *ledger, const Event *event); // in the order of event_compare; ignores voids
void ledger_free(Ledger *ledger);

// A change feed's void, whose id is TARGET~REVISION~0, also voids the target's parts and earlier revisions.
// Brings forward each such event's day in `voided_on`.
void void_revisions(const Event *events, size_t count, Day *voided_on);
