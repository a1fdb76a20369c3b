#include "measure.h"

#include <math.h>

enum { LEAST_EARLIER_QUARTERS = 4, LEAST_ROWS = 10 };

// The latest quarter first.
typedef struct {
    double values[MEASURED_QUARTERS], variances[MEASURED_QUARTERS];
    int count;
} Run;

void moments_add(Moments *moments, double weight, double value)
{
    moments->rows++;
    moments->weight += weight;
    moments->squared_weight += weight * weight;
    moments->sum += weight * value;
    moments->squares += weight * value * value;
}

Moments measure_earlier(const Measure *measure)
{
    Moments all = {0};
    for (const Moments *one = measure->quarters + 1; one < measure->quarters + MEASURED_QUARTERS; one++)
        all = (Moments){all.rows + one->rows, all.weight + one->weight,
                        all.squared_weight + one->squared_weight, all.sum + one->sum,
                        all.squares + one->squares};
    return all;
}

static double earlier_mean(const double *values, int count)
{
    double sum = 0;
    for (int i = 1; i < count; i++)
        sum += values[i];
    return sum / (count - 1);
}

// Seasons and trends make quarters differ by more than their claims explain, and that too counts as chance.
// A few quarters show it poorly, so only a clear excess is taken.
static Comparison compare_with_all(const Run *run)
{
    static const double ordinary_excess = 1.5;
    int earlier = run->count - 1;
    if (earlier < LEAST_EARLIER_QUARTERS)
        return (Comparison){NAN, NAN, NAN};
    double usual = earlier_mean(run->values, run->count);
    double within = earlier_mean(run->variances, run->count);
    double between = 0;
    for (int i = 1; i < run->count; i++)
        between += pow(run->values[i] - usual, 2) / (earlier - 1);
    double excess = fmax(0, between - ordinary_excess * within);
    return (Comparison){run->values[0], usual,
                        sqrt(run->variances[0] + excess + (within + excess) / earlier)};
}

// With one earlier quarter left out, and in the place of the latest if it is to be judged.
static Run without(Run run, int quarter, bool judged)
{
    if (judged) {
        run.values[0] = run.values[quarter];
        run.variances[0] = run.variances[quarter];
    }
    run.count--;
    run.values[quarter] = run.values[run.count];
    run.variances[quarter] = run.variances[run.count];
    return run;
}

// One past catastrophe must not make the next look usual. A season comes round again, and so stays in.
static Comparison compare(const Run *run)
{
    double worst_sigmas = 4;
    Run kept = *run;
    for (int quarter = 1; quarter < run->count; quarter++) {
        Run others = without(*run, quarter, true);
        Comparison one = compare_with_all(&others);
        if (fabs(one.actual - one.usual) > worst_sigmas * one.sd) {
            worst_sigmas = fabs(one.actual - one.usual) / one.sd;
            kept = without(*run, quarter, false);
        }
    }
    return compare_with_all(&kept);
}

static double squared_deviations(Moments moments)
{
    return moments.weight > 0 ? fmax(0, moments.squares - moments.sum * moments.sum / moments.weight) : 0;
}

Comparison measure_compare_means(const Measure *measure, int quarters)
{
    Moments latest = measure->quarters[0];
    Moments earlier = measure_earlier(measure);
    Run run = {0};
    if (latest.rows < LEAST_ROWS || earlier.rows < LEAST_ROWS)
        return compare(&run);
    double usual_variance = squared_deviations(earlier) / earlier.weight;
    // One huge claim widens its own quarter's range, so that it does not pass for a trend.
    double latest_variance = fmax(usual_variance, squared_deviations(latest) / latest.weight);
    for (int quarter = 0; quarter < quarters; quarter++) {
        Moments one = measure->quarters[quarter];
        if (one.rows < LEAST_ROWS)
            continue;
        run.values[run.count] = one.sum / one.weight;
        run.variances[run.count++] =
            (quarter ? usual_variance : latest_variance) * one.squared_weight / (one.weight * one.weight);
    }
    return compare(&run);
}

Comparison measure_compare_counts(const Measure *measure, int quarters)
{
    Run run = {.count = quarters};
    for (int quarter = 0; quarter < quarters; quarter++) {
        run.values[quarter] = measure->quarters[quarter].weight;
        run.variances[quarter] = fmax(1, measure->quarters[quarter].squared_weight);
    }
    if (quarters > 1)
        run.variances[0] = earlier_mean(run.variances, quarters);
    return compare(&run);
}

// The sd is stretched as the gap is, so that the two keep their ratio.
Comparison comparison_exponential(Comparison logarithms)
{
    double gap = logarithms.actual - logarithms.usual;
    double usual = exp(logarithms.usual);
    return (Comparison){exp(logarithms.actual), usual,
                        logarithms.sd * usual * (gap != 0 ? expm1(gap) / gap : 1)};
}

// Five digits say all that the figure can, and keep the message short.
static double shortened(double value)
{
    if (value == 0 || !isfinite(value))
        return value;
    double scale = pow(10, fmax(0, 4 - floor(log10(fabs(value)))));
    return round(value * scale) / scale;
}

void comparison_write(Comparison comparison, Value *map)
{
    value_add_real(map, "actual", shortened(comparison.actual));
    value_add_real(map, "usual", shortened(comparison.usual));
    value_add_real(map, "sd", shortened(comparison.sd));
}

Comparison comparison_read(const Value *map)
{
    return (Comparison){value_real(value_get(map, "actual")), value_real(value_get(map, "usual")),
                        value_real(value_get(map, "sd"))};
}
