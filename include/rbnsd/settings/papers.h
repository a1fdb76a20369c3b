#pragma once

#include "rbnsd/settings/family.h"

typedef enum { PAYMENTS_POISSON, PAYMENTS_QUASI_POISSON, PAYMENTS_TWEEDIE } PaymentFamily;
typedef enum { SPLIT_IN_SAMPLE, SPLIT_OUT_OF_SAMPLE } BootstrapSplit;

typedef enum {
    LAYER_CLOSE,
    LAYER_PAYMENT,
    LAYER_COUNT,
    LAYER_SIZE,
    LAYER_RECOVERY,
    LAYER_RECOVERY_SIZE,
    LAYER_KINDS
} LayerKind;

typedef struct {
    double quantile;
    int rows;
    int folds;

    int trees, depth;
    double learning_rate;
    int forest_trees, leaf_rows;
    double column_share;
    int epochs;

    int glm_family; // a PaymentFamily
    double tweedie_power;
    bool glm_lags;
    bool mack_rescale;
    double closure_threshold; // or NaN

    const char *layers;
    const char *covariates;
    bool shift_weights;
    int paths;

    int refits;
    int split; // a BootstrapSplit
    bool process_error;
} PaperSettings;

const char *layer_name(LayerKind kind);
// Reads a value of `papers.layers`.
MUST_CHECK bool layers_parse(const char *list, LayerKind kinds[LAYER_KINDS], size_t *count, Error *error);
