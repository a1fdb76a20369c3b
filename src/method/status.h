// The chances of standing closed, for every method that has none of its own.
#pragma once

#include "rbnsd/model.h"

MUST_CHECK bool status_fit(Model *model, const Training *training, Error *error);
void status_archive(Archive *archive, Model *model);
Closure status_closure(const Model *model, const Position *position);
