#include "rbnsd/ensemble.h"

#include <assert.h>
#include <math.h>

enum { PADDED_MAX_DEPTH = 7, PADDED_MAX_FEATURES = 512, LANES = 8 };

// Every tree filled out to one depth, so that a walk has no branch and several can overlap.
struct PaddedTrees {
    struct PaddedSplit {
        uint32_t threshold; // as a rank
        uint32_t slot;      // twice the feature, plus one if a missing value goes right
    } * splits;             // 2^depth for each tree, as a heap that starts at 1
    float *leaves;          // 2^depth for each tree
};

// Ranks are in the order of the values, and quicker to compare. NaN comes after all, and the two zeros are
// equal.
static uint32_t rank_of(float value)
{
    uint32_t bits = 0;
    memcpy(&bits, &value, sizeof bits);
    uint32_t sign = UINT32_C(1) << 31;
    return isnan(value) ? UINT32_MAX : bits & sign ? -bits : bits | sign;
}

// Returns the depth, or -1 unless each node but the root has one parent, which comes before it.
static int finish_tree(Tree *tree, size_t feature_count)
{
    if (tree->node_count == 0)
        return -1;
    int *depths = NEW(int, tree->node_count);
    int deepest = 0;
    for (size_t i = 0; i < tree->node_count && deepest >= 0; i++) {
        const TreeNode *node = &tree->nodes[i];
        size_t left = (size_t)node->left;
        if (i > 0 && depths[i] == 0) {
            deepest = -1;
        } else if (left) {
            bool sound = left > i && left < tree->node_count - 1 && !depths[left] && !depths[left + 1] &&
                         (size_t)node->feature < feature_count && depths[i] < TREE_MAX_DEPTH;
            if (sound)
                depths[left] = depths[left + 1] = depths[i] + 1;
            deepest = sound ? MAX(deepest, depths[left]) : -1;
        }
    }
    free(depths);
    for (size_t i = tree->node_count; deepest >= 0 && i-- > 0;) {
        TreeNode *node = &tree->nodes[i];
        if (!node->left)
            continue;
        const TreeNode *child = &tree->nodes[node->left];
        double cover = (double)child[0].cover + child[1].cover;
        double share = cover > 0 ? child[0].cover / cover : 0.5;
        node->value = (float)(share * child[0].value + (1 - share) * child[1].value);
    }
    return deepest;
}

static void pad(const Tree *tree, int index, size_t place, size_t width, struct PaddedSplit *splits,
                float *leaves)
{
    const TreeNode *node = &tree->nodes[index];
    if (place >= width) {
        leaves[place - width] = node->value;
        return;
    }
    if (node->left)
        splits[place] =
            (struct PaddedSplit){rank_of(node->threshold), 2 * (uint32_t)node->feature + !node->missing_left};
    pad(tree, node->left ? node->left : index, 2 * place, width, splits, leaves);
    pad(tree, node->left ? node->left + 1 : index, 2 * place + 1, width, splits, leaves);
}

bool ensemble_finish(Ensemble *ensemble, Arena *arena)
{
    ensemble->depth = 0;
    ensemble->padded = NULL;
    for (size_t t = 0; t < ensemble->tree_count; t++) {
        int depth = finish_tree(&ensemble->trees[t], ensemble->feature_count);
        if (depth < 0)
            return false;
        ensemble->depth = MAX(ensemble->depth, depth);
    }
    if (ensemble->depth > PADDED_MAX_DEPTH || ensemble->feature_count > PADDED_MAX_FEATURES)
        return true;
    size_t width = (size_t)1 << ensemble->depth;
    struct PaddedTrees *padded = ensemble->padded = ARENA_NEW(arena, struct PaddedTrees, 1);
    padded->splits = ARENA_NEW(arena, struct PaddedSplit, (ensemble->tree_count + LANES) * width);
    padded->leaves = ARENA_NEW(arena, float, (ensemble->tree_count + LANES) * width);
    for (size_t t = 0; t < ensemble->tree_count; t++)
        pad(&ensemble->trees[t], 0, 1, width, padded->splits + t * width, padded->leaves + t * width);
    return true;
}

void ensemble_move(Ensemble *ensemble, Arena *arena)
{
    Tree *trees = ARENA_NEW(arena, Tree, ensemble->tree_count);
    for (size_t t = 0; t < ensemble->tree_count; t++) {
        size_t count = ensemble->trees[t].node_count;
        trees[t] = (Tree){arena_copy(arena, ensemble->trees[t].nodes, count * sizeof(TreeNode)), count};
    }
    ensemble->trees = trees;
    bool sound = ensemble_finish(ensemble, arena);
    assert(sound);
}

static void archive_node(Archive *archive, TreeNode *node)
{
    archive_int(archive, &node->left);
    archive_float(archive, &node->cover);
    if (!node->left) {
        archive_float(archive, &node->value);
        return;
    }
    archive_int(archive, &node->feature);
    archive_float(archive, &node->threshold);
    archive_bool(archive, &node->missing_left);
}

