// Numbers distinct texts 0, 1, 2... in order of first sight. Keep values in a list beside it.
#pragma once

#include "rbnsd/text.h"

#define DICTIONARY_ABSENT SIZE_MAX

// Starts as {0}.
typedef struct {
    LIST(Text) keys; // copies, NUL-terminated
    uint64_t *slots;
    size_t slot_count;
    Arena arena;
} Dictionary;

size_t dictionary_find(const Dictionary *dictionary, Text key);
size_t dictionary_add(Dictionary *dictionary, Text key); // its number, old or new
// Fetches into the processor's cache what looking these keys up will read, all at once, which is much quicker
// in a large dictionary than waiting for each. `likely` gets their numbers, which are right but for rare
// clashes.
void dictionary_prefetch(const Dictionary *dictionary, const Text *keys, size_t count, size_t *likely);
void dictionary_clear(Dictionary *dictionary);
void dictionary_free(Dictionary *dictionary);
