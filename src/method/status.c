// For each horizon, a rate for each band that logistic trees then correct.
#include "status.h"

#include "contributions.h"
#include "rows_bands.h"
#include "rows_trees.h"

#include <math.h>

enum { TREE_ROWS = 40000, TREE_ROWS_A_CLAIM = 4, LEAST_TREE_ROWS = 200 };

static const RowLimits row_limits = {.open = 100000, .closed = 20000, .only_reopening = true};

typedef struct {
    bool seen;        // whether any claim was seen this long after a row
    double *log_odds; // by band
    double typical;   // the chance of an open claim, on average
    Boost trees;
} Chance;

struct StatusModel {
    Bands bands;
    bool from_loss_runs;
    Chance chances[HORIZONS];
};

// Handling changes, so recent rows count for more.
static double recency(const Row *row)
{
    static const double half_life_quarters = 40;
    return exp2(-fmin(row->quarters_ago / half_life_quarters, 20));
}

// A band with few rows leans towards the rate of its status.
static void fit_rates(Chance *chance, const Bands *bands, const Rows *rows, Horizon horizon)
{
    static const double prior_rows = 10;
    double *closed = NEW(double, bands->count + 1);
    double *seen = NEW(double, bands->count + 1);
    double all_closed[2] = {0};
    double all_seen[2] = {0};
    for (size_t i = 0; i < rows->count; i++) {
        const Row *row = &rows->at[i];
        if (row->closed_after[horizon] < 0)
            continue;
        size_t band = bands_find(bands, matrix_row(&rows->features, i));
        closed[band] += row->weight * row->closed_after[horizon];
        seen[band] += row->weight;
        all_closed[row->closed] += row->weight * row->closed_after[horizon];
        all_seen[row->closed] += row->weight;
    }
    double rates[2] = {(all_closed[0] + 0.5) / (all_seen[0] + 1), (all_closed[1] + 1) / (all_seen[1] + 1.1)};
    chance->seen = all_seen[0] > 0;
    chance->typical = rates[0];
    for (size_t band = 0; band < bands->count; band++) {
        double rate =
            (closed[band] + prior_rows * rates[band >= bands->open_count]) / (seen[band] + prior_rows);
        chance->log_odds[band] = log(rate / (1 - rate));
    }
    free(closed);
    free(seen);
}

static bool fit_trees(Model *model, const Rows *rows, Horizon horizon, size_t size, Error *error)
{
    Chance *chance = &model->status->chances[horizon];
    uint64_t seed = (uint64_t)model->basis->settings->model.seed;
    double *importance = NEW(double, rows->count);
    for (size_t i = 0; size >= LEAST_TREE_ROWS && i < rows->count; i++)
        if (rows->at[i].closed_after[horizon] >= 0)
            importance[i] = recency(&rows->at[i]) * (rows->at[i].closed ? 0.5 : 1);
    TreeSample sample = {0};
    tree_sample_draw(&sample, rows, importance, size, seed);
    bool ok = tree_sample_prepare(&sample, rows, error);
    for (size_t i = 0; i < sample.rows.count; i++) {
        size_t band = bands_find(&model->status->bands, matrix_row(&rows->features, sample.rows.at[i]));
        sample.labels[i] = rows->at[sample.rows.at[i]].closed_after[horizon];
        sample.margins[i] = (float)chance->log_odds[band];
    }
    BoostSettings settings = {.objective = BOOST_LOGISTIC,
                              .trees = 50,
                              .depth = 6,
                              .learning_rate = 0.25,
                              .min_child_weight = 10,
                              .min_split_gain = 6,
                              .lambda = 10,
                              .column_share = 0.7,
                              .seed = seed};
    ok = ok && tree_sample_fit(&sample, &model->schema, &settings, &model->arena, &chance->trees, error);
    tree_sample_free(&sample);
    free(importance);
    return ok;
}

bool status_fit(Model *model, const Training *training, Error *error)
{
    Rows rows = rows_build(model, training, row_limits);
    for (size_t i = 0; i < rows.count; i++)
        rows.at[i].weight *= recency(&rows.at[i]);
    struct StatusModel *status = model->status = ARENA_NEW(&model->arena, struct StatusModel, 1);
    status->bands = bands_make(&rows, &model->arena);
    status->from_loss_runs = rows.from_loss_runs;
    bool ok = true;
    for (Horizon horizon = 0; ok && horizon < HORIZONS; horizon++) {
        status->chances[horizon].log_odds = ARENA_NEW(&model->arena, double, status->bands.count);
        fit_rates(&status->chances[horizon], &status->bands, &rows, horizon);
        ok = fit_trees(model, &rows, horizon, MIN(TREE_ROWS, TREE_ROWS_A_CLAIM * training->count), error);
    }
    rows_free(&rows);
    return ok;
}

