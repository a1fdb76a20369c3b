// Pigeon and Cossette's M1 and M2, after Lopez, Milhaud and Thérond: pruned trees on the closed claims, each
// weighted by the inverse of the Kaplan-Meier chance that a claim of its duration would have been seen to
// close. The paper grows two trees for each open claim. Here they are grown on a grid of ages and amounts
// paid.
#include "completion.h"

#include "rbnsd/cart.h"
#include "rbnsd/parallel.h"
#include "rbnsd/survival.h"

#include <math.h>

enum { GRID = 8 };

// What is known of a quantity, cost or duration, beyond one point of the grid.
typedef struct {
    Ensemble chance;  // of getting there
    Ensemble partial; // the quantity if so, and else zero
    double mean;      // of all the claims that get there; NaN if none does
} Beyond;

typedef struct {
    bool by_duration; // M2
    Picks picks;      // the first is the duration, which only `cost` reads
    double *ages, *amounts;
    size_t age_count, amount_count;
    Beyond *grid; // at [age * amount_count + amount]
    size_t grid_count;
    Ensemble cost;
} Censored;

typedef struct {
    double duration, paid, weight; // as far as they have been seen
    size_t claim;
    bool closed;
} Observation;

typedef struct {
    Model *model;
    Examples closed; // labelled with their cost
    float *durations;
    CartData *data;
    CartSettings settings;
    Arena *arenas;
} Fitting;

static double age_of(const Position *position, Day day)
{
    return MAX(day - position_accident_day(position), 0);
}

static Observation *observe(const Model *model, const Training *training)
{
    Observation *observations = NEW(Observation, training->count);
    Claim claim = {0};
    for (size_t i = 0; i < training->count; i++) {
        training_open(training, i, &claim);
        const Position *position = claim_at(&claim, model->basis->as_of);
        float row[MAX_COVARIATES];
        covariates_read(model, position, 4, row);
        observations[i] =
            (Observation){age_of(position, position->closed ? position->status_day : position->day),
                          row[NET_PAID], training->claims[i].weight, i, position->closed};
    }
    claim_free(&claim);
    return observations;
}

// Replaces each closed claim's weight by its Kaplan-Meier weight.
static void weigh(Observation *observations, size_t count)
{
    Arena arena = {0};
    Spell *spells = ARENA_NEW(&arena, Spell, count);
    for (size_t i = 0; i < count; i++)
        spells[i] = (Spell){observations[i].duration, observations[i].weight, !observations[i].closed};
    SurvivalCurve uncensored = survival_fit(spells, count, &arena);
    for (size_t i = 0; i < count; i++)
        observations[i].weight /=
            observations[i].closed ? survival_until(&uncensored, observations[i].duration) : 1;
    arena_free(&arena);
}

// Many trees are grown on these rows, so they are bounded, by a systematic sample that favours the rare long
// and large claims.
static void gather_closed(Fitting *fitting, const Training *training, const Observation *observations,
                          size_t most_rows)
{
    const Censored *censored = fitting->model->state;
    double weight = 0, duration = 0, paid = 0;
    for (const Observation *at = observations; at < observations + training->count; at++) {
        weight += at->closed * at->weight;
        duration += at->closed * at->weight * at->duration;
        paid += at->closed * at->weight * fabs(at->paid);
    }
    double due = 0.5;
    Claim claim = {0};
    for (const Observation *at = observations; at < observations + training->count; at++) {
        double share =
            at->weight * (1 / weight + at->duration / fmax(duration, 1) + fabs(at->paid) / fmax(paid, 1)) / 3;
        double chance = training->count <= most_rows ? 1 : fmin(1, share * (double)most_rows);
        due += at->closed * chance;
        if (due < 1)
            continue;
        due--;
        training_open(training, at->claim, &claim);
        float row[MAX_COVARIATES];
        covariates_read(fitting->model, claim_at(&claim, fitting->model->basis->as_of), 4, row);
        row[DURATION] = (float)at->duration;
        picks_apply(censored->picks, row, examples_add(&fitting->closed, at->paid, at->weight / chance));
    }
    claim_free(&claim);
}

