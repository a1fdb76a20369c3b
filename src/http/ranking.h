// One page of rows in sorted order, found in one pass and with no sort of the rest.
#pragma once

#include "rbnsd/money.h"

// The texts are borrowed.
typedef struct {
    Money key;
    Text name; // breaks ties, in natural order
    Text row;
} Ranked;

// Set the first three; the rest starts as 0. Release with free(ranking.kept.at).
typedef struct {
    size_t offset, limit;
    bool descending;
    LIST(Ranked) kept;
    bool has_bar; // then the last place wanted holds a row that any other must come before
} Ranking;

void ranking_add(Ranking *ranking, const Ranked *row);
void ranking_finish(Ranking *ranking); // leaves only the page in `kept`