void status_archive(Archive *archive, Model *model)
{
    if (archive_is_loading(archive))
        model->status = ARENA_NEW(&model->arena, struct StatusModel, 1);
    struct StatusModel *status = model->status;
    bands_archive(archive, &status->bands);
    archive_bool(archive, &status->from_loss_runs);
    for (Chance *chance = status->chances; chance < status->chances + HORIZONS; chance++) {
        size_t count = status->bands.count;
        archive_bool(archive, &chance->seen);
        archive_reals(archive, &chance->log_odds, &count);
        archive_real(archive, &chance->typical);
        boost_archive(archive, &chance->trees);
        archive->damaged |= count != status->bands.count ||
                            chance->trees.ensemble.feature_count != features_count(&model->schema);
    }
}

static double margin_of(const Chance *chance, const float *features, size_t band)
{
    return chance->log_odds[band] + boost_margin(&chance->trees, features, 0);
}

// The horizon whose model serves: yearly loss runs never show the next quarter, nor a short history the next
// year. HORIZONS where nothing is known, and a claim is expected to stay as it is.
static Horizon serving(const struct StatusModel *status, Horizon wanted, size_t band)
{
    Horizon other = wanted == IN_ONE_QUARTER ? IN_FOUR_QUARTERS : IN_ONE_QUARTER;
    if (band == status->bands.count || !(status->chances[wanted].seen || status->chances[other].seen))
        return HORIZONS;
    return status->chances[wanted].seen ? wanted : other;
}

// From one horizon to the other, a claim leaves its status at a steady rate.
static double carry_over(double chance, bool closed, Horizon from, Horizon to)
{
    if (from == to)
        return chance;
    double stays = pow(closed ? chance : 1 - chance, to == IN_FOUR_QUARTERS ? 4 : 0.25);
    return closed ? stays : 1 - stays;
}

static Closure closure_of(const struct StatusModel *status, const float *features)
{
    bool closed = features[FEATURE_CLOSED] != 0;
    size_t band = bands_find(&status->bands, features);
    double chances[HORIZONS] = {closed, closed};
    for (Horizon horizon = 0; horizon < HORIZONS; horizon++) {
        Horizon from = serving(status, horizon, band);
        if (from != HORIZONS)
            chances[horizon] = carry_over(1 / (1 + exp(-margin_of(&status->chances[from], features, band))),
                                          closed, from, horizon);
    }
    // Two models can cross by chance. Reopening is too rare for an open claim's chance really to fall.
    if (!closed && chances[IN_FOUR_QUARTERS] < chances[IN_ONE_QUARTER])
        chances[IN_ONE_QUARTER] = chances[IN_FOUR_QUARTERS] = (chances[0] + chances[1]) / 2;
    return (Closure){chances[IN_ONE_QUARTER], chances[IN_FOUR_QUARTERS]};
}

Closure status_closure(const Model *model, Scored *scored)
{
    const struct StatusModel *status = model->status;
    if (scored->position->closed && status->bands.count == status->bands.open_count)
        return (Closure){1, 1};
    return closure_of(status, scored_features(scored, model, status->from_loss_runs));
}

Explanation status_explain(const Model *model, const Position *position, int quarters, Arena *arena)
{
    const struct StatusModel *status = model->status;
    float *features = ARENA_NEW(arena, float, features_count(&model->schema));
    rows_encode(model, status->from_loss_runs, position, features);
    Closure closure = closure_of(status, features);
    Horizon wanted = quarters == 1 ? IN_ONE_QUARTER : IN_FOUR_QUARTERS;
    double predicted = quarters == 1 ? closure.in_one_quarter : closure.in_four_quarters;
    size_t band = bands_find(&status->bands, features);
    Horizon from = serving(status, wanted, band);
    if (from == HORIZONS)
        return (Explanation){predicted};

    const Chance *chance = &status->chances[from];
    Shares odds = shares_of_trees(&chance->trees.ensemble, features, EXPLAIN_EXACT, arena);
    double gap = margin_of(chance, features, band) - log(chance->typical / (1 - chance->typical));
    Feature stage = position->closed ? FEATURE_CLOSED : FEATURE_DAYS_SINCE_REPORT;
    *shares_own(&odds, stage) += gap - shares_total(&odds);
    double base = carry_over(chance->typical, false, from, wanted);
    double own = carry_over(1 / (1 + exp(-margin_of(chance, features, band))), false, from, wanted);
    Shares shares = shares_new(odds.features, EXPLAIN_EXACT, arena);
    shares_add(&shares, &odds, fabs(gap) > 1e-9 ? (own - base) / gap : base * (1 - base));
    *shares_own(&shares, stage) += predicted - base - shares_total(&shares);
    *shares_own(&shares, shares.features) = base;
    return shares_explain(&shares, model, position, features, arena);
}

size_t status_trees(const Model *model, ExportedTrees *trees)
{
    static const char *const names[HORIZONS] = {"closed-1q", "closed-4q"};
    size_t count = 0;
    for (Horizon horizon = 0; horizon < HORIZONS; horizon++)
        if (model->status->chances[horizon].trees.json.size)
            trees[count++] = (ExportedTrees){names[horizon], model->status->chances[horizon].trees.json};
    return count;
}
