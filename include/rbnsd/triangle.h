// Run-off triangles, and the aggregate methods that project them. Everything lives in the caller's arena, and
// each refusal is an ERROR_INPUT that names the cell.
#pragma once

#include "rbnsd/value.h"

// Cumulative amounts, the oldest origin first. An origin is projected from its last known cell.
typedef struct {
    size_t origins, ages;
    double *cells; // NaN where unknown, which a zero is not
    const char **origin_names, **age_names;
    const char *measure; // what the amounts are, or NULL
    double unexpired;    // the share of the last origin's period that lies after its valuation
} Triangle;

Triangle triangle_new(Arena *arena, size_t origins, size_t ages); // all unknown, and named from 1

static inline double *triangle_row(const Triangle *triangle, size_t origin)
{
    return triangle->cells + origin * triangle->ages;
}

// The number of ages up to the origin's last known cell; 0 if it has none.
size_t triangle_reach(const Triangle *triangle, size_t origin);

// Here and below, a figure that the data cannot give is NaN.
typedef struct {
    double latest, reserve, se;
} OriginReserve;

typedef struct {
    double reserve, se;
    double process_se, parameter_se; // their squares add up to that of `se`
    double dispersion;               // of the bootstrap and the GLMs
    OriginReserve *origins;
    // From each age to the next. The last is the tail, which is 1 unless one was asked for. A factor is NaN
    // where amounts grew from nothing, and then no origin depends on it.
    double *factors;
    double *sigmas, *factor_ses; // Mack's, likewise; NULL for other methods

    size_t simulations;
    double *draws;        // of the total reserve, with process error
    double *origin_draws; // at [simulation * origins + origin]
    double *factor_draws; // at [simulation * ages + age], estimated on each simulated triangle

    Value *warnings; // a list of texts
} Projection;

typedef struct {
    bool fitted; // extends the decay of the factors, instead of taking `factor`
    double factor;
    double se, sigma; // NaN: read off the trend of the other ages
} Tail;

// Mack (1993), and Mack (1999) for the tail, which may be NULL.
MUST_CHECK bool triangle_mack(const Triangle *triangle, const Tail *tail, Arena *arena,
                              Projection *projection, Error *error);

typedef enum { FAMILY_ODP, FAMILY_GAMMA, FAMILY_TWEEDIE } TriangleFamily;

typedef struct {
    TriangleFamily family;
    double tweedie_power;
    size_t simulations;
    uint64_t seed;
} TriangleModel;

// England and Verrall (2002). The reserve is the chain ladder's; the family, ODP or gamma, is that of the
// process error.
MUST_CHECK bool triangle_bootstrap(const Triangle *triangle, const TriangleModel *model, Arena *arena,
                                   Projection *projection, Error *error);

// Increments on origin and age, with a log link. Standard errors are analytic, so simulations are optional.
MUST_CHECK bool triangle_glm(const Triangle *triangle, const TriangleModel *model, Arena *arena,
                             Projection *projection, Error *error);
