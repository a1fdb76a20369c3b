// The chances of standing closed, for every method that has none of its own.
#pragma once

#include "rows.h"

MUST_CHECK bool status_fit(Model *model, const Training *training, Error *error);
void status_archive(Archive *archive, Model *model);
Closure status_closure(const Model *model, Scored *scored);
Explanation status_explain(const Model *model, const Position *position, int quarters, Arena *arena);
// Writes at most STATUS_TREE_SETS entries, and returns how many.
enum { STATUS_TREE_SETS = 2 };
size_t status_trees(const Model *model, ExportedTrees *trees);
