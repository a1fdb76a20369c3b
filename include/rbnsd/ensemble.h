// A sum of regression trees, whichever learner grew them. It is plain data in an arena: any number of threads
// may score it at once, and scoring allocates nothing.
#pragma once

#include "rbnsd/matrix.h"

enum { TREE_MAX_DEPTH = 64 };

typedef struct {
    float threshold; // a smaller feature goes left
    float value;     // of a leaf; elsewhere the mean of the leaves below, weighted by cover
    float cover;     // the training weight that reached the node
    int feature;
    int left; // 0 in a leaf; the right child is the next node
    bool missing_left;
} TreeNode;

typedef struct {
    TreeNode *nodes; // the root is first, and children follow their parent
    size_t node_count;
} Tree;

typedef struct {
    Tree *trees;
    size_t tree_count;
    size_t feature_count;
    float base;
    int depth;                  // set by ensemble_finish
    struct PaddedTrees *padded; // likewise, where the trees are shallow
} Ensemble;

static inline int tree_child(const TreeNode *node, const float *row)
{
    float value = row[node->feature];
    return node->left + ((value >= node->threshold) | ((value != value) & !node->missing_left));
}

// Works out the inner values and the fast layout. False if the nodes do not form trees over the features.
MUST_CHECK bool ensemble_finish(Ensemble *ensemble, Arena *arena);
void ensemble_move(Ensemble *ensemble, Arena *arena); // copies all that it points to
void ensemble_archive(Archive *archive, Ensemble *ensemble);

// base + offset + a leaf of each tree, added in that order.
float ensemble_sum(const Ensemble *ensemble, const float *row, float offset);
void ensemble_leaves(const Ensemble *ensemble, const float *row, float *leaves); // the one of each tree

// Each writes feature_count + 1 values, the last being the expected sum. They add up to the sum at offset 0.
void ensemble_shap(const Ensemble *ensemble, const float *row, double *contributions);
// Credits each split on the row's path with the change in value that it makes. As cheap as a plain walk.
void ensemble_shap_approximate(const Ensemble *ensemble, const float *row, double *contributions);
// A symmetric square of side feature_count + 1, whose rows add up to the SHAP values.
void ensemble_shap_interactions(const Ensemble *ensemble, const float *row, double *interactions);
