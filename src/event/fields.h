// One record's fields, read one at a time. An error names the field.
#pragma once

#include "record.h"

typedef struct {
    Interpreter *interpreter;
    const Record *record;
    const Layout *layout;
    Arena *arena;
    Error *error;
} Fields;

enum { MONEY_FIELDS = FIELDS - FIELD_AMOUNT };

// The money of a row, by account and field.
typedef struct {
    Money amounts[MOST_ACCOUNTS][MONEY_FIELDS];
    unsigned present[MOST_ACCOUNTS]; // a bit for each field
    unsigned dashes[MOST_ACCOUNTS];  // those whose only cells were dashes
    unsigned anywhere;
} RowMoney;

static inline unsigned field_bit(Field field)
{
    return 1U << field;
}

Cell field_cell(const Fields *fields, Field field); // or its constant
Text field_text(const Fields *fields, Field field); // empty if it is blank
MUST_CHECK bool field_id(const Fields *fields, Field field, Text *id);
MUST_CHECK bool field_kind(const Fields *fields, int *kind); // an EventType or a RowKind
MUST_CHECK bool field_status(const Fields *fields, Event *event);
MUST_CHECK bool fields_check_not_cancelled(const Fields *fields); // of a payment
MUST_CHECK bool field_sequence(const Fields *fields, Event *event);
// DAY_NONE if it is blank, or a placeholder that is not required.
MUST_CHECK bool field_moment(const Fields *fields, Field field, bool required, Moment *moment);
MUST_CHECK bool fields_money(const Fields *fields, RowMoney *money); // also checks the currency
MUST_CHECK bool fields_attributes(const Fields *fields, Event *event);

// Refuses the row for want of a setting.
#define fail_halting(fields, field, ...) \
    ((fields)->interpreter->halts = true, fail_field((fields)->error, field_name(field), __VA_ARGS__))