// Zero, then quantiles of the open claims, closer together towards the top where the money is.
static double *place_grid(const Observation *observations, size_t count, bool of_amounts, Arena *arena,
                          size_t *size)
{
    static const double levels[GRID - 1] = {0.25, 0.5, 0.7, 0.85, 0.93, 0.98, 0.995};
    double *values = NEW(double, count);
    size_t open = 0;
    for (size_t i = 0; i < count; i++) {
        if (!observations[i].closed)
            values[open++] = of_amounts ? observations[i].paid : observations[i].duration;
    }
    SORT(values, open, smallest_first);
    double *points = ARENA_NEW(arena, double, GRID);
    *size = 1;
    for (size_t i = 0; open && i < COUNT_OF(levels); i++) {
        double point = values[(size_t)(levels[i] * (double)open)];
        if (point > points[*size - 1])
            points[(*size)++] = point;
    }
    free(values);
    return points;
}

static bool fit_point(void *context, size_t index, Error *error)
{
    (void)error;
    const Fitting *fitting = context;
    const Censored *censored = fitting->model->state;
    const Examples *closed = &fitting->closed;
    double age = censored->ages[index / censored->amount_count];
    double amount =
        index % censored->amount_count ? censored->amounts[index % censored->amount_count] : -INFINITY;
    float *reached = NEW(float, 2 * closed->features.rows);
    float *partial = reached + closed->features.rows;
    double weight = 0, sum = 0;
    for (size_t i = 0; i < closed->features.rows; i++) {
        reached[i] = fitting->durations[i] > age && closed->labels[i] > amount;
        partial[i] = reached[i] * (censored->by_duration ? fitting->durations[i] : closed->labels[i]);
        weight += (double)closed->weights[i] * reached[i];
        sum += (double)closed->weights[i] * partial[i];
    }
    Beyond *beyond = &censored->grid[index];
    beyond->mean = weight > 0 ? sum / weight : NAN;
    cart_fit(fitting->data, reached, &fitting->settings, &fitting->arenas[index], &beyond->chance);
    cart_fit(fitting->data, partial, &fitting->settings, &fitting->arenas[index], &beyond->partial);
    free(reached);
    return true;
}

static bool grow_trees(Fitting *fitting, Error *error)
{
    Model *model = fitting->model;
    Censored *censored = model->state;
    Examples *closed = &fitting->closed;
    Arena scratch = {0};
    if (censored->by_duration) {
        cart_fit(cart_data_new(&closed->features, closed->weights, &scratch), closed->labels,
                 &fitting->settings, &model->arena, &censored->cost);
    }
    fitting->durations = ARENA_NEW(&scratch, float, closed->features.rows);
    for (size_t i = 0; i < closed->features.rows; i++) {
        fitting->durations[i] = matrix_row(&closed->features, i)[0];
        matrix_row(&closed->features, i)[0] = 0;
    }
    fitting->data = cart_data_new(&closed->features, closed->weights, &scratch);
    fitting->arenas = ARENA_NEW(&scratch, Arena, censored->grid_count);
    bool done =
        parallel_run(model->basis->settings->model.threads, censored->grid_count, fit_point, fitting, error);
    for (size_t i = 0; i < censored->grid_count; i++) {
        ensemble_move(&censored->grid[i].chance, &model->arena);
        ensemble_move(&censored->grid[i].partial, &model->arena);
        arena_free(&fitting->arenas[i]);
    }
    arena_free(&scratch);
    return done;
}

static bool fit(Model *model, const Training *training, bool by_duration, Error *error)
{
    // Only what is known from the start: the others would give the outcome away.
    static const Covariate covariates[] = {DURATION, REPORT_DELAY, FIRST_ESTIMATE};
    const PaperSettings *papers = paper_settings_of(model);
    Censored *censored = model->state = ARENA_NEW(&model->arena, Censored, 1);
    *censored = (Censored){by_duration, picks_with_attributes(model, covariates, COUNT_OF(covariates))};
    Observation *observations = observe(model, training);
    weigh(observations, training->count);
    censored->ages = place_grid(observations, training->count, false, &model->arena, &censored->age_count);
    censored->amounts = place_grid(observations, by_duration ? 0 : training->count, true, &model->arena,
                                   &censored->amount_count);
    censored->grid_count = censored->age_count * censored->amount_count;
    censored->grid = ARENA_NEW(&model->arena, Beyond, censored->grid_count);

    Fitting fitting = {model,
                       {.features.columns = censored->picks.count},
                       .settings = {papers->leaf_rows, .folds = papers->folds, .seed = seed_of(model)}};
    gather_closed(&fitting, training, observations, (size_t)papers->rows / (by_duration ? 2 : 8));
    bool done = check_closed_claim_count(fitting.closed.features.rows, error) &&
                grow_trees(&fitting, error) && check_reserves(model, training, true, error);
    examples_free(&fitting.closed);
    free(observations);
    check_assumptions(model, training, 4, ASSUMES_NO_TAIL | ASSUMES_CLOSED_STAY_CLOSED | ASSUMES_FLAT_PRICES);
    return done;
}