void ensemble_archive(Archive *archive, Ensemble *ensemble)
{
    bool loading = archive_is_loading(archive);
    archive_size(archive, &ensemble->feature_count);
    archive_float(archive, &ensemble->base);
    Tree *trees = archive_array(archive, ensemble->trees, &ensemble->tree_count, sizeof *trees);
    for (size_t t = 0; t < ensemble->tree_count; t++) {
        TreeNode *nodes = archive_array(archive, trees[t].nodes, &trees[t].node_count, sizeof *nodes);
        for (size_t i = 0; i < trees[t].node_count; i++)
            archive_node(archive, &nodes[i]);
        if (loading)
            trees[t].nodes = nodes;
    }
    if (!loading)
        return;
    ensemble->trees = trees;
    if (archive->damaged || !ensemble_finish(ensemble, archive->arena)) {
        *ensemble = (Ensemble){0};
        archive->damaged = true;
        archive->in = (Text){0};
    }
}

// Each feature twice: with a missing value below every threshold, and with it above.
static void fill_slots(const Ensemble *ensemble, const float *row, uint32_t *slots)
{
    for (size_t f = 0; f < ensemble->feature_count; f++) {
        slots[2 * f] = rank_of(isnan(row[f]) ? -INFINITY : row[f]);
        slots[2 * f + 1] = rank_of(isnan(row[f]) ? INFINITY : row[f]);
    }
}

// The leaves of LANES trees; zero past the last. With a constant depth, the walk unrolls into straight code.
static inline __attribute__((always_inline)) void
walk_to_depth(const struct PaddedTrees *padded, int depth, size_t first, const uint32_t *slots, float *found)
{
    size_t width = (size_t)1 << depth;
    const struct PaddedSplit *splits = padded->splits + first * width;
    const float *leaves = padded->leaves + first * width;
    size_t places[LANES] = {1, 1, 1, 1, 1, 1, 1, 1};
#pragma GCC unroll 7
    for (int level = 0; level < depth; level++) {
#pragma GCC unroll 8
        for (size_t lane = 0; lane < LANES; lane++) {
            const struct PaddedSplit *split = &splits[lane * width + places[lane]];
            places[lane] = 2 * places[lane] + 1 - (slots[split->slot] < split->threshold);
        }
    }
#pragma GCC unroll 8
    for (size_t lane = 0; lane < LANES; lane++)
        found[lane] = leaves[lane * width + places[lane] - width];
}

static void walk_padded(const Ensemble *ensemble, size_t first, const uint32_t *slots, float *found)
{
    if (ensemble->depth == 4) // the default reserve's and the status model's
        walk_to_depth(ensemble->padded, 4, first, slots, found);
    else if (ensemble->depth == 6)
        walk_to_depth(ensemble->padded, 6, first, slots, found);
    else
        walk_to_depth(ensemble->padded, ensemble->depth, first, slots, found);
}

// Deep trees wait on memory, so several are walked at once here too.
static void walk_deep(const Ensemble *ensemble, size_t first, const float *row, float *found)
{
    const Tree *trees = ensemble->trees + first;
    size_t lanes = MIN(LANES, ensemble->tree_count - first);
    int places[LANES] = {0};
    for (int moving = 1; moving;) {
        moving = 0;
        for (size_t lane = 0; lane < lanes; lane++) {
            const TreeNode *node = &trees[lane].nodes[places[lane]];
            int inner = -(node->left != 0);
            places[lane] += (tree_child(node, row) - places[lane]) & inner;
            moving |= inner;
        }
    }
    for (size_t lane = 0; lane < lanes; lane++)
        found[lane] = trees[lane].nodes[places[lane]].value;
}

// Adds each tree's leaf to the sum, and also writes it to `leaves` unless that is NULL.
static float walk(const Ensemble *ensemble, const float *row, float sum, float *leaves)
{
    uint32_t slots[2 * PADDED_MAX_FEATURES];
    if (ensemble->padded)
        fill_slots(ensemble, row, slots);
    for (size_t first = 0; first < ensemble->tree_count; first += LANES) {
        float found[LANES] = {0};
        if (ensemble->padded)
            walk_padded(ensemble, first, slots, found);
        else
            walk_deep(ensemble, first, row, found);
#pragma GCC unroll 8
        for (size_t lane = 0; lane < LANES; lane++)
            sum += found[lane];
        if (leaves)
            memcpy(leaves + first, found, MIN(LANES, ensemble->tree_count - first) * sizeof *found);
    }
    return sum;
}

float ensemble_sum(const Ensemble *ensemble, const float *row, float offset)
{
    return walk(ensemble, row, ensemble->base + offset, NULL);
}

void ensemble_leaves(const Ensemble *ensemble, const float *row, float *leaves)
{
    (void)walk(ensemble, row, 0, leaves);
}
