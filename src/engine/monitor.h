// Where the engine meets the alert rules. Each call is inside a write transaction, so an alert is stored and
// published with what caused it, or not at all.
#pragma once

#include "work.h"

MUST_CHECK Monitor *monitor_new(const Settings *settings, Error *error); // keeps what it needs of them
void monitor_free(Monitor *monitor);

// A claim that had events in a batch. The new ones have ingest numbers over `before->last_ingest`.
typedef struct {
    uint64_t number;
    ClaimRecord record;
    const ClaimState *before; // zero for a new claim
    ClaimState *after;        // not yet stored: its `latches` may be changed
    const Position *position; // as `after` was scored
} ClaimChange;

const Monitor *monitor_for_claims(Work *work);
// False for nearly every claim, which then needs no `monitor_claim`. Any thread may ask.
bool monitor_claim_may_alert(const Work *work, const Monitor *monitor, const ClaimChange *change);
void monitor_claim(Work *work, const ClaimChange *change);
void monitor_redact(Work *work, uint64_t number);
// After the claims of each batch that is not silent. An idle daemon commits an empty one every few seconds.
void monitor_batch(Work *work);
void monitor_rescale(Work *work); // there is a new valuation to take thresholds from
void monitor_missing_partition(Work *work, int partition, Day as_of, double seconds); // once for each job
// With the valuation's message. `current` is false for an earlier date than the last that was valued.
void monitor_valuation(Work *work, const ValuationRecord *record, bool current);
