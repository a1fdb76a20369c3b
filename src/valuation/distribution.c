#include "distribution.h"

#include "outcomes.h"
#include "spread.h"

#include <math.h>

enum { LEAST_BAND_ROWS = 200 };
static const double largest_outcome = 1e24;

typedef struct {
    const DistributionInput *input;
    size_t *segments; // of each training claim
    size_t count;     // of simulations
    bool borrowed;

    double *own; // the method's outcomes, a row of segments for each; else those below are set
    Spread spread;
    double *shifts;  // of the bands' levels, a row for each outcome
    double *factors; // of the errors that all claims share, for each outcome
    double systematic_error;
} Simulation;

static Random stream(const Simulation *simulation, Text name)
{
    return random_stream((uint64_t)simulation->input->training->basis->settings->model.seed,
                         text_hash(name, 1));
}

// With mean 1.
static double lognormal(Random *random, double variation)
{
    double variance = log1p(variation * variation);
    return exp(sqrt(variance) * random_normal(random) - variance / 2);
}

// A bootstrap of whole claims, in which the levels follow their equations to first order.
static void resample(Simulation *simulation)
{
    const Spread *spread = &simulation->spread;
    simulation->shifts = NEW(double, simulation->count * spread->band_count);
    simulation->factors = NEW(double, simulation->count);
    Random random = stream(simulation, TEXT("(resampling)"));
    for (size_t i = 0; i < simulation->count; i++) {
        double *shifts = &simulation->shifts[i * spread->band_count];
        for (size_t drawn = 0; drawn < spread->groups; drawn++) {
            const double *influence =
                &spread->influences[random_below(&random, spread->groups) * spread->band_count];
            for (size_t band = 0; band < spread->band_count; band++)
                shifts[band] += influence[band];
        }
        simulation->factors[i] = lognormal(&random, simulation->systematic_error);
    }
}

static double draw_open(Random *random, double reserve, SpreadPart part, double shift)
{
    if (!(part.reserve > 0))
        return reserve;
    double level = exp(asinh(shift / part.reserve)); // 1 + the shift to first order, and never below zero
    return reserve +
           fabs(reserve) * (level * lognormal(random, sqrt(part.process_variance) / part.reserve) - 1);
}

static double draw_closed(Random *random, double reserve, SpreadPart part, double shift, bool can_fall)
{
    double variance = part.process_variance + shift * shift;
    if (can_fall)
        return reserve + shift + sqrt(part.process_variance) * random_normal(random);
    if (!(reserve > 0 && variance > 0))
        return reserve;
    return variance / reserve * random_gamma(random, reserve * reserve / variance);
}

// The whole has a stream of its own, so that its figures are the same under any segments.
static void draw(const Simulation *simulation, size_t row, Text name, const Totals *totals, double *outcomes)
{
    const Spread *spread = &simulation->spread;
    const double *scales = &spread->scales[row * spread->band_count];
    bool can_fall = simulation->input->whole->recovered != 0;
    Random random = stream(simulation, name);
    for (size_t i = 0; i < simulation->count; i++) {
        double shifts[STATUSES] = {0};
        for (size_t band = 0; band < spread->band_count; band++)
            shifts[band_is_closed(&spread->bands, band)] +=
                scales[band] * simulation->shifts[i * spread->band_count + band];
        double open =
            draw_open(&random, money_units(totals->open_reserve), spread->parts[row][false], shifts[false]);
        double closed = draw_closed(&random, money_units(totals->reserve - totals->open_reserve),
                                    spread->parts[row][true], shifts[true], can_fall);
        outcomes[i] = simulation->factors[i] * (open + closed);
    }
}

