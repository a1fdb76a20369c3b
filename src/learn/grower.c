#include "grower.h"

#include <float.h>
#include <math.h>

enum { ROWS_FOR_CUTS = 10000 };

static int compare_floats(const void *a, const void *b)
{
    return COMPARE(*(const float *)a, *(const float *)b);
}

// Between all distinct values if they are few, and otherwise at quantiles. Returns the number of bins.
static size_t place_cuts(float *values, size_t count, float *cuts)
{
    SORT(values, count, compare_floats);
    size_t distinct = 0;
    for (size_t i = 0; i < count; i++)
        distinct += i == 0 || values[i] > values[i - 1];
    size_t placed = 0;
    size_t from = 0;
    for (size_t i = 1; i < count && placed < BIN_MISSING - 1; i++) {
        bool due = distinct <= BIN_MISSING || (i - from) * (BIN_MISSING - placed) >= count - from;
        if (due && values[i] > values[i - 1]) {
            float middle = values[i - 1] / 2 + values[i] / 2;
            cuts[placed++] = middle > values[i - 1] ? middle : values[i];
            from = i;
        }
    }
    cuts[placed] = FLT_MAX;
    return placed + 1;
}

static uint8_t find_bin(const float *cuts, size_t count, float value)
{
    if (isnan(value))
        return BIN_MISSING;
    size_t low = 0;
    for (; count > 1; count -= count / 2)
        low += value >= cuts[low + count / 2 - 1] ? count / 2 : 0;
    return (uint8_t)low;
}

CartData *cart_data_new(const Matrix *features, const float *weights, Arena *arena)
{
    CartData *data = ARENA_NEW(arena, CartData, 1);
    *data = (CartData){features->rows, features->columns, arena_new(arena, features->rows, features->columns),
                       arena_new(arena, features->columns, sizeof *data->cuts),
                       arena_copy(arena, weights, features->rows * sizeof *weights)};
    float *values = NEW(float, ROWS_FOR_CUTS);
    for (size_t c = 0; c < data->columns; c++) {
        size_t count = 0;
        for (size_t r = 0; r < data->rows; r += data->rows / ROWS_FOR_CUTS + 1) {
            if (!isnan(matrix_row(features, r)[c]))
                values[count++] = matrix_row(features, r)[c];
        }
        size_t bins = place_cuts(values, count, data->cuts[c]);
        for (size_t r = 0; r < data->rows; r++)
            data->bins[c * data->rows + r] = find_bin(data->cuts[c], bins, matrix_row(features, r)[c]);
    }
    free(values);
    return data;
}

uint32_t *cart_data_rows(const CartData *data, size_t *count)
{
    uint32_t *rows = NEW(uint32_t, data->rows);
    *count = 0;
    for (size_t r = 0; r < data->rows; r++) {
        if (data->weights[r] > 0)
            rows[(*count)++] = (uint32_t)r;
    }
    return rows;
}

typedef struct {
    double weight, sum;
    size_t rows;
} Tally;

typedef struct {
    double gain;
    size_t column;
    int bin;
    bool missing_left;
} Split;

typedef struct {
    Grower *grower;
    size_t *columns;
    Tally *tallies;        // of the node's rows, in their order
    Tally histogram[BINS]; // all zero between uses
} Work;

static Tally tally_add(Tally a, Tally b)
{
    return (Tally){a.weight + b.weight, a.sum + b.sum, a.rows + b.rows};
}

static inline void consider(const Grower *grower, Tally left, Tally all, Split split, Split *best)
{
    double right_weight = all.weight - left.weight;
    if (left.rows < grower->min_leaf_rows || all.rows - left.rows < grower->min_leaf_rows ||
        right_weight <= 0)
        return;
    double excess = left.sum * all.weight - left.weight * all.sum;
    split.gain = excess * excess / (left.weight * right_weight * all.weight);
    if (split.gain > best->gain)
        *best = split;
}

