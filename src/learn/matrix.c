#include "rbnsd/matrix.h"

float *examples_add(Examples *examples, double label, double weight)
{
    Matrix *features = &examples->features;
    if (features->rows == examples->capacity) {
        size_t capacity = examples->capacity = MAX(256, 2 * examples->capacity);
        features->values =
            memory_resize(features->values, capacity, MAX(features->columns, 1) * sizeof(float));
        examples->labels = memory_resize(examples->labels, capacity, sizeof(float));
        examples->weights = memory_resize(examples->weights, capacity, sizeof(float));
    }
    examples->labels[features->rows] = (float)label;
    examples->weights[features->rows] = (float)weight;
    return matrix_row(features, features->rows++);
}

void examples_free(Examples *examples)
{
    free(examples->features.values);
    free(examples->labels);
    free(examples->weights);
    *examples = (Examples){.features.columns = examples->features.columns};
}
