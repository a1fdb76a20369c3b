// How a valuation's last quarter compares with the eight before it, and how large claims are. The alert
// rules take their scale and their idea of chance from this.
#pragma once

#include "rbnsd/model.h"

// Adds `drift` to a finished report; docs/alerts.md describes it.
void drift_write(const Training *training, const Model *model, Value *report);
