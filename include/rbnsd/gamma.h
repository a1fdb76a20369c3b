// The gamma distribution with scale 1, and its kin.
#pragma once

double gamma_tail(double shape, double x); // the chance of more than x
double gamma_quantile(double shape, double level);

static inline double chi_squared_tail(double degrees, double statistic)
{
    return gamma_tail(degrees / 2, statistic / 2);
}
