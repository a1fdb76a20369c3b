// What each column of a table, or each key of a message, is taken for, and the shape that this makes.
#pragma once

#include "column_names.h"

#define NO_COLUMN SIZE_MAX

enum { MOST_ACCOUNTS = 9 }; // the whole claim, and eight categories with columns of their own

typedef enum {
    SHAPE_EVENTS,   // each row has a type
    SHAPE_LEDGER,   // each row has payments, recoveries or reserves in columns of their own
    SHAPE_LOSS_RUN, // each row is a claim's position at a date
    SHAPE_REGISTER, // each row is a claim's life so far
} Shape;

typedef enum { USE_NONE, USE_FIELD, USE_ATTRIBUTE, USE_IGNORED, USE_OUTCOME, USE_VARYING } ColumnUse;

typedef struct {
    Text name;
    Text short_name; // without the path that it shares with the claim's id
    ColumnMeaning meaning;
    ColumnUse use;
    bool outside; // part of a change feed's envelope, which only a setting can pick
    // Of an attribute, once its column has been surveyed.
    bool numeric;
    DecimalMark mark;
} Column;

typedef struct {
    size_t column;
    Field field;
    size_t account;
    bool subtracts;
    bool mapped; // by a setting
} Binding;

typedef struct {
    Text name;
    size_t column; // or NO_COLUMN
    Text constant;
} AttributeSource;

typedef struct {
    const InputSettings *input;
    bool document;       // a message or a line of JSON, where an absent field is no mistake
    bool has_type;       // a document whose `type` is a type of event
    bool has_attributes; // a document with an `attributes` map, whose other keys are then not attributes
    bool snapshots;      // rows with no date are positions, not a register
    size_t inside;       // the columns from this one on are `outside`
} LayoutRules;

typedef struct {
    LayoutRules rules;
    Column *columns;
    size_t column_count;
    LIST(Binding) bindings;
    size_t column_of[FIELDS]; // the first, or NO_COLUMN
    Text constants[FIELDS];
    Text accounts[MOST_ACCOUNTS];
    size_t account_count;
    LIST(AttributeSource) attributes; // sorted by name
    Shape shape;
    bool native; // it has the columns claim_id, type and date, so only our own names are fields
    Arena arena;
} Layout;

// Free it whether this succeeds or not.
MUST_CHECK bool layout_build(Layout *layout, const Text *names, size_t count, LayoutRules rules,
                             Error *error);
void layout_free(Layout *layout);

static inline bool layout_has(const Layout *layout, Field field)
{
    return layout->column_of[field] != NO_COLUMN;
}

// A ledger whose rows repeat the facts of their claim, as if joined with the register.
static inline bool layout_repeats_claims(const Layout *layout)
{
    return layout->shape <= SHAPE_LEDGER && !layout->native &&
           (layout_has(layout, FIELD_REPORT_DATE) || layout_has(layout, FIELD_LOSS_DATE));
}

// The column that a setting names, in any case and spacing, or NO_COLUMN.
size_t layout_find(const Layout *layout, Text name);
// Whether an attribute passes input.ignore and input.attributes.
bool attribute_is_wanted(const InputSettings *input, Text name);

// The steps of layout_build that have files of their own.
void layout_unbind(Layout *layout, Field field); // unless a setting bound it
MUST_CHECK bool layout_decide_shape(Layout *layout, Error *error);
MUST_CHECK bool layout_choose_attributes(Layout *layout, Error *error);
