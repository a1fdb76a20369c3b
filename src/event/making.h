// What record.c and register.c share.
#pragma once

#include "fields.h"

// For what a day ended with: a ledger's transactions of that day may have times, and must come first.
#define END_OF_DAY_US INT64_C(86399000000)

// One row on its way to events.
typedef struct {
    Fields fields;
    Event base; // what its events share
    RowMoney money;
} Making;

Event *add_event(Making *making, EventType type, size_t account); // valid until the next is added
Money money_of(const Making *making, size_t account, Field field, const char *kind); // after input.negate
// A position for each category, and last the one for the whole claim, which is returned.
Event *add_balances(Making *making, Field first, Field last);

MUST_CHECK bool add_register_row(Making *making);
MUST_CHECK bool add_repeated_facts(Making *making);
