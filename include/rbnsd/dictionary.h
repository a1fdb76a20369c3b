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
void dictionary_clear(Dictionary *dictionary);
void dictionary_free(Dictionary *dictionary);