// A lack of history is an ERROR_INPUT.
static bool simulate_as_usual(Simulation *simulation, Error *error)
{
    const DistributionInput *input = simulation->input;
    simulation->borrowed = strcmp(input->model->method->name, FOLD_METHOD) != 0;
    Folds folds;
    bool fitted = folds_fit(&folds, input->training, error);
    bool measured = fitted && spread_measure(&simulation->spread, input->training, &folds,
                                             age_bands(input->pattern->rows, LEAST_BAND_ROWS),
                                             simulation->segments, input->segments->count);
    folds_free(&folds);
    if (!fitted)
        return false;
    if (!measured)
        return fail_input(error, "the history has too few quarters of open claims and their payments");
    simulation->systematic_error = hypot(simulation->spread.yearly_error * input->yearly_exposure,
                                         input->training->basis->settings->valuation.model_error);
    resample(simulation);
    return true;
}

static bool simulate(Simulation *simulation, Error *error)
{
    const DistributionInput *input = simulation->input;
    const Training *training = input->training;
    if (training->count == 0)
        return fail_input(error, "there are no claims");
    simulation->segments = NEW(size_t, training->count);
    Claim claim = {0};
    for (size_t i = 0; i < training->count; i++) {
        training_open(training, i, &claim);
        simulation->segments[i] = segments_place(input->segments, claim_at(&claim, training->basis->as_of));
    }
    claim_free(&claim);
    if (!input->model->method->simulate)
        return simulate_as_usual(simulation, error);
    simulation->own = NEW(double, simulation->count * input->segments->count);
    if (!input->model->method->simulate(input->model, training, simulation->segments, input->segments->count,
                                        simulation->count, simulation->own, error))
        return false;
    for (size_t i = 0; i < simulation->count * input->segments->count; i++)
        if (!(fabs(simulation->own[i]) < largest_outcome))
            return fail_input(error, "the simulations of %s grow without bound", input->model->method->name);
    return true;
}

static void write_all(const Simulation *simulation, Value *valuation, Value *segment_rows)
{
    const Segments *segments = simulation->input->segments;
    Outcomes part = {NEW(double, simulation->count), simulation->count};
    Outcomes whole = {NEW(double, simulation->count), simulation->count};
    Value *row = segment_rows->first;
    for (size_t s = 0; s < segments->count; s++, row = row->next) {
        for (size_t i = 0; simulation->own && i < part.count; i++)
            whole.at[i] += part.at[i] = simulation->own[i * segments->count + s];
        if (simulation->spread.parts)
            draw(simulation, s, segments->count > 1 ? segments->at[s].name : TEXT(""),
                 &segments->at[s].totals, part.at);
        outcomes_centre(part, segments->at[s].totals.reserve);
        outcomes_describe(part, value_add_map(row, "distribution"));
    }
    if (simulation->spread.parts)
        draw(simulation, segments->count, TEXT(""), simulation->input->whole, whole.at);
    outcomes_centre(whole, simulation->input->whole->reserve);
    Value *map = value_add_map(valuation, "distribution");
    value_add_integer(map, "simulations", (int64_t)simulation->count);
    value_add_string(map, "source", simulation->borrowed ? "borrowed" : "own");
    outcomes_describe(whole, map);
    outcomes_histogram(whole, value_add_list(map, "histogram"));
    free(part.at);
    free(whole.at);
}

bool distribution_write(const DistributionInput *input, Value *valuation, Value *segment_rows,
                        Value *warnings, Error *error)
{
    Simulation simulation = {input, .count = (size_t)input->training->basis->settings->valuation.simulations};
    bool simulated = simulate(&simulation, error);
    if (simulated)
        write_all(&simulation, valuation, segment_rows);
    else if (error->kind == ERROR_INPUT)
        value_add_format(warnings, NULL, "There is no distribution: %s.", error->message);
    if (simulated && simulation.borrowed)
        value_add_format(
            warnings, NULL,
            "The distribution is borrowed: it has the spread of %s around the reserve of %s, and no "
            "allowance for a bias of that method.",
            FOLD_METHOD, input->model->method->name);
    free(simulation.segments);
    free(simulation.own);
    free(simulation.shifts);
    free(simulation.factors);
    spread_free(&simulation.spread);
    return simulated || error->kind == ERROR_INPUT;
}
