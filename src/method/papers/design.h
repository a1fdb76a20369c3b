// Covariates as the columns of a GLM, or the inputs of a network.
#pragma once

#include "panel.h"

#include "rbnsd/glm.h"

typedef enum {
    TERM_CATEGORY, // a dummy for each common level; rare ones count as the commonest
    TERM_STEPS,    // a dummy for each whole number; one that was not seen counts as its neighbour
    TERM_BANDS,    // a dummy for each fifth of the rows
    TERM_NUMBER,   // standardised, and kept within the range that was seen
    TERM_AMOUNT,   // the same for its logarithm
    TERM_KINDS
} TermKind;

typedef struct {
    size_t covariate;
    TermKind kind;
    double *points; // in order: the levels that have a dummy, where they begin, or the ends of the range
    size_t point_count;
    double missing; // what stands in for a missing value
    double centre, scale;
} Term;

typedef enum {
    MISSING_IMPUTED, // by the median or the mode, and numbers stay numbers
    MISSING_APART,   // a level of its own, and numbers are banded
} MissingValues;

Term term_fit(Model *model, const Panel *panel, size_t covariate, MissingValues missing);
size_t term_level(const Term *term, const float *row); // of a term with dummies; 0 has none
size_t term_width(const Term *term);

typedef struct {
    Term *terms;
    size_t count;
} Design;

Design design_fit(Model *model, const Panel *panel, Picks picks, MissingValues missing);
size_t design_columns(const Design *design);
// The intercept, then at most one GlmTerm a term. Returns how many.
size_t design_encode(const Design *design, const float *row, GlmTerm out[MAX_COVARIATES + 1]);
// With the weights, and with net payments in the panel's unit as responses, floored at zero. `*net_share`
// becomes the part of the responses' total that is left without the floor.
GlmData design_data(const Design *design, const Panel *panel, double *net_share);
void design_archive(Archive *archive, const Model *model, Design *design);
