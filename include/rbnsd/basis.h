// All that a valuation rests on, other than the claims: its date, its settings and past prices.
#pragma once

#include "rbnsd/position.h"
#include "rbnsd/settings.h"
#include "rbnsd/sheet.h"

typedef struct {
    Day as_of;
    Settings *settings; // its own copy
    Series index;       // up to as_of only; empty without one
    Arena arena;
} Basis;

MUST_CHECK Basis *basis_new(const Settings *settings, Day as_of, Error *error); // reads the index file
Basis *basis_copy(const Basis *basis, Day as_of); // at the same date or an earlier one
// Saves the settings of this scope or a wider one. Those of a narrower scope load as their defaults.
void basis_archive(Archive *archive, Basis **basis, SettingScope least);
void basis_free(Basis *basis);

// Prices on a day over those at the valuation date: from the index before it, at the future rate after it.
double basis_price(const Basis *basis, Day day);
// The last day on which the claim can be paid: DAY_LAST unless a horizon is set.
Day basis_horizon(const Basis *basis, const Position *position);
// In quarters: the setting, or else the method's own.
int basis_period(const Basis *basis, PeriodChoice usual);
