// A claim's value V at a past quarter end should equal what it has paid since, plus its value now. One such
// equation for each band fixes the bands' levels, and what the claims leave unexplained gives the errors:
// each claim's residuals show its pull on the levels, and their squares solve a like system for the
// variances.
#include "spread.h"

#include "rbnsd/linear.h"

#include <math.h>

enum { MOST_GROUPS = 1000, YEARS_BACK = QUARTERS_BACK / 4, LEAST_OPEN_ROWS = 30 };
static const double least_run_off = 0.1; // a band that refers wholly to itself would solve to anything

// For each band, the sum over its rows of weight * (size then - size now) * unknown = weight * amount.
typedef struct {
    double *matrix, *right;
    double *sizes; // the sum of weight * size then
} System;

typedef struct {
    double opening, error, noise;
} CalendarYear;

typedef struct {
    Spread *spread;
    Development development;
    LIST(float) reserves; // of open stages, so that later passes need not score them again
    size_t next_reserve;
    double usual_scale; // of an open claim
    double closed_scales[MOST_QUARTERS];
    System means, variances;
    double *residuals; // by group and band
    double *sizes;     // as Spread.scales, but of what variances are proportional to
    CalendarYear years[YEARS_BACK];
} Measuring;

// A closed claim's prospects fade, and its reserve may be of either sign, so it is scaled by age alone.
static double scale_of(const Measuring *measuring, const Stage *stage)
{
    if (!stage->live)
        return 0;
    return stage->closed ? measuring->closed_scales[stage->age] : fmax(1, stage->reserve);
}

static double value_of(const Measuring *measuring, const Stage *stage)
{
    return measuring->spread->levels[band_of(&measuring->spread->bands, stage)] * scale_of(measuring, stage);
}

// Between a Poisson's and a gamma's, as in a Tweedie distribution.
static double variance_size(const Measuring *measuring, const Stage *stage)
{
    double scale = scale_of(measuring, stage);
    return stage->closed ? scale : scale * sqrt(scale);
}

// As in xgb's own equations, large and therefore noisy claims count for less.
static double precision_of(const Measuring *measuring, const Stage *stage)
{
    return stage->closed ? 1 : pow(scale_of(measuring, stage) / measuring->usual_scale + 0.1, -0.4);
}

static System new_system(Arena *arena, size_t bands)
{
    size_t cells = bands * bands;
    return (System){ARENA_NEW(arena, double, cells), ARENA_NEW(arena, double, bands),
                    ARENA_NEW(arena, double, bands)};
}

static void add_row(const Spread *spread, System *system, const Stage *then, const Stage *now,
                    double size_then, double size_now, double amount)
{
    size_t band = (size_t)band_of(&spread->bands, then);
    double *row = &system->matrix[band * spread->band_count];
    row[band] += size_then;
    system->sizes[band] += size_then;
    row[band_of(&spread->bands, now)] -= size_now;
    system->right[band] += amount;
}

static void solve(const Spread *spread, System *system, const double *right, double *solution)
{
    for (size_t band = 0; band < spread->band_count; band++) {
        double *own = &system->matrix[band * (spread->band_count + 1)];
        *own = system->sizes[band] > 0 ? fmax(*own, least_run_off * system->sizes[band]) : 1;
    }
    (void)linear_solve(system->matrix, right, spread->band_count, solution);
}

static void add_means(Measuring *measuring)
{
    const Development *development = &measuring->development;
    const Stage *now = development->stages;
    double paid = 0;
    for (int ago = 1; ago <= development->first; ago++) {
        const Stage *then = &development->stages[ago];
        if (!then->live)
            continue;
        paid += then->net;
        double weight = development->weight * development->recency[ago] * precision_of(measuring, then);
        add_row(measuring->spread, &measuring->means, then, now, weight * scale_of(measuring, then),
                weight * scale_of(measuring, now), weight * paid);
    }
}

static void add_residuals(Measuring *measuring, size_t group)
{
    const Spread *spread = measuring->spread;
    const Development *development = &measuring->development;
    const Stage *now = development->stages;
    double weight = development->weight;
    double outcome = value_of(measuring, now);
    double year_end_residual = 0;
    for (int ago = 1; ago <= development->first; ago++) {
        const Stage *then = &development->stages[ago];
        if (!then->live)
            continue;
        outcome += then->net;
        double residual = outcome - value_of(measuring, then);
        measuring->residuals[group * spread->band_count + (size_t)band_of(&spread->bands, then)] +=
            weight * development->recency[ago] * precision_of(measuring, then) * residual;
        add_row(spread, &measuring->variances, then, now, weight * variance_size(measuring, then),
                weight * variance_size(measuring, now), weight * residual * residual);
        if (ago % 4 == 0) {
            CalendarYear *year = &measuring->years[ago / 4 - 1];
            double say = weight * precision_of(measuring, then);
            double error = say * (residual - year_end_residual);
            year->opening += say * value_of(measuring, then);
            year->error += error;
            year->noise += error * error;
            year_end_residual = residual;
        }
    }
}

static void add_exposure(Measuring *measuring, size_t row)
{
    const Development *development = &measuring->development;
    const Stage *now = development->stages;
    size_t cell = row * measuring->spread->band_count + (size_t)band_of(&measuring->spread->bands, now);
    measuring->spread->scales[cell] += development->weight * scale_of(measuring, now);
    measuring->sizes[cell] += development->weight * variance_size(measuring, now);
}

