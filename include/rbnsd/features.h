// A position as numbers for a learner. NaN stands for missing.
#pragma once

#include "rbnsd/basis.h"
#include "rbnsd/dictionary.h"

typedef struct {
    Text name;
    bool numeric;
    Text *levels; // sorted; a category's code is its place here
    size_t level_count;
} AttributeKind;

// How one fit reads attributes. It lives in the arena that it was made or loaded in.
typedef struct {
    AttributeKind *attributes; // sorted by name
    size_t count;
} Schema;

// Gathers what the training claims' attributes look like. Starts as {0}.
typedef struct {
    Dictionary names;
    LIST(struct AttributeSurvey) attributes;
} Survey;

void survey_add(Survey *survey, const Attribute *attributes, size_t count);
Schema survey_finish(Survey *survey, const ModelSettings *settings, Arena *arena); // and frees the survey
void schema_archive(Archive *archive, Schema *schema);
// One number for each of the schema's attributes: its value, or its code. An unseen category is missing.
void schema_encode(const Schema *schema, const Position *position, float *out);
