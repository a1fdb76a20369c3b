// Development past the last age. The excess of a factor over 1, its standard error and its sigma are each
// taken to decay exponentially with age.
#include "projection.h"

#include <math.h>

enum { TAIL_AGES = 100 };

typedef struct {
    double intercept, slope; // NaN with fewer than two points
} Decay;

// The least-squares line of log(value - base) on age, over the values above the base.
static Decay fit_decay(const double *values, size_t count, double base)
{
    double points = 0;
    double ages = 0;
    double squares = 0;
    double logs = 0;
    double products = 0;
    for (size_t i = 0; i < count; i++) {
        if (!(values[i] - base > 1e-12))
            continue;
        double age = (double)i;
        points++;
        ages += age;
        squares += age * age;
        logs += log(values[i] - base);
        products += age * log(values[i] - base);
    }
    if (points < 2)
        return (Decay){NAN, NAN};
    double slope = (points * products - ages * logs) / (points * squares - ages * ages);
    return (Decay){(logs - slope * ages) / points, slope};
}

static double decay_at(Decay decay, double age)
{
    return exp(decay.intercept + decay.slope * age);
}

// The value at the age where a single factor would be as large as the tail, or else that of the last age.
static double value_for_tail(const double *values, size_t steps, double tail_age)
{
    double value = decay_at(fit_decay(values, steps, 0), tail_age);
    return isfinite(value) ? value : values[steps - 1];
}

bool tail_attach(const Triangle *triangle, const Tail *tail, Projection *projection, Error *error)
{
    size_t steps = triangle->ages - 1;
    Decay decay = fit_decay(projection->factors, steps, 1);
    double factor = tail->fitted ? 1 : tail->factor;
    if (tail->fitted && !(decay.slope < 0))
        return fail_input(error,
                          "no tail can be fitted, as the factors do not fall towards 1; give a factor");
    for (size_t age = steps; tail->fitted && age < steps + TAIL_AGES; age++)
        factor *= 1 + decay_at(decay, (double)age);
    if (tail->fitted && factor > 2)
        return fail_input(error, "the factors fall so slowly that the fitted tail is %.3g; give a factor",
                          factor);

    projection->factors[steps] = factor;
    double tail_age = factor > 1 && decay.slope < 0 ? (log(factor - 1) - decay.intercept) / decay.slope : NAN;
    if (factor != 1) {
        tail_age = tail_age < 0 ? 0 : tail_age;
        projection->factor_ses[steps] = value_for_tail(projection->factor_ses, steps, tail_age);
        projection->sigmas[steps] = value_for_tail(projection->sigmas, steps, tail_age);
    }
    if (!isnan(tail->se))
        projection->factor_ses[steps] = tail->se;
    if (!isnan(tail->sigma))
        projection->sigmas[steps] = tail->sigma;
    return true;
}
