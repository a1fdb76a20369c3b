#include "glm_family.h"

#include <math.h>

double glm_mean(GlmFamily family, double linear)
{
    switch (family) {
    case GLM_GAUSSIAN:
        return linear;
    case GLM_LOGIT:
        return 1 / (1 + exp(-linear));
    case GLM_CLOGLOG:
        return -expm1(-exp(linear));
    default:
        return exp(linear);
    }
}

static GlmPoint logit_point(double y, double linear)
{
    double odds = exp(-fabs(linear)); // of the less likely outcome
    double mean = (linear > 0 ? 1 : odds) / (1 + odds);
    double variance = odds / ((1 + odds) * (1 + odds));
    return (GlmPoint){2 * (log(1 + odds) + MAX(linear, 0) - y * linear), y - mean, variance, variance};
}

static GlmPoint cloglog_point(double y, double linear)
{
    double hazard = exp(MIN(MAX(linear, -300), 6));
    double mean = -expm1(-hazard);
    double survival = hazard < 1 ? 1 - mean : exp(-hazard);
    double ratio = hazard / mean;
    double curvature = y * ratio * survival * (ratio - 1) + (1 - y) * hazard;
    return (GlmPoint){2 * ((1 - y) * hazard - (y > 0 ? y * log(mean) : 0)),
                      y * ratio * survival - (1 - y) * hazard, ratio * hazard * survival, curvature};
}

static GlmPoint tweedie_point(double power, double y, double linear)
{
    double observed = y > 0 ? y * exp((1 - power) * linear) : 0;
    double expected = exp((2 - power) * linear);
    return (GlmPoint){2 * (observed / (power - 1) + expected / (2 - power)), observed - expected, expected,
                      (power - 1) * observed + (2 - power) * expected};
}

GlmPoint glm_point(const GlmSettings *settings, double y, double linear)
{
    switch (settings->family) {
    case GLM_GAUSSIAN:
        return (GlmPoint){(y - linear) * (y - linear), y - linear, 1, 1};
    case GLM_LOGIT:
        return logit_point(y, linear);
    case GLM_CLOGLOG:
        return cloglog_point(y, linear);
    case GLM_GAMMA: {
        double ratio = y * exp(-linear);
        return (GlmPoint){2 * (ratio + linear), ratio - 1, 1, ratio};
    }
    case GLM_TWEEDIE:
        return tweedie_point(settings->tweedie_power, y, linear);
    default: {
        double mean = exp(linear);
        return (GlmPoint){2 * (mean - y * linear), y - mean, mean, mean};
    }
    }
}

double glm_loss(const GlmSettings *settings, double response, double linear)
{
    return glm_point(settings, response, linear).loss;
}

double glm_score(const GlmSettings *settings, double response, double linear)
{
    return glm_point(settings, response, linear).score;
}

static double times_its_log(double x)
{
    return x == 0 ? 0 : x * log(fabs(x));
}

double glm_best_loss(const GlmSettings *settings, double y)
{
    switch (settings->family) {
    case GLM_GAUSSIAN:
        return 0;
    case GLM_LOGIT:
    case GLM_CLOGLOG:
        return -2 * (times_its_log(y) + times_its_log(1 - y));
    case GLM_POISSON:
    case GLM_QUASI_POISSON:
        return 2 * (y - times_its_log(y));
    default:
        return y > 0 ? glm_point(settings, y, log(y)).loss : 0;
    }
}

double glm_first_guess(GlmFamily family, double y, double mean_size)
{
    double share = (y + 0.5) / 2;
    switch (family) {
    case GLM_GAUSSIAN:
        return y;
    case GLM_LOGIT:
        return log(share / (1 - share));
    case GLM_CLOGLOG:
        return log(-log(1 - share));
    default:
        return log((MAX(y, 0) + MAX(mean_size, 1e-10)) / 2);
    }
}

bool glm_check_response(GlmFamily family, double y, Error *error)
{
    if (!isfinite(y))
        return fail_input(error, "a response is not a finite number");
    if ((family == GLM_LOGIT || family == GLM_CLOGLOG) && (y < 0 || y > 1))
        return fail_input(error, "a binomial GLM needs responses from 0 to 1, not %g", y);
    if ((family == GLM_POISSON || family == GLM_TWEEDIE) && y < 0)
        return fail_input(error, "a Poisson or Tweedie GLM needs responses of 0 or more, not %g", y);
    if (family == GLM_GAMMA && y <= 0)
        return fail_input(error, "a gamma GLM needs responses above 0, not %g", y);
    return true;
}
