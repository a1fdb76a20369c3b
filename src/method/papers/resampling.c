#include "resampling.h"

#include "rbnsd/parallel.h"

#include <math.h>

enum { STREAM_SPLIT = 100, STREAM_DRAWS, STREAM_RESAMPLES };

typedef struct {
    const Simulation *simulation;
    bool split;
    ResampleUser *use;
    void *context;
} Resampling;

static bool held_out(const Model *model, const SampleClaim *claim)
{
    Random random = random_stream(seed_of(model), text_hash(claim->id, STREAM_SPLIT));
    return random_uniform(&random) < 0.3;
}

static bool fit_resample(void *context, size_t index, Error *error)
{
    const Resampling *resampling = context;
    const Model *model = resampling->simulation->model;
    const Training *original = resampling->simulation->training;
    Training training = *original;
    training.claims = NEW(SampleClaim, original->count);
    training.count = 0;
    for (size_t i = 0; i < original->count; i++) {
        SampleClaim claim = original->claims[i];
        Random random = random_stream(seed_of(model), text_hash(claim.id, STREAM_RESAMPLES + index));
        claim.weight *= (double)random_poisson(&random, 1);
        if (claim.weight > 0 && !(resampling->split && held_out(model, &claim)))
            training.claims[training.count++] = claim;
    }
    Model refitted = *model;
    refitted.arena = (Arena){0};
    refitted.summary = value_new(&refitted.arena, VALUE_MAP);
    refitted.warnings = value_new(&refitted.arena, VALUE_LIST);
    bool done =
        model->method->fit(&refitted, &training, error) || fail_at(error, "a bootstrap sample of the claims");
    if (done)
        resampling->use(resampling->context, &refitted, index);
    arena_free(&refitted.arena);
    free(training.claims);
    return done;
}

bool resamples_fit(const Simulation *simulation, size_t count, bool split, ResampleUser *use, void *context,
                   Error *error)
{
    Resampling resampling = {simulation, split, use, context};
    return parallel_run(simulation->training->basis->settings->model.threads, count, fit_resample,
                        &resampling, error);
}

typedef struct {
    const Simulation *simulation;
    bool split;
    double power;
    double *reserves;  // at [resample * segment_count + segment]
    double *variances; // likewise, for a dispersion of 1
} Replicates;

// Out of sample, each segment's held-out claims stand for all of it. One that has none is scored whole.
static void score_resample(void *context, const Model *refitted, size_t index)
{
    const Replicates *replicates = context;
    const Simulation *simulation = replicates->simulation;
    const Training *training = simulation->training;
    struct {
        double all, held_out;
    } *weights = memory_new(simulation->segment_count, sizeof *weights);
    for (size_t i = 0; replicates->split && i < training->count; i++) {
        weights[simulation->segments[i]].all += training->claims[i].weight;
        weights[simulation->segments[i]].held_out +=
            held_out(refitted, &training->claims[i]) * training->claims[i].weight;
    }
    Claim claim = {0};
    for (size_t i = 0; i < training->count; i++) {
        size_t segment = simulation->segments[i];
        double weight = training->claims[i].weight;
        if (weights[segment].held_out > 0)
            weight *=
                held_out(refitted, &training->claims[i]) * weights[segment].all / weights[segment].held_out;
        if (weight == 0)
            continue;
        training_open(training, i, &claim);
        double reserve = money_units(model_reserve(refitted, claim_at(&claim, training->basis->as_of)));
        replicates->reserves[index * simulation->segment_count + segment] += weight * reserve;
        replicates->variances[index * simulation->segment_count + segment] +=
            weight * copysign(pow(fabs(reserve), replicates->power), reserve);
    }
    claim_free(&claim);
    free(weights);
}

// A smoothed bootstrap, for more draws than there are fits: one replicate, blurred by a normal mix of all of
// them. The mean and the covariances stay those of the replicates.
static void draw_estimates(const Replicates *replicates, size_t count, Random *random, size_t chosen,
                           double *totals)
{
    size_t segments = replicates->simulation->segment_count;
    double blur = pow((double)count, -0.2);
    double *shares = NEW(double, count);
    double sum = 0;
    for (size_t r = 0; r < count; r++) {
        shares[r] =
            (r == chosen ? sqrt(1 - blur * blur) : 0) + blur * random_normal(random) / sqrt((double)count);
        shares[r] *= sqrt((double)count / (double)(count - 1));
        sum += shares[r];
    }
    memset(totals, 0, segments * sizeof *totals);
    for (size_t r = 0; r < count; r++) {
        for (size_t s = 0; s < segments; s++)
            totals[s] += (shares[r] + (1 - sum) / (double)count) * replicates->reserves[r * segments + s];
    }
    free(shares);
}

bool resampled_reserves(const Simulation *simulation, double dispersion, double power, Error *error)
{
    const PaperSettings *papers = paper_settings_of(simulation->model);
    size_t count = (size_t)papers->refits;
    size_t segments = simulation->segment_count;
    Replicates replicates = {simulation, papers->split == SPLIT_OUT_OF_SAMPLE, power,
                             NEW(double, (count * segments)), NEW(double, (count * segments))};
    bool done = resamples_fit(simulation, count, replicates.split, score_resample, &replicates, error);
    Random random = random_stream(seed_of(simulation->model), STREAM_DRAWS);
    for (size_t draw = 0; done && draw < simulation->simulations; draw++) {
        double *totals = simulation->totals + draw * segments;
        draw_estimates(&replicates, count, &random, draw % count, totals);
        for (size_t s = 0; papers->process_error && s < segments; s++) {
            double variance = dispersion * fabs(replicates.variances[draw % count * segments + s]);
            if (variance > 0 && totals[s] != 0)
                totals[s] = variance / totals[s] * random_gamma(&random, totals[s] * totals[s] / variance);
        }
    }
    free(replicates.reserves);
    free(replicates.variances);
    return done;
}
