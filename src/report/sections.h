// The sections of a valuation's report.
#pragma once

#include "chart.h"
#include "rbnsd/model.h"

// From the valuation alone.
void section_distribution(Page *page, const Value *valuation);
void section_cash_flows(Page *page, const Value *valuation);

// These ask the model about claims.
MUST_CHECK bool section_largest_claims(Page *page, Portfolio *portfolio, const Model *model,
                                       const Value *valuation, Error *error);
MUST_CHECK bool section_drivers(Page *page, const Training *training, const Model *model, Error *error);
