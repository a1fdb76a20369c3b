#include "rbnsd/random.h"

#include <math.h>

// SplitMix64, after Steele, Lea and Flood (2014).
uint64_t random_bits(Random *random)
{
    uint64_t bits = random->state += UINT64_C(0x9e3779b97f4a7c15);
    bits = (bits ^ (bits >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
    bits = (bits ^ (bits >> 27)) * UINT64_C(0x94d049bb133111eb);
    return bits ^ (bits >> 31);
}

Random random_stream(uint64_t seed, uint64_t stream)
{
    Random random = {seed};
    random.state = random_bits(&random) ^ stream;
    return (Random){random_bits(&random)};
}

size_t random_below(Random *random, size_t bound)
{
    return (size_t)(((unsigned __int128)random_bits(random) * bound) >> 64);
}

double random_uniform(Random *random)
{
    return ((double)(random_bits(random) >> 12) + 0.5) * 0x1p-52;
}

double random_normal(Random *random)
{
    double radius = sqrt(2 * random_exponential(random));
    return radius * cos(2 * M_PI * random_uniform(random));
}

double random_exponential(Random *random)
{
    return -log(random_uniform(random));
}

// Marsaglia and Tsang (2000).
double random_gamma(Random *random, double shape)
{
    if (!(shape > 0))
        return 0;
    double boost = shape < 1 ? pow(random_uniform(random), 1 / shape) : 1;
    double d = (shape < 1 ? shape + 1 : shape) - 1.0 / 3;
    for (;;) {
        double x = random_normal(random);
        double root = 1 + x / sqrt(9 * d);
        double v = root * root * root;
        if (v > 0 && log(random_uniform(random)) < x * x / 2 + d - d * v + d * log(v))
            return d * v * boost;
    }
}

// Counts the arrivals of a unit-rate process. Long stretches go in one gamma step, which is kept short enough
// that it all but never overshoots.
int64_t random_poisson(Random *random, double mean)
{
    int64_t count = 0;
    while (mean > 100) {
        double step = floor(mean - 7 * sqrt(mean));
        count += (int64_t)step;
        mean -= random_gamma(random, step);
    }
    double floor = exp(-mean);
    double product = random_uniform(random);
    while (product > floor) {
        product *= random_uniform(random);
        count++;
    }
    return count;
}

void random_shuffle(Random *random, void *items, size_t count, size_t size)
{
    for (; count > 1; count--) {
        char *last = (char *)items + (count - 1) * size;
        char *other = (char *)items + random_below(random, count) * size;
        for (size_t i = 0; i < size; i++) {
            char byte = last[i];
            last[i] = other[i];
            other[i] = byte;
        }
    }
}
