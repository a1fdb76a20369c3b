#include "rbnsd/gamma.h"

#include <math.h>

enum { MAX_TERMS = 100000 };

double gamma_tail(double shape, double x)
{
    if (x <= 0)
        return 1;
    int sign = 0;
    double front = exp(shape * log(x) - x - lgamma_r(shape, &sign));
    if (x < shape + 1) {
        double term = 1 / shape;
        double sum = term;
        for (int n = 1; n < MAX_TERMS && term > 1e-16 * sum; n++) {
            term *= x / (shape + n);
            sum += term;
        }
        return fmax(1 - front * sum, 0);
    }
    // Legendre's continued fraction, from a depth at which it has settled.
    double rest = 0;
    for (int n = (int)fmin(100 + 10 * sqrt(shape), MAX_TERMS); n > 0; n--)
        rest = n * (shape - n) / (x + 2 * n + 1 - shape + rest);
    return front / (x + 1 - shape + rest);
}

// Bisection on the logarithm, since a small shape puts most quantiles very near zero.
double gamma_quantile(double shape, double level)
{
    double low = -40;
    double high = log(shape + 10 * sqrt(shape) + 40);
    while (high - low > 1e-7) {
        double middle = (low + high) / 2;
        if (gamma_tail(shape, exp(middle)) > 1 - level)
            low = middle;
        else
            high = middle;
    }
    return exp(high);
}
