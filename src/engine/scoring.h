// The steps of a valuation that a single instance takes in a row, and a group shares out.
#pragma once

#include "work.h"

#include "rbnsd/movement.h"

MUST_CHECK Training *job_gather(Engine *engine, const Job *job, const Basis *basis, Error *error);

// The valuation that a movement starts from. Starts as {0}.
typedef struct {
    ValuationRecord record;
    Model *model; // NULL at a first valuation
    Arena arena;
} Opening;

MUST_CHECK bool opening_find(Opening *opening, Store *store, const Job *job, Error *error);
Movement *opening_start_movement(const Opening *opening, const Job *job);
void opening_free(Opening *opening);

typedef struct {
    const Job *job;
    const Basis *basis;
    const Opening *opening;
    Valuation *valuation;
    Movement *movement; // may be NULL
    LiveTotals totals;
} Scoring;

// Scores each claim of the job's cut, and stores the results. Nothing of them shows yet.
MUST_CHECK bool scoring_run(Engine *engine, Scoring *scoring, Error *error);
// The valuation's message. `model_note` says why the model is not the one asked for, or is empty.
MUST_CHECK Value *scoring_report(const Scoring *scoring, const Training *training, const Model *model,
                                 Text model_note, Arena *arena, Error *error);
// Puts the valuation on record and its model in force, and leaves its job first, to be published.
MUST_CHECK bool scoring_record(Engine *engine, const Scoring *scoring, const Model *model, Value *report,
                               Error *error);

void job_drop_first(StoreState *state); // as done
Text basis_saved(const Basis *basis, Arena *arena);
void valuation_log(const ValuationRecord *record);
