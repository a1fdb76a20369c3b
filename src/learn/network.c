#include "rbnsd/network.h"

#include "rbnsd/random.h"

#include <math.h>

enum { WIDTH = 16, BATCH = 128, LEAST_STEPS = 1000 };

// Where each group of parameters starts. Those of one input or unit sit together.
enum {
    CHANCE_BIAS,
    AMOUNT_BIAS,
    CHANCE_HEAD,
    AMOUNT_HEAD = CHANCE_HEAD + WIDTH,
    SECOND_BIAS = AMOUNT_HEAD + WIDTH,
    SECOND = SECOND_BIAS + WIDTH,
    FIRST_BIAS = SECOND + WIDTH * WIDTH,
    FIRST = FIRST_BIAS + WIDTH,
};

typedef struct {
    double first[WIDTH], second[WIDTH];
    double log_odds, log_amount;
} Activity;

static inline void add_scaled(double *restrict to, const double *restrict from, double scale)
{
    for (int i = 0; i < WIDTH; i++)
        to[i] += scale * from[i];
}

static inline double dot(const double *a, const double *b)
{
    double sums[2] = {0};
    for (int i = 0; i < WIDTH; i += 2) {
        sums[0] += a[i] * b[i];
        sums[1] += a[i + 1] * b[i + 1];
    }
    return sums[0] + sums[1];
}

// Softsign: bounded, so that an input far outside the training range cannot give an absurd amount.
static inline void activate(double *units)
{
    for (int i = 0; i < WIDTH; i++)
        units[i] /= 1 + fabs(units[i]);
}

static inline double activation_slope(double activated)
{
    return (1 - fabs(activated)) * (1 - fabs(activated));
}

static void forward(const Network *network, const GlmTerm *terms, size_t count, Activity *activity)
{
    const double *parameters = network->parameters;
    memcpy(activity->first, parameters + FIRST_BIAS, sizeof activity->first);
    for (size_t i = 0; i < count; i++) {
        if (terms[i].column < network->inputs)
            add_scaled(activity->first, parameters + FIRST + terms[i].column * WIDTH, terms[i].value);
    }
    activate(activity->first);
    memcpy(activity->second, parameters + SECOND_BIAS, sizeof activity->second);
    for (size_t unit = 0; unit < WIDTH; unit++)
        add_scaled(activity->second, parameters + SECOND + unit * WIDTH, activity->first[unit]);
    activate(activity->second);
    activity->log_odds = parameters[CHANCE_BIAS] + dot(parameters + CHANCE_HEAD, activity->second);
    activity->log_amount = parameters[AMOUNT_BIAS] + dot(parameters + AMOUNT_HEAD, activity->second);
}

NetworkAnswer network_predict(const Network *network, const GlmTerm *terms, size_t count)
{
    Activity activity;
    forward(network, terms, count, &activity);
    return (NetworkAnswer){1 / (1 + exp(-activity.log_odds)), network->scale * exp(activity.log_amount)};
}

double network_loss(const Network *network, const GlmData *data, size_t row, double outcome, double *gradient)
{
    const GlmRow *at = &data->rows.at[row];
    const GlmTerm *terms = data->terms.at + at->first_term;
    const double *parameters = network->parameters;
    Activity activity;
    forward(network, terms, at->term_count, &activity);
    double odds = exp(activity.log_odds);
    double amount = exp(activity.log_amount);
    double observed = at->response / network->scale;
    double chance_slope = at->weight * (odds / (1 + odds) - outcome);
    double amount_slope = at->weight * (amount - observed);
    gradient[CHANCE_BIAS] += chance_slope;
    gradient[AMOUNT_BIAS] += amount_slope;
    add_scaled(gradient + CHANCE_HEAD, activity.second, chance_slope);
    add_scaled(gradient + AMOUNT_HEAD, activity.second, amount_slope);

    double second[WIDTH], first[WIDTH];
    for (int unit = 0; unit < WIDTH; unit++) {
        second[unit] =
            activation_slope(activity.second[unit]) *
            (chance_slope * parameters[CHANCE_HEAD + unit] + amount_slope * parameters[AMOUNT_HEAD + unit]);
    }
    add_scaled(gradient + SECOND_BIAS, second, 1);
    for (size_t unit = 0; unit < WIDTH; unit++) {
        add_scaled(gradient + SECOND + unit * WIDTH, second, activity.first[unit]);
        first[unit] =
            activation_slope(activity.first[unit]) * dot(parameters + SECOND + unit * WIDTH, second);
    }
    add_scaled(gradient + FIRST_BIAS, first, 1);
    for (size_t i = 0; i < at->term_count; i++)
        add_scaled(gradient + FIRST + terms[i].column * WIDTH, first, terms[i].value);
    return at->weight * (log1p(odds) - outcome * activity.log_odds + amount - observed * activity.log_amount);
}