// False if the column is the same in all the rows.
static bool try_column(Work *work, const uint32_t *rows, Tally all, size_t column, Split *best)
{
    Grower *grower = work->grower;
    const uint8_t *bins = grower->data->bins + column * grower->data->rows;
    uint8_t used[BINS];
    size_t used_count = 0;
    uint64_t seen[BINS / 64] = {0};
    for (size_t i = 0; i < all.rows; i++) {
        uint8_t bin = bins[rows[i]];
        if (work->histogram[bin].rows == 0)
            seen[bin / 64] |= UINT64_C(1) << bin % 64;
        work->histogram[bin] = tally_add(work->histogram[bin], work->tallies[i]);
    }
    for (int word = 0; word < BINS / 64; word++) {
        for (; seen[word]; seen[word] &= seen[word] - 1)
            used[used_count++] = (uint8_t)(64 * word + __builtin_ctzll(seen[word]));
    }
    Tally missing = work->histogram[BIN_MISSING];
    Tally left = {0};
    size_t drawn =
        grower->random_cuts && used_count > 1 ? random_below(&grower->random, used_count - 1) : SIZE_MAX;
    for (size_t i = 0; i + 1 < used_count; i++) {
        left = tally_add(left, work->histogram[used[i]]);
        if (grower->random_cuts && i != drawn)
            continue;
        // The cut goes in the middle of the gap, and unseen missing values go with the heavier side.
        int bin = used[i + 1] == BIN_MISSING ? used[i] : (used[i] + used[i + 1] - 1) / 2;
        consider(grower, left, all, (Split){0, column, bin, !missing.rows && 2 * left.weight > all.weight},
                 best);
        if (missing.rows)
            consider(grower, tally_add(left, missing), all, (Split){0, column, bin, true}, best);
    }
    for (size_t i = 0; i < used_count; i++)
        work->histogram[used[i]] = (Tally){0};
    return used_count > 1;
}

static Split find_split(Work *work, const uint32_t *rows, Tally all, double least_gain)
{
    Grower *grower = work->grower;
    size_t count = grower->data->columns;
    Split best = {least_gain, .bin = -1};
    for (size_t i = 0, tried = 0; i < count && tried < grower->columns_tried; i++) {
        size_t pick = grower->columns_tried < count ? i + random_below(&grower->random, count - i) : i;
        size_t column = work->columns[pick];
        work->columns[pick] = work->columns[i];
        work->columns[i] = column;
        tried += try_column(work, rows, all, column, &best);
    }
    return best;
}

int grower_child(const Grower *grower, int node, size_t row)
{
    const TreeNode *at = &grower->nodes.at[node];
    int bin = grower->data->bins[(size_t)at->feature * grower->data->rows + row];
    return at->left + (bin == BIN_MISSING ? !at->missing_left : bin > grower->splits.at[node].bin);
}

static int add_node(Grower *grower)
{
    LIST_ADD(&grower->splits, (struct GrownSplit){0});
    LIST_ADD(&grower->nodes, (TreeNode){0});
    return (int)grower->nodes.count - 1;
}

static void grow_node(Work *work, int node, uint32_t *rows, size_t count, int depth)
{
    Grower *grower = work->grower;
    Tally all = {0};
    double squares = 0;
    for (size_t i = 0; i < count; i++) {
        double weight = grower->data->weights[rows[i]];
        work->tallies[i] = (Tally){weight, weight * grower->labels[rows[i]], 1};
        all = tally_add(all, work->tallies[i]);
        squares += work->tallies[i].sum * grower->labels[rows[i]];
    }
    TreeNode leaf = {.value = count ? (float)(all.sum / all.weight) : 0, .cover = (float)all.weight};
    grower->nodes.at[node] = leaf;
    double rounding = 1e-12 * squares;
    if (depth == grower->depth || count < 2 * grower->min_leaf_rows ||
        squares - all.sum * all.sum / all.weight <= rounding)
        return;
    Split split = find_split(work, rows, all, rounding);
    if (split.bin < 0)
        return;
    int left = add_node(grower);
    (void)add_node(grower);
    grower->nodes.at[node] = (TreeNode){grower->data->cuts[split.column][split.bin],
                                        leaf.value,
                                        leaf.cover,
                                        (int)split.column,
                                        left,
                                        split.missing_left};
    grower->splits.at[node] = (struct GrownSplit){split.gain, split.bin};
    size_t left_count = 0;
    for (size_t i = 0; i < count; i++) {
        uint32_t row = rows[i];
        rows[i] = rows[left_count];
        rows[left_count] = row;
        left_count += grower_child(grower, node, row) == left;
    }
    grow_node(work, left, rows, left_count, depth + 1);
    grow_node(work, left + 1, rows + left_count, count - left_count, depth + 1);
}

void grower_grow(Grower *grower, uint32_t *rows, size_t count)
{
    Work work = {grower, NEW(size_t, grower->data->columns), NEW(Tally, count)};
    for (size_t c = 0; c < grower->data->columns; c++)
        work.columns[c] = c;
    grower->nodes.count = grower->splits.count = 0;
    grow_node(&work, add_node(grower), rows, count, 0);
    free(work.columns);
    free(work.tallies);
}

void grower_free(Grower *grower)
{
    free(grower->nodes.at);
    free(grower->splits.at);
}
