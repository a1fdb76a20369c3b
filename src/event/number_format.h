// Numbers as tables spell them: 1.250,40 €, ($1,500.25), 12'000.-, 99.90-.
#pragma once

#include "rbnsd/settings/input.h"

typedef struct {
    char plain[80]; // such as -1500.25
    size_t size;
    Text currency; // a sign or a code, if it has one
    bool percent;
} Number;

static inline Text number_text(const Number *number)
{
    return (Text){number->plain, number->size};
}

typedef enum { NUMBER_READ, NUMBER_UNSURE, NUMBER_OTHER_MARK, NUMBER_INVALID } NumberReading;

// With DECIMAL_AUTO, 1,250 is NUMBER_UNSURE.
NumberReading number_read(Text cell, DecimalMark mark, Number *number);
bool number_is_plain(Text cell); // digits, with a minus and a point or not

// What the cells of a column say about its decimal mark. Starts as {0}.
typedef struct {
    size_t numbers, others;
    size_t sure[3], unsure[3]; // by the mark that they hold
    size_t local;              // not in plain notation
    bool small_whole, ungrouped_thousands, round_thousands, dollars, lettered;
    char example[48]; // the first unsure cell
} NumberEvidence;

void number_evidence_add(NumberEvidence *evidence, Text cell);
void number_evidence_pool(NumberEvidence *pool, const NumberEvidence *evidence);
// From the column, or else from the file's pool, or else from its delimiter. DECIMAL_AUTO if none tells.
DecimalMark decimal_mark_decide(const NumberEvidence *evidence, const NumberEvidence *pool, char delimiter);

// Fills the error for any reading but NUMBER_READ, and returns false.
bool number_refuse(NumberReading reading, Text cell, DecimalMark mark, Error *error);

// Whether two signs or codes can mean the same currency, as $ and CAD can.
bool currencies_agree(Text a, Text b);