// Returns how many past stages are open.
static size_t score_stages(Measuring *measuring, const Folds *folds)
{
    Development *development = &measuring->development;
    size_t open_rows = 0;
    double scales = 0;
    for (size_t i = 0; i < development->training->count; i++) {
        (void)development_follow(development, i, folds_scorer(folds, i));
        for (int ago = 0; ago <= development->first; ago++) {
            const Stage *stage = &development->stages[ago];
            if (stage->closed)
                continue;
            LIST_ADD(&measuring->reserves, (float)stage->reserve);
            open_rows += ago && stage->live;
            scales += ago ? scale_of(measuring, stage) : 0;
        }
    }
    measuring->usual_scale = open_rows ? scales / (double)open_rows : 1;
    return open_rows;
}

static void follow_again(Measuring *measuring, size_t index)
{
    Development *development = &measuring->development;
    if (index == 0)
        measuring->next_reserve = 0;
    (void)development_follow(development, index, NULL);
    for (int ago = 0; ago <= development->first; ago++)
        if (!development->stages[ago].closed && measuring->next_reserve < measuring->reserves.count)
            development->stages[ago].reserve = measuring->reserves.at[measuring->next_reserve++];
}

static void find_influences(Measuring *measuring)
{
    Spread *spread = measuring->spread;
    size_t bands = spread->band_count;
    double *unit = ARENA_NEW(&spread->arena, double, bands);
    double *response = ARENA_NEW(&spread->arena, double, bands);
    for (size_t source = 0; source < bands; source++) {
        unit[source] = 1;
        solve(spread, &measuring->means, unit, response);
        unit[source] = 0;
        double mean = 0;
        for (size_t group = 0; group < spread->groups; group++)
            mean += measuring->residuals[group * bands + source] / (double)spread->groups;
        for (size_t group = 0; group < spread->groups; group++)
            for (size_t band = 0; band < bands; band++)
                spread->influences[group * bands + band] +=
                    response[band] * (measuring->residuals[group * bands + source] - mean);
    }
}

static void find_parts(Measuring *measuring, size_t rows)
{
    Spread *spread = measuring->spread;
    size_t bands = spread->band_count;
    double *dispersions = ARENA_NEW(&spread->arena, double, bands);
    solve(spread, &measuring->variances, measuring->variances.right, dispersions);
    for (size_t row = 0; row < rows; row++) {
        for (size_t band = 0; band < bands; band++) {
            SpreadPart *part = &spread->parts[row][band_is_closed(&spread->bands, band)];
            part->reserve += spread->levels[band] * spread->scales[row * bands + band];
            part->process_variance += fmax(0, dispersions[band]) * measuring->sizes[row * bands + band];
        }
    }
}

// An error that every year shares is no calendar effect: year ends may just differ from other quarter ends.
static double find_yearly_error(const Measuring *measuring)
{
    const CalendarYear *years = measuring->years;
    double weights[YEARS_BACK];
    double information = 0;
    double shared = 0;
    for (int ago = 0; ago < YEARS_BACK; ago++) {
        weights[ago] = exp2(-ago / 3.0);
        information += weights[ago] * years[ago].opening * years[ago].opening;
        shared += weights[ago] * years[ago].opening * years[ago].error;
    }
    double excess = 0;
    double exposure = 0;
    for (int ago = 0; information > 0 && ago < YEARS_BACK; ago++) {
        double square = years[ago].opening * years[ago].opening;
        double freedom = 1 - weights[ago] * square / information; // what the shared error has not used up
        double error = years[ago].error - years[ago].opening * shared / information;
        excess += weights[ago] * (error * error - freedom * years[ago].noise);
        exposure += weights[ago] * freedom * square;
    }
    return excess > 0 && exposure > 0.01 * information ? sqrt(excess / exposure) : 0;
}

static void allocate(Measuring *measuring, size_t rows)
{
    Spread *spread = measuring->spread;
    Arena *arena = &spread->arena;
    size_t bands = spread->band_count;
    spread->levels = ARENA_NEW(arena, double, bands);
    spread->influences = ARENA_NEW(arena, double, spread->groups *bands);
    spread->scales = ARENA_NEW(arena, double, rows *bands);
    spread->parts = arena_new(arena, rows, sizeof *spread->parts);
    measuring->means = new_system(arena, bands);
    measuring->variances = new_system(arena, bands);
    measuring->residuals = ARENA_NEW(arena, double, spread->groups *bands);
    measuring->sizes = ARENA_NEW(arena, double, rows *bands);
    for (int age = 0; age < MOST_QUARTERS; age++)
        measuring->closed_scales[age] = exp2(-age / 8.0);
}

bool spread_measure(Spread *spread, const Training *training, const Folds *folds, AgeBands bands,
                    const size_t *segments, size_t segment_count)
{
    *spread = (Spread){bands, (size_t)bands.count, .groups = MIN(training->count, MOST_GROUPS)};
    Measuring measuring = {spread};
    allocate(&measuring, segment_count + 1);
    development_start(&measuring.development, training,
                      training->basis->settings->model.xgb.half_life_quarters);
    size_t open_rows = score_stages(&measuring, folds);
    for (size_t i = 0; i < training->count; i++) {
        follow_again(&measuring, i);
        add_means(&measuring);
    }
    solve(spread, &measuring.means, measuring.means.right, spread->levels);

    for (size_t i = 0; i < training->count; i++) {
        follow_again(&measuring, i);
        add_residuals(&measuring, i % spread->groups);
        add_exposure(&measuring, segments[i]);
        add_exposure(&measuring, segment_count);
    }
    find_influences(&measuring);
    find_parts(&measuring, segment_count + 1);
    spread->yearly_error = find_yearly_error(&measuring);
    development_free(&measuring.development);
    free(measuring.reserves.at);
    bool has_open_claims = training->experience.open_claims > 0;
    return open_rows >= LEAST_OPEN_ROWS && (!has_open_claims || spread->levels[bands.of[false][0]] > 0);
}

void spread_free(Spread *spread)
{
    arena_free(&spread->arena);
}
