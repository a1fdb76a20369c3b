// The keys that make segments. segment_name is declared in valuation.h.
#pragma once

#include "rbnsd/basis.h"
#include "rbnsd/claim.h"
#include "rbnsd/dictionary.h"

#define SEGMENT_OF_OTHERS "(other)"

// The keys and the categories that claims have been seen to have. Starts as {0}.
typedef struct {
    Dictionary keys, categories;
} KnownKeys;

void known_keys_add(KnownKeys *known, const Settings *settings, const Position *position);
// Warns of those that the settings name and no claim has, and frees the rest.
void known_keys_finish(KnownKeys *known, const Settings *settings, Value *warnings);
