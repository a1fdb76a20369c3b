// What common headers mean.
#pragma once

#include "rbnsd/settings/input.h"

// What a header says beyond its field.
typedef enum {
    SENSE_NONE,
    SENSE_VAGUE,      // it may as well be an attribute, as "Type" may
    SENSE_BOOKING,    // the date of a transaction
    SENSE_PAYMENT,    // the date or the amount of a payment
    SENSE_VALUATION,  // the date of a snapshot
    SENSE_CUMULATIVE, // money to date
} Sense;

typedef struct {
    Field field; // FIELDS if the name is not known
    Sense sense;
    int rank;      // of two columns for one field, the lower is taken
    Text category; // as in "Expense Paid"
} ColumnMeaning;

ColumnMeaning column_meaning(Text name);
bool names_money(Text name);
bool names_outcome(Text name);    // what is known only once the claim has run
bool is_outcome_field(Text name); // a status, a close date or a total
bool names_person(Text name);
Text attribute_name_of(Text header, Arena *arena); // "Body Part" is body_part
