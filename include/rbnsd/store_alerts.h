// The latest alerts, as they were published, numbered from 1 in the order in which they were raised.
#pragma once

#include "rbnsd/store.h"
#include "rbnsd/value.h"

#define ALERT_NO_CLAIM UINT64_MAX

// An empty text lets every alert through.
typedef struct {
    Text rule;
    Text severity; // this one or a graver: info, warning, critical
    Text scope;    // claim, segment, portfolio or feed
    Text segment;  // of the alert, or of its claim
    Text since;    // the earliest `as_of`, as YYYY-MM-DD
    size_t offset, limit;
} AlertQuery;

// Each appends to `list`, newest first. The first returns how many match in all.
size_t stored_alerts_find(Transaction *transaction, const AlertQuery *query, Value *list);
void stored_alerts_of_claim(Transaction *transaction, uint64_t claim, size_t limit, Value *list);
uint64_t stored_alerts_raised(Transaction *transaction); // ever, and so the number of the last

// Drops the oldest beyond `most`.
void stored_alert_add(Transaction *transaction, uint64_t claim, Value *alert, size_t most);
// Takes what a claim's attributes gave out of its alerts: their segment, and reasons that name one.
void stored_alerts_redact(Transaction *transaction, uint64_t claim);
