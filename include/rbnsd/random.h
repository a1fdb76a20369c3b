// Seeded random numbers that are the same on every machine.
#pragma once

#include <stddef.h>
#include <stdint.h>

typedef struct {
    uint64_t state;
} Random;

// Streams of one seed are independent. Derive `stream` from an id, never from an order of arrival.
Random random_stream(uint64_t seed, uint64_t stream);
uint64_t random_bits(Random *random);
size_t random_below(Random *random, size_t bound);
double random_uniform(Random *random); // in (0, 1)
double random_normal(Random *random);
double random_exponential(Random *random);         // with mean 1
double random_gamma(Random *random, double shape); // with scale 1
int64_t random_poisson(Random *random, double mean);
void random_shuffle(Random *random, void *items, size_t count, size_t size);
