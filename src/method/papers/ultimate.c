// Trees that learn each claim's ultimate cost from its covariates at the valuation date, once the open claims
// have been completed: Duval and Pigeon's models A to E with boosting, and M3 and M4 with one pruned tree.
// The reserve is the predicted ultimate less what has been paid, which can be negative.
#include "completion.h"
#include "explanation.h"
#include "resampling.h"

#include "rbnsd/cart.h"

#include <math.h>

enum { FINE_BINS = 2048 }; // the largest claims must be told apart by what they have paid

typedef struct {
    Completion completion;
    bool one_tree;  // whose first split is on status, so that only its open branch is needed
    bool foresight; // covariates as they will be in the end
} Recipe;

typedef struct {
    bool open_only, foresight;
    int period;
    Picks picks;
    Ensemble trees;
} Ultimate;

static void read_covariates(const Model *model, const Position *position, float *row)
{
    const Ultimate *ultimate = model->state;
    covariates_read(model, position, ultimate->period, row);
    if (!ultimate->foresight)
        return;
    // The same events with a ledger of its own, so that the caller's position stays where it is.
    Claim ahead = *position->claim;
    ahead.ledger = (Ledger){0};
    ahead.applied = 0;
    ledger_restart(&ahead.ledger, position->claim->ledger.categories);
    const Position *last = claim_at(&ahead, DAY_LAST);
    float final[MAX_COVARIATES];
    covariates_read(model, last, ultimate->period, final);
    row[PAYMENTS] = final[PAYMENTS];
    memcpy(row + FIRST_ATTRIBUTE, final + FIRST_ATTRIBUTE,
           (covariate_count(model) - FIRST_ATTRIBUTE) * sizeof *row);
    ledger_free(&ahead.ledger);
}

static Examples gather_claims(const Model *model, const Training *training, const double *to_come,
                              size_t *closed)
{
    const Ultimate *ultimate = model->state;
    Examples examples = {.features.columns = ultimate->picks.count};
    Claim claim = {0};
    for (size_t i = 0; i < training->count; i++) {
        if (isnan(to_come[i]))
            continue;
        training_open(training, i, &claim);
        float row[MAX_COVARIATES];
        read_covariates(model, claim_at(&claim, model->basis->as_of), row);
        if (row[OPEN] > 0 || !ultimate->open_only)
            picks_apply(ultimate->picks, row,
                        examples_add(&examples, row[NET_PAID] + to_come[i], training->claims[i].weight));
        *closed += row[OPEN] == 0;
    }
    claim_free(&claim);
    return examples;
}

static bool grow(Model *model, const Examples *examples, bool one_tree, Error *error)
{
    Ultimate *ultimate = model->state;
    if (!one_tree) {
        Boost boost = {0};
        bool done =
            papers_boost(model, examples, BOOST_SQUARED_ERROR, FINE_BINS, &model->arena, &boost, error);
        ultimate->trees = boost.ensemble;
        return done;
    }
    if (examples->features.rows == 0)
        return fail_input(error, "no claim is open");
    const PaperSettings *papers = paper_settings_of(model);
    Arena scratch = {0};
    CartSettings settings = {papers->leaf_rows, .folds = papers->folds, .seed = seed_of(model)};
    cart_fit(cart_data_new(&examples->features, examples->weights, &scratch), examples->labels, &settings,
             &model->arena, &ultimate->trees);
    arena_free(&scratch);
    return true;
}

static bool fit(Model *model, const Training *training, Recipe recipe, Error *error)
{
    static const Covariate covariates[] = {
        ACCIDENT_DEVELOPMENT, MONTHS_SINCE_REPORT, REPORT_DELAY, OPEN, NET_PAID, PAYMENTS,
        CASE_RESERVE,         FIRST_ESTIMATE};
    Ultimate *ultimate = model->state = ARENA_NEW(&model->arena, Ultimate, 1);
    *ultimate = (Ultimate){recipe.one_tree, recipe.foresight, basis_period(model->basis, PERIOD_YEAR),
                           picks_with_attributes(model, covariates, COUNT_OF(covariates))};
    double *to_come = complete_claims(model, training, recipe.completion, error);
    if (!to_come)
        return false;
    size_t closed = 0;
    Examples examples = gather_claims(model, training, to_come, &closed);
    bool done = check_closed_claim_count(closed, error) && grow(model, &examples, recipe.one_tree, error) &&
                check_reserves(model, training, true, error);
    examples_free(&examples);
    free(to_come);
    if (recipe.completion == COMPLETE_NONE)
        model_warn(model,
                   "%s learns from closed claims alone, which are the small, quick ones. It is there to show "
                   "that bias: do not book its reserve.",
                   model->method->name);
    check_assumptions(model, training, ultimate->period,
                      (recipe.completion >= COMPLETE_MACK ? ASSUMES_NO_TAIL : 0) |
                          (recipe.completion == COMPLETE_NONE || recipe.completion == COMPLETE_MACK
                               ? ASSUMES_FLAT_PRICES
                               : 0));
    return done;
}

static double reserve(const Model *model, const Position *position)
{
    const Ultimate *ultimate = model->state;
    if (ultimate->open_only && position->closed)
        return 0;
    float row[MAX_COVARIATES], picked[MAX_COVARIATES];
    read_covariates(model, position, row);
    picks_apply(ultimate->picks, row, picked);
    return (double)ensemble_sum(&ultimate->trees, picked, 0) - row[NET_PAID];
}

