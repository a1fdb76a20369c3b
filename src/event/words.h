// The words that people put in tables, compared in any case and spacing.
#pragma once

#include "rbnsd/text.h"

// Lower case, with only letters and digits left. Longer texts are cut short.
typedef struct {
    char at[128];
    size_t size;
} Folded;

Folded fold(Text text);
bool same_name(Text a, Text b);
// Whether a list of folded words, each with a space on both sides, holds this one.
bool words_hold(const char *words, const Folded *word);
// Whether a user's comma-separated list holds the name. With `patterns`, * stands for any text.
bool list_holds(const char *list, Text name, bool patterns);
// Takes off the next word of a name, which ends at punctuation or where camelCase starts another.
bool take_word(Text *name, Folded *word);
bool has_word(Text name, const char *words);

bool is_dash(Text cell);
bool is_total_label(Text cell);
bool is_formula_error(Text cell);   // such as #DIV/0!
unsigned blank_mark_bit(Text cell); // a bit of its own for a dash, NA, NULL and their like; otherwise 0

static inline bool is_blank_mark(Text cell)
{
    return !cell.size || blank_mark_bit(cell);
}
