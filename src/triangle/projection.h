// What the triangle methods share.
#pragma once

#include "rbnsd/random.h"
#include "rbnsd/triangle.h"

void triangle_trim(Triangle *triangle); // drops the ages past the last known cell
int real_order(const void *a, const void *b);

// "origin 2021, age 24", for a message.
typedef struct {
    char at[200];
} CellName;

CellName cell_name(const Triangle *triangle, size_t origin, size_t age);

// Cells that deserve the same warning: it names the first, and counts the rest. Starts as {0}.
typedef struct {
    size_t count, origin, age;
} Oddity;

void oddity_note(Oddity *oddity, size_t origin, size_t age);
void oddity_warn(const Oddity *oddity, const Triangle *triangle, Value *warnings, const char *message);

// Sums over the origins that are known both at an age and at the next.
typedef struct {
    double before, after;
    double size; // of the amounts before, whatever their sign
    size_t count;
} Links;

Links links_at(const Triangle *triangle, size_t age);
double links_factor(Links links); // 1 from nothing to nothing; NaN from nothing to something, or with no link

// Fills the latest amounts and the chain ladder's factors and reserves, and leaves the errors unknown.
MUST_CHECK bool projection_start(const Triangle *triangle, Arena *arena, Projection *projection,
                                 Error *error);
// The reserves of the origins and their total, from the factors.
void projection_develop(const Triangle *triangle, Projection *projection);

// An amount with this mean, and a variance of dispersion * |mean|^power. The family gives its shape.
double draw_amount(Random *random, TriangleFamily family, double mean, double dispersion, double power);

double draws_deviation(const double *values, size_t count, size_t stride); // NaN for a single draw

// One simulation: its factors and its reserves by origin, which start at zero. False if the simulated
// triangle cannot be projected, and then another is drawn.
typedef bool Simulation(void *context, Random *random, double *factors, double *reserves);

MUST_CHECK bool projection_simulate(const Triangle *triangle, const TriangleModel *model,
                                    Simulation *simulate, void *context, Arena *arena, Projection *projection,
                                    Error *error);

// Sets the last of the factors, of their standard errors and of the sigmas.
MUST_CHECK bool tail_attach(const Triangle *triangle, const Tail *tail, Projection *projection, Error *error);
