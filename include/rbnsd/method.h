// The one interface of every reserving method, and the table of them.
#pragma once

#include "rbnsd/features.h"
#include "rbnsd/random.h"
#include "rbnsd/training.h"

typedef struct Model Model;

// The chances that a claim stands closed one and four quarters later.
typedef struct {
    double in_one_quarter, in_four_quarters;
} Closure;

typedef struct {
    Text feature; // the user's own name for an attribute
    Text other;   // the second feature of an interaction
    Text value;   // as a person would read it
    double amount;
} Contribution;

// `base` and the amounts add up to the prediction: in money for a reserve, as a chance for a closure.
typedef struct {
    double base;
    Contribution *at;
    size_t count;
} Explanation;

typedef enum {
    EXPLAIN_QUICK,        // approximate, and cheap enough for every alert
    EXPLAIN_EXACT,        // SHAP values
    EXPLAIN_INTERACTIONS, // each pair once, and each feature's main effect with an empty `other`
} ExplainDepth;

// One of a model's sets of trees, in XGBoost's own JSON format.
typedef struct {
    const char *name;
    Text json;
} ExportedTrees;

// A fitted model is only read, and by several threads at once. A position that is scored is known, lies
// within the horizon, and may be of any day from the valuation date on.
typedef struct {
    const char *name;
    const char *source;
    const char *needs;    // of the data
    const char *settings; // its own, separated by commas
    const char *grid;     // what `tune` searches: "name=a,b,c name=d,e"
    bool reads_future;    // its claims keep their later events, so only a backtest may run it

    // Sets `model->state`, in `model->arena`. Data that it cannot use is an ERROR_INPUT that names the cause.
    bool (*fit)(Model *model, const Training *training, Error *error);
    // On loading, sets `model->state` from `archive->arena`, which is the model's.
    void (*archive)(Archive *archive, Model *model);
    double (*reserve)(const Model *model, const Position *position); // in currency units

    // The rest is optional.
    Closure (*closure)(const Model *model, const Position *position); // else the default's status model
    bool (*explain)(const Model *model, const Position *position, ExplainDepth depth, Arena *arena,
                    Explanation *explanation, Error *error);
    size_t (*trees)(const Model *model, Arena *arena, ExportedTrees **trees);
    // Fills `totals` with draws of the portfolio's reserve, a row of `segment_count` for each, with process
    // and estimation error. `segments` gives each training claim's. Without it, the default's way is
    // borrowed.
    bool (*simulate)(const Model *model, const Training *training, const size_t *segments,
                     size_t segment_count, size_t simulations, double *totals, Error *error);
} Method;

extern const Method *const methods[]; // ends with NULL
extern const Method method_xgb;       // the default
extern const Method method_fallback;  // serves where there is too little history for the one asked for

// Refuses a method that reads the future, unless this is a backtest.
MUST_CHECK const Method *method_find(Text name, bool in_backtest, Error *error);
