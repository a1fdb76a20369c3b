// A method fitted at a valuation date, with all that it needs to score a claim, now or years later.
#pragma once

#include "rbnsd/method.h"

struct Model {
    const char *id;       // from its content, such as xgb-2024-03-31-1a2b3c4d; "fallback" before any fit
    const Method *method; // &method_fallback if the one asked for could not use the data
    Basis *basis;         // its own, with the settings that shape reserves
    Schema schema;
    bool has_snapshots;          // among the training claims; not archived
    const struct Census *census; // of the training claims, while it is being fitted
    void *state;                 // the method's
    struct StatusModel *status;  // NULL where the method has its own
    Value *summary;              // a map of facts about the fit, which a method may add to
    Value *warnings;             // a list of sentences
    Arena arena;
};

static inline int model_threads(const Model *model)
{
    return model->basis->settings->model.threads;
}

// What is published of a claim.
typedef struct {
    Money paid, recovered, case_reserve, reserve;
    Closure closure; // to four decimals
    bool closed;
} Figures;

MUST_CHECK Model *model_fit(const Method *method, const Training *training, Error *error);
// With its basis and its schema, and nothing fitted.
Model *model_start(const Method *method, const Training *training);
Model *model_before_any_fit(const Settings *settings);
Text model_fallback_cause(const Model *model); // why the method asked for was not used, or empty
// Whether its reserves are of the money, and to the horizon, that these settings ask for.
MUST_CHECK bool model_suits(const Model *model, const Settings *settings, Error *error);
void model_warn(Model *model, const char *format, ...) PRINTF_LIKE(2, 3);
void model_save(const Model *model, Buffer *out);
MUST_CHECK Model *model_load(Text bytes, Error *error);
void model_free(Model *model);

// Both are zero for a claim that is not known, and the reserve is zero past the horizon.
Money model_reserve(const Model *model, const Position *position);
Figures model_score(const Model *model, const Position *position);

// False with an ERROR_INPUT where the method has no contributions to give.
MUST_CHECK bool model_explain_reserve(const Model *model, const Position *position, ExplainDepth depth,
                                      Arena *arena, Explanation *explanation, Error *error);
MUST_CHECK bool model_explain_closure(const Model *model, const Position *position, int quarters,
                                      Arena *arena, Explanation *explanation, Error *error);
size_t model_trees(const Model *model, Arena *arena, ExportedTrees **trees); // the status model's too
