// Attributes that foretell a claim's outcome too well to have been known when they were dated.
#pragma once

#include "rbnsd/model.h"

void suspects_warn(Model *model, const Training *training);
