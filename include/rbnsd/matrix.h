// What the learners learn from.
#pragma once

#include "rbnsd/archive.h"

// Features, row after row. NaN is a missing value; infinities are not allowed. Categories are given as codes.
typedef struct {
    float *values;
    size_t rows, columns;
} Matrix;

static inline float *matrix_row(const Matrix *matrix, size_t row)
{
    return matrix->values + row * matrix->columns;
}

// Rows with a label and a weight each. Starts as {.features.columns = n}.
typedef struct {
    Matrix features;
    float *labels;
    float *weights;
    size_t capacity;
} Examples;

// Returns the new row for the caller to fill, valid until the next is added.
float *examples_add(Examples *examples, double label, double weight);
void examples_free(Examples *examples);
