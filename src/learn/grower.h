// Grows one unpruned tree from histograms.
#pragma once

#include "rbnsd/cart.h"
#include "rbnsd/random.h"

enum { BIN_MISSING = 255, BINS = 256 };

struct CartData {
    size_t rows, columns;
    uint8_t *bins;       // column after column
    float (*cuts)[BINS]; // of each column: bin b holds what is below cut b and not below the one before
    float *weights;
};

typedef struct {
    const CartData *data;
    const float *labels;
    size_t min_leaf_rows;
    int depth;
    size_t columns_tried;
    bool random_cuts;
    Random random;
    // The last tree. Its inner nodes hold their own mean too.
    LIST(TreeNode) nodes;
    LIST(struct GrownSplit {
        double gain; // the fall in the weighted sum of squares
        int bin;     // the last that goes left
    }) splits;
} Grower;

// A row may be listed more than once. Reorders `rows`.
void grower_grow(Grower *grower, uint32_t *rows, size_t count);
int grower_child(const Grower *grower, int node, size_t row);
void grower_free(Grower *grower);

// The rows with a weight above 0, to be released with free().
uint32_t *cart_data_rows(const CartData *data, size_t *count);
