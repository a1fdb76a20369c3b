// Crevecoeur and Antonio's hierarchical model: in each period a claim passes through ordered layers, and the
// outcome of one is a covariate of those after it.
#pragma once

#include "design.h"
#include "resampling.h"

typedef struct {
    LayerKind kind;
    GlmFamily family;
    Picks picks;
    Design design; // with the GLM, or else
    Glm glm;
    Boost trees;
    double *balance; // observed over fitted, by development period
    size_t balance_count;
    double dispersion; // of a size
} Layer;

typedef struct {
    int period;
    bool boosted;
    double unit; // of sizes
    Layer *layers;
    size_t count;
} Hierarchy;

// The rows that a layer learns from.
typedef struct {
    const Panel *panel;
    LayerKind kind;
    GlmFamily family;
    double *totals;    // of the outcome; a size may be negative
    double *exposures; // how many outcomes that is; 0 for a row that is not in the layer
} LayerRows;

// Fills the columns of the layers' outcomes in the panel.
void hierarchy_record_outcomes(const Hierarchy *hierarchy, Panel *panel);
LayerRows layer_rows(const Hierarchy *hierarchy, const Panel *panel, LayerKind kind, Arena *arena);

static inline bool hierarchy_has(const Hierarchy *hierarchy, LayerKind kind)
{
    for (size_t i = 0; i < hierarchy->count; i++) {
        if (hierarchy->layers[i].kind == kind)
            return true;
    }
    return false;
}

static inline bool layer_is_size(LayerKind kind)
{
    return kind == LAYER_SIZE || kind == LAYER_RECOVERY_SIZE;
}

// The covariate that holds a layer's outcome; for a size, the one that says how many there are.
static inline Covariate layer_covariate(LayerKind kind)
{
    return kind == LAYER_CLOSE ? CLOSES : kind >= LAYER_RECOVERY ? RECOVERS : PAYS;
}

typedef struct {
    bool boosted;
    const char *layers;                  // empty: as the data calls for
    const char *covariates[LAYER_KINDS]; // NULL or empty: all that are allowed, from which a GLM selects
    bool shift_weights;
} HierarchyPlan;

MUST_CHECK bool hierarchy_fit(Model *model, const Training *training, const HierarchyPlan *plan,
                              Error *error);
double layer_predict(const Hierarchy *hierarchy, const Layer *layer, const float *row); // before its balance

// In hierarchy_glm.c. With `select`, forward selection first cuts down the layer's picks.
MUST_CHECK bool layer_fit_glm(Model *model, const LayerRows *rows, bool select, Layer *layer, Error *error);

// In hierarchy_paths.c.
double hierarchy_reserve(const Model *model, const Position *position);
Closure hierarchy_closure(const Model *model, const Position *position);
MUST_CHECK bool hierarchy_simulate(const Simulation *simulation, Error *error);
