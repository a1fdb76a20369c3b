#include "outcomes.h"

#include <math.h>

enum { BINS = 30 };

static const struct {
    const char *name;
    double level;
} levels[] = {{"0.05", 0.05}, {"0.5", 0.5}, {"0.75", 0.75}, {"0.95", 0.95}, {"0.99", 0.99}, {"0.995", 0.995}};

static double mean_of(Outcomes outcomes)
{
    double offsets = 0; // from the first, which keeps the cents of large sums
    for (size_t i = 0; i < outcomes.count; i++)
        offsets += outcomes.at[i] - outcomes.at[0];
    return outcomes.at[0] + offsets / (double)outcomes.count;
}

void outcomes_centre(Outcomes outcomes, Money reserve)
{
    double target = money_units(reserve);
    double mean = mean_of(outcomes);
    bool keep_positive = target > 0 && mean > 0;
    for (size_t i = 0; i < outcomes.count; i++)
        keep_positive &= outcomes.at[i] >= 0;
    for (size_t i = 0; i < outcomes.count; i++)
        outcomes.at[i] = keep_positive ? outcomes.at[i] / mean * target : outcomes.at[i] - mean + target;
}

static int ascending(const void *a, const void *b)
{
    return COMPARE(*(const double *)a, *(const double *)b);
}

static double quantile(Outcomes sorted, double level)
{
    double place = level * (double)(sorted.count - 1);
    size_t below = (size_t)place;
    double next = sorted.at[MIN(below + 1, sorted.count - 1)];
    return sorted.at[below] + (place - (double)below) * (next - sorted.at[below]);
}

// The mean of the worst outcomes, of which the least may count in part.
static double tail_value(Outcomes sorted, double level)
{
    double tail = (1 - level) * (double)sorted.count;
    double sum = 0;
    for (size_t i = 0; (double)i < tail; i++)
        sum += fmin(1, tail - (double)i) * sorted.at[sorted.count - 1 - i];
    return sum / tail;
}

void outcomes_describe(Outcomes outcomes, Value *map)
{
    SORT(outcomes.at, outcomes.count, ascending);
    double mean = mean_of(outcomes);
    double squares = 0;
    for (size_t i = 0; i < outcomes.count; i++)
        squares += (outcomes.at[i] - mean) * (outcomes.at[i] - mean);
    value_add_money(map, "mean", money_round(mean));
    value_add_money(map, "sd", money_round(sqrt(squares / (double)MAX(1, outcomes.count - 1))));
    Value *quantiles = value_add_map(map, "quantiles");
    Value *tails = value_add_map(map, "tvar");
    for (size_t i = 0; i < COUNT_OF(levels); i++) {
        value_add_money(quantiles, levels[i].name, money_round(quantile(outcomes, levels[i].level)));
        value_add_money(tails, levels[i].name, money_round(tail_value(outcomes, levels[i].level)));
    }
}

void outcomes_histogram(Outcomes sorted, Value *rows)
{
    double lowest = sorted.at[0];
    double width = (sorted.at[sorted.count - 1] - lowest) / BINS;
    int bins = width >= 0.01 ? BINS : 1;
    size_t next = 0;
    for (int bin = 1; bin <= bins; bin++) {
        size_t first = next;
        double end = bin == bins ? sorted.at[sorted.count - 1] : lowest + bin * width;
        while (next < sorted.count && sorted.at[next] <= end)
            next++;
        Value *row = value_add_map(rows, NULL);
        value_add_money(row, "from", money_round(lowest + (bin - 1) * width));
        value_add_money(row, "to", money_round(end));
        value_add_real(row, "share", (double)(next - first) / (double)sorted.count);
    }
}
