// Exact amounts, in 1/10,000 of the currency unit. 128 bits hold any sum of amounts within the limit.
#pragma once

#include "rbnsd/text.h"

typedef __int128 Money;

enum { MONEY_UNIT = 10000, MONEY_CENT = 100 };

// A decimal, with an exponent or not, below 10^13. Digits past the fourth decimal round half away from zero.
MUST_CHECK bool money_parse(Text text, Money *amount, Error *error);
Money money_round(double units); // to the cent, as predictions are

static inline double money_units(Money amount)
{
    return (amount == (int64_t)amount ? (double)(int64_t)amount : (double)amount) / MONEY_UNIT;
}

// Returned by value, so that `money_text(x).at` can be an argument to printf.
typedef struct {
    char at[64];
} NumberText;

NumberText money_text(Money amount);    // exact, with at least two decimals: 1250.40
NumberText money_grouped(Money amount); // the same for people: 1,250.40
NumberText money_whole(Money amount);   // rounded to units: 1,250
NumberText count_grouped(int64_t count);
NumberText real_text(double value); // the fewest digits that read back as the same value
