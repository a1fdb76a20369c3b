// The parts of the default method; docs/model.md describes the whole. For payments and for recoveries,
//     value = multiplier[band] * unit * exp(level[band] + taper + size terms + trees).
#pragma once

#include "rows_bands.h"
#include "rows_trees.h"

enum { SIZE_TERMS = 5 };
extern const Feature size_features[SIZE_TERMS];

// Trees are flat beyond their last split, and shrink the largest claims most. These terms are not and do not.
typedef struct {
    double typical; // the geometric mean of the feature, where it is above zero
    double power;
    double absent; // the term where it is not
} SizeTerm;

typedef struct {
    double unit;    // in currency; 0 where nothing of this part ever moves
    double *levels; // by band, as are the multipliers
    double *multipliers;
    SizeTerm terms[2][SIZE_TERMS]; // for open claims, and for closed ones
    Boost trees;
    double ceiling; // the trees lift no margin above this
    double typical; // the mean logarithm of an open claim's value, from which explanations start
} PartModel;

typedef struct {
    Bands bands;
    double closed_days; // a claim that has been closed for this long moves no more
    bool has_horizon;
    bool from_loss_runs;
    PartModel parts[PARTS];
} Xgb;

// xgb_value.c: a row of features to money, at the prices of the valuation date.
double xgb_taper(const Xgb *xgb, const float *features); // from 1 down to 0, as time runs out
double xgb_size_input(double typical, double amount);
double xgb_size_term(const PartModel *part, const float *features, size_t term);
double xgb_base_margin(const Xgb *xgb, const PartModel *part, const float *features, size_t band);
double xgb_margin(const PartModel *part, const float *features, double base_margin);
double xgb_value(const Xgb *xgb, const PartModel *part, const float *features);

// What the base margin reads of a row. It is the same for both parts, and from one fit to the next.
typedef struct {
    double log_taper;
    double sizes[SIZE_TERMS]; // the input of each term; NaN where its amount is absent
} BaseInput;

typedef struct {
    size_t *bands; // for each row, as are the inputs
    BaseInput *inputs;
    LIST(size_t) past[2];          // the rows before the valuation date: the open ones, and the closed
    double typical[2][SIZE_TERMS]; // as in a SizeTerm
} Design;

// xgb_size.c
Design xgb_design(const Model *model, const Rows *rows);
void xgb_free_design(Design *design);

// One part's fit in progress. The arrays have an entry for each row.
typedef struct {
    const Model *model;
    const Xgb *xgb;
    const Rows *rows;
    const Design *design;
    const size_t *bands;
    Part part;
    PartModel *fitted;
    double *base_margins;
    double *shapes; // the value before its multiplier
    double *values;
    double *targets;
} Fit;

// What the band equations say of the oldest open claims.
typedef struct {
    double share;    // of the open claims' value, which rests on the oldest band's reference to itself
    bool runs_on;    // they do not run off within the history, so a rate was assumed
    bool unsolvable; // the multipliers are not to be trusted
} Tail;

// xgb_solve.c: sets the multipliers and the values, so that each band's values agree with what followed.
// `usual_step` is how far the multipliers of neighbouring bands are expected to differ.
Tail xgb_solve(Fit *fit, double usual_step);
// xgb_size.c: sets the size terms from the targets. Where the GLM finds no fit, they stay as they were.
void xgb_fit_size_terms(Fit *fit);
double xgb_row_margin(const Fit *fit, size_t row); // xgb_base_margin, from the design

// xgb_trees.c. Starts as {0}.
typedef struct {
    TreeSample whole, halves[2];
    double useful_share; // of the trees that the settings allow
} Growing;

MUST_CHECK bool xgb_start_trees(Growing *growing, const Fit *fit, size_t claims, Error *error);
// Both set the shapes. A trial scores each claim with trees that never saw it, and finds how many are of use.
MUST_CHECK bool xgb_try_trees(Growing *growing, Fit *fit, Error *error);
MUST_CHECK bool xgb_grow_trees(const Growing *growing, Fit *fit, Arena *arena, Error *error);
void xgb_free_trees(Growing *growing);

// xgb_checks.c: each fails with an ERROR_INPUT where the fallback is the better answer.
MUST_CHECK bool xgb_check_rows(const Rows *rows, size_t *claims, Error *error); // counts those with open rows
MUST_CHECK bool xgb_judge_tail(Model *model, const Experience *experience, Tail tail, Error *error);

// xgb.c
double xgb_reserve(const Model *model, Scored *scored);
// xgb_fit.c
MUST_CHECK bool xgb_fit(Model *model, const Training *training, Error *error);
// xgb_explain.c
bool xgb_explain(const Model *model, const Position *position, ExplainDepth depth, Arena *arena,
                 Explanation *explanation, Error *error);