// Small random weights, and heads that start at the means.
static bool initialise(Network *network, const GlmData *data, const float *outcomes, Random *random)
{
    double total = 0, happened = 0, amount = 0;
    for (size_t r = 0; r < data->rows.count; r++) {
        total += data->rows.at[r].weight;
        happened += data->rows.at[r].weight * outcomes[r];
        amount += data->rows.at[r].weight * data->rows.at[r].response;
    }
    for (size_t i = SECOND; i < network->parameter_count; i++)
        network->parameters[i] = 0.25 * random_normal(random);
    network->parameters[CHANCE_BIAS] = log((happened + 0.5) / (total - happened + 0.5));
    network->scale = amount / total;
    return amount > 0;
}

// Adam, with weight decay, and a rate that falls to zero so that the last steps settle.
static void descend(Network *network, const GlmData *data, const float *outcomes,
                    const NetworkSettings *settings, Random *random)
{
    size_t count = network->parameter_count;
    double *gradient = NEW(double, 3 * count);
    double *mean = gradient + count;
    double *square = mean + count;
    size_t steps = MAX((size_t)settings->epochs * data->rows.count / BATCH, LEAST_STEPS);
    size_t *order = NEW(size_t, data->rows.count);
    for (size_t r = 0; r < data->rows.count; r++)
        order[r] = r;
    for (size_t step = 1, next = 0; step <= steps; step++) {
        for (int i = 0; i < BATCH; i++, next = next + 1 < data->rows.count ? next + 1 : 0) {
            if (next == 0)
                random_shuffle(random, order, data->rows.count, sizeof *order);
            (void)network_loss(network, data, order[next], outcomes[order[next]], gradient);
        }
        double rate = settings->learning_rate * (1 - (double)step / (double)(steps + 1));
        double correction = sqrt(1 - pow(0.999, (double)step)) / (1 - pow(0.9, (double)step));
        for (size_t i = 0; i < count; i++) {
            mean[i] += 0.1 * (gradient[i] - mean[i]);
            square[i] += 0.001 * (gradient[i] * gradient[i] - square[i]);
            double decay = i > AMOUNT_BIAS ? 0.01 * network->parameters[i] : 0;
            network->parameters[i] -= rate * (correction * mean[i] / (sqrt(square[i]) + 1e-8) + decay);
            gradient[i] = 0;
        }
    }
    free(gradient);
    free(order);
}

bool network_fit(const GlmData *data, const float *outcomes, const NetworkSettings *settings, Arena *arena,
                 Network *network, Error *error)
{
    size_t count = FIRST + data->columns * WIDTH;
    *network = (Network){data->columns, ARENA_NEW(arena, double, count), count};
    Random random = random_stream(settings->seed, 0);
    if (!initialise(network, data, outcomes, &random))
        return fail_input(error, "the network has no amounts to learn from");
    descend(network, data, outcomes, settings, &random);
    // Unlike a GLM, a network does not by itself reproduce the total that it was shown.
    double observed = 0, fitted = 0;
    for (size_t r = 0; r < data->rows.count; r++) {
        const GlmRow *row = &data->rows.at[r];
        observed += row->weight * row->response;
        fitted +=
            row->weight * network_predict(network, data->terms.at + row->first_term, row->term_count).amount;
    }
    network->scale *= observed / fitted;
    return (isfinite(network->scale) && network->scale > 0) ||
           fail_input(error, "the network does not converge: lower its learning rate");
}

void network_archive(Archive *archive, Network *network)
{
    archive_reals(archive, &network->parameters, &network->parameter_count);
    archive_real(archive, &network->scale);
    if (!archive_is_loading(archive))
        return;
    archive->damaged |= network->parameter_count < FIRST;
    network->inputs = archive->damaged ? 0 : (network->parameter_count - FIRST) / WIDTH;
}
