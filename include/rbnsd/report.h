// Reports: one HTML page each, with no script and nothing to fetch.
#pragma once

#include "rbnsd/model.h"

// `valuation` is what valuation_run gave for the same portfolio, training and model.
MUST_CHECK bool report_valuation(const char *path, Portfolio *portfolio, const Training *training,
                                 const Model *model, const Value *valuation, Error *error);
MUST_CHECK bool report_backtest(const char *path, const Value *backtest, const Settings *settings,
                                Error *error);