// How far the quantity is expected to go past a point of the grid. Where no closed claim got that far, the
// nearest point that some did reach answers.
static double expected_excess(const Censored *censored, size_t age, size_t amount, const float *row)
{
    const Beyond *beyond = &censored->grid[age * censored->amount_count + amount];
    if (isnan(beyond->mean))
        return age + amount == 0 ? 0
                                 : expected_excess(censored, age - (amount == 0), amount - (amount > 0), row);
    double chance = ensemble_sum(&beyond->chance, row, 0);
    double mean = chance > 0 ? ensemble_sum(&beyond->partial, row, 0) / chance : beyond->mean;
    return fmax(mean - (censored->by_duration ? censored->ages[age] : censored->amounts[amount]), 0);
}

// A place on a grid, as a point and the share of the way to the next.
static size_t locate(const double *points, size_t count, double value, double *share)
{
    size_t below = 0;
    while (below + 1 < count && points[below + 1] <= value)
        below++;
    *share = below + 1 < count ? fmax(value - points[below], 0) / (points[below + 1] - points[below]) : 0;
    return below;
}

static double reserve(const Model *model, const Position *position)
{
    const Censored *censored = model->state;
    if (position->closed)
        return 0;
    float row[MAX_COVARIATES], picked[MAX_COVARIATES];
    covariates_read(model, position, 4, row);
    picks_apply(censored->picks, row, picked);
    double older = 0, larger = 0;
    size_t age = locate(censored->ages, censored->age_count, age_of(position, position->day), &older);
    size_t amount = locate(censored->amounts, censored->amount_count, row[NET_PAID], &larger);
    double excess = 0;
    for (size_t corner = 0; corner < 4; corner++) {
        double share = (corner / 2 ? older : 1 - older) * (corner % 2 ? larger : 1 - larger);
        excess +=
            share > 0 ? share * expected_excess(censored, age + corner / 2, amount + corner % 2, picked) : 0;
    }
    if (!censored->by_duration)
        return excess;
    picked[0] = (float)(age_of(position, position->day) + excess);
    return (double)ensemble_sum(&censored->cost, picked, 0) - row[NET_PAID];
}

static void archive(Archive *archive, Model *model)
{
    Censored *censored = state_to_archive(archive, model, sizeof *censored);
    archive_bool(archive, &censored->by_duration);
    picks_archive(archive, model, &censored->picks);
    archive_reals(archive, &censored->ages, &censored->age_count);
    archive_reals(archive, &censored->amounts, &censored->amount_count);
    ARCHIVE_ARRAY(archive, censored->grid, censored->grid_count);
    for (size_t i = 0; i < censored->grid_count; i++) {
        ensemble_archive(archive, &censored->grid[i].chance);
        ensemble_archive(archive, &censored->grid[i].partial);
        archive_real(archive, &censored->grid[i].mean);
    }
    ensemble_archive(archive, &censored->cost);
    archive->damaged |=
        censored->grid_count == 0 || censored->grid_count != censored->age_count * censored->amount_count;
}

static bool fit_ipcw(Model *model, const Training *training, Error *error)
{
    return fit(model, training, false, error);
}

static bool fit_duration(Model *model, const Training *training, Error *error)
{
    return fit(model, training, true, error);
}

#define CENSORED                                                                         \
    .needs = "closed claims", .settings = "papers.leaf_rows, papers.folds, papers.rows", \
    .grid = "papers.leaf_rows=10,20,50,200", .archive = archive, .reserve = reserve

const Method method_cart_ipcw = {
    .name = "cart-ipcw",
    .source = "Pigeon and Cossette (2025), M1: the cost of claims that lasted and paid as much",
    .fit = fit_ipcw,
    CENSORED,
};

const Method method_cart_duration = {
    .name = "cart-duration",
    .source = "Pigeon and Cossette (2025), M2: the cost at the expected duration",
    .fit = fit_duration,
    CENSORED,
};
