// The mix of new claims: the share that has each value of each attribute, by quarter.
#pragma once

#include "measure.h"

#include "rbnsd/model.h"

// A category has a class for each level, and a number one on each side of its median. A last class holds the
// values that are missing or new to the model.
typedef struct {
    const Schema *schema;
    size_t *first_class; // of each attribute, and then the number of classes
    float *medians;
    float *row;
} Mix;

typedef struct {
    double weights[MEASURED_QUARTERS];
} MixClass;

Mix mix_start(const Training *training, const Schema *schema, Arena *arena);
size_t mix_classes(const Mix *mix);
void mix_add(const Mix *mix, const Position *position, int quarter, double weight, MixClass *classes);
// Appends the few classes whose shares moved most against chance. `all` counts every new claim.
void mix_write(const Mix *mix, const MixClass *classes, const Measure *all, int quarters, Value *list);