// The contributions are those of the ultimate; what has been paid comes off the base.
static bool explain(const Model *model, const Position *position, ExplainDepth depth, Arena *arena,
                    Explanation *explanation, Error *error)
{
    (void)error;
    const Ultimate *ultimate = model->state;
    float row[MAX_COVARIATES];
    read_covariates(model, position, row);
    Shares sum = shares_new(ultimate->picks.count, depth, arena);
    explanation_add(&sum, &ultimate->trees, 1, ultimate->picks, row, arena);
    *explanation = explanation_finish(&sum, model, position, ultimate->picks, row, arena);
    explanation->base -= row[NET_PAID];
    return true;
}

// Trees assume no distribution, so the process error takes its dispersion from the individual GLM.
static bool simulate(const Model *model, const Training *training, const size_t *segments,
                     size_t segment_count, size_t simulations, double *totals, Error *error)
{
    Model scratch = *model;
    scratch.arena = (Arena){0};
    IndividualGlm glm = {0};
    bool done = !paper_settings_of(model)->process_error ||
                individual_glm_fit(&scratch, training, PAYMENTS_QUASI_POISSON, &glm, error);
    arena_free(&scratch.arena);
    return done &&
           resampled_reserves(&(Simulation){model, training, segments, segment_count, simulations, totals},
                              glm.dispersion, 1, error);
}

static void archive(Archive *archive, Model *model)
{
    Ultimate *ultimate = state_to_archive(archive, model, sizeof *ultimate);
    archive_bool(archive, &ultimate->open_only);
    archive_bool(archive, &ultimate->foresight);
    archive_int(archive, &ultimate->period);
    picks_archive(archive, model, &ultimate->picks);
    ensemble_archive(archive, &ultimate->trees);
}

static bool fit_oracle(Model *model, const Training *training, Error *error)
{
    return fit(model, training, (Recipe){COMPLETE_TRUTH}, error);
}

static bool fit_closed(Model *model, const Training *training, Error *error)
{
    return fit(model, training, (Recipe){COMPLETE_NONE}, error);
}

static bool fit_mack(Model *model, const Training *training, Error *error)
{
    return fit(model, training, (Recipe){COMPLETE_MACK}, error);
}

static bool fit_glm(Model *model, const Training *training, Error *error)
{
    return fit(model, training, (Recipe){COMPLETE_BY_PERIOD}, error);
}

static bool fit_foresight(Model *model, const Training *training, Error *error)
{
    return fit(model, training, (Recipe){COMPLETE_MACK, .foresight = true}, error);
}

static bool fit_collective(Model *model, const Training *training, Error *error)
{
    return fit(model, training, (Recipe){COMPLETE_COLLECTIVE, .one_tree = true}, error);
}

static bool fit_individual(Model *model, const Training *training, Error *error)
{
    return fit(model, training, (Recipe){COMPLETE_INDIVIDUAL, .one_tree = true}, error);
}

#define ULTIMATE .archive = archive, .reserve = reserve, .explain = explain
#define BOOSTED(own_settings) \
    .settings = own_settings BOOST_SETTINGS ", " BOOTSTRAP_SETTINGS, .simulate = simulate, ULTIMATE
#define QUANTILE_GRID "model.quantile=0.6,0.7,0.8,0.9"

const Method method_xgb_oracle = {
    .name = "xgb-oracle",
    .source = "Duval and Pigeon (2019), model A: the true ultimates",
    .needs = "closed claims, and the future",
    .reads_future = true,
    .fit = fit_oracle,
    BOOSTED(""),
};

const Method method_xgb_closed = {
    .name = "xgb-closed",
    .source = "Duval and Pigeon (2019), model B: closed claims alone",
    .needs = "closed claims",
    .grid = "papers.depth=2,3,5",
    .fit = fit_closed,
    BOOSTED(""),
};

const Method method_xgb_mack = {
    .name = "xgb-mack",
    .source = "Duval and Pigeon (2019), model C: completed by Mack's factors",
    .needs = "three periods of payments, and closed claims",
    .grid = QUANTILE_GRID,
    .fit = fit_mack,
    BOOSTED("model.period, model.quantile, papers.mack_rescale, "),
};

const Method method_xgb_glm = {
    .name = "xgb-glm",
    .source = "Duval and Pigeon (2019), model D: completed by the individual GLM",
    .needs = "two periods of payments, and closed claims",
    .grid = QUANTILE_GRID,
    .fit = fit_glm,
    BOOSTED("model.period, model.quantile, papers.glm_lags, papers.rows, "),
};

const Method method_xgb_foresight = {
    .name = "xgb-foresight",
    .source = "Duval and Pigeon (2019), model E: model C on the final covariates",
    .needs = "three periods of payments, closed claims, and the future",
    .reads_future = true,
    .fit = fit_foresight,
    BOOSTED("model.period, model.quantile, papers.mack_rescale, "),
};

const Method method_cart_collective = {
    .name = "cart-collective",
    .source = "Pigeon and Cossette (2025), M3: completed by a GLM on the triangle",
    .needs = "three periods of payments, and closed claims",
    .settings = "model.period, model.quantile, papers.leaf_rows, papers.folds",
    .grid = QUANTILE_GRID,
    .fit = fit_collective,
    ULTIMATE,
};

const Method method_cart_individual = {
    .name = "cart-individual",
    .source = "Pigeon and Cossette (2025), M4: completed by the individual GLM",
    .needs = "two periods of payments, and closed claims",
    .settings = "model.period, model.quantile, papers.leaf_rows, papers.folds, papers.glm_lags, papers.rows",
    .grid = QUANTILE_GRID,
    .fit = fit_individual,
    ULTIMATE,
};
