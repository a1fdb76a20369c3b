// The published methods, on simulated portfolios.
#include "check.h"

#include "rbnsd/chain_ladder.h"
#include "rbnsd/likelihood_ratio.h"
#include "rbnsd/model.h"
#include "rbnsd/simulator.h"

enum { FIRST_PAPER_METHOD = 3 };

typedef struct {
    SimulatorOptions options;
    Book *book;
    Day as_of;
    double truth;
    Basis *basis;
    Training *known, *with_future;
} Study;

static void forget_settings(Study *study)
{
    training_free(study->known);
    training_free(study->with_future);
    basis_free(study->basis);
}

// `list` is "name=value; name=value".
static void use_settings(Study *study, const char *list)
{
    forget_settings(study);
    Settings *settings = settings_new();
    assert_works(settings_set(settings, TEXT("model.threads"), TEXT("1"), "test", &error));
    for (Text rest = text_of(list), value, name; list[0] && text_split(&rest, ';', &value);) {
        assert_true(text_split(&value, '=', &name));
        assert_works(settings_set(settings, name, value, "test", &error));
    }
    assert_works(study->basis = basis_new(settings, study->as_of, &error));
    assert_works(study->known = training_gather(&study->book->portfolio, study->basis, false, &error));
    assert_works(study->with_future = training_gather(&study->book->portfolio, study->basis, true, &error));
    settings_free(settings);
}

static Study study_of(SimulatorOptions options)
{
    Study study = {options, book_new(), simulator_end(&options)};
    Simulator *simulator = simulator_new(&options);
    for (Event event; simulator_next(simulator, &event);)
        assert_works(book_add(study.book, &event, &error));
    simulator_free(simulator);
    study.truth = money_units(simulator_truth(&options, study.as_of).reserve);
    use_settings(&study, "");
    return study;
}

static Study study_steady(int64_t claims, int years)
{
    SimulatorOptions options = simulator_defaults();
    options.claims = claims;
    options.years = years;
    return study_of(options);
}

static void study_free(Study *study)
{
    forget_settings(study);
    portfolio_free(&study->book->portfolio);
}

static Closure no_closure(const Model *model, const Position *position)
{
    (void)model, (void)position;
    return (Closure){0};
}

// The status model that most methods borrow would take most of these tests' time. One fit is alive at a time.
static Model *try_fit(const Study *study, const char *name)
{
    static Method method;
    const Method *listed = NULL;
    assert_works(listed = method_find(text_of(name), true, &error));
    method = *listed;
    method.closure = method.closure ? method.closure : no_closure;
    Model *model = NULL;
    assert_works(model = model_fit(&method, method.reads_future ? study->with_future : study->known, &error));
    return model;
}

static Model *fit(const Study *study, const char *name)
{
    Model *model = try_fit(study, name);
    if (model->method == &method_fallback)
        fail_msg("%s", value_text(value_first(model->warnings)).at);
    return model;
}

static double total_of(const Study *study, const Model *model)
{
    Money total = 0;
    Claim claim = {0};
    for (size_t i = 0; i < study->with_future->count; i++) {
        training_open(study->with_future, i, &claim);
        total += model_reserve(model, claim_at(&claim, study->as_of));
    }
    claim_free(&claim);
    return money_units(total);
}

static double reserve_by(const Study *study, const char *name)
{
    Model *model = fit(study, name);
    double total = total_of(study, model);
    model_free(model);
    return total;
}

static void assert_same_figures(const Study *study, const Model *one, const Model *other)
{
    Claim claim = {0};
    size_t reserved = 0;
    for (size_t i = 0; i < study->with_future->count; i++) {
        training_open(study->with_future, i, &claim);
        for (Day day = study->as_of; day < study->as_of + 500; day += 233) {
            const Position *position = claim_at(&claim, day);
            assert_true(isfinite(one->method->reserve(one, position)));
            Figures first = model_score(one, position);
            Figures second = model_score(other, position);
            assert_true(first.reserve == second.reserve);
            assert_near(first.closure.in_one_quarter, second.closure.in_one_quarter, 0);
            assert_near(first.closure.in_four_quarters, 0.5, 0.5);
            reserved += day > study->as_of && first.reserve > 0;
        }
    }
    assert_true(reserved > 0);
    claim_free(&claim);
}

TEST(every_method_scores_the_same_after_a_restart_and_on_any_number_of_threads)
{
    Study study = study_steady(700, 5);
    for (const Method *const *method = methods + FIRST_PAPER_METHOD; *method; method++) {
        Model *models[2] = {0};
        for (int i = 0; i < 2; i++) {
            use_settings(&study, i ? "papers.trees=20; model.threads=3" : "papers.trees=20");
            assert_works(models[i] = model_fit(
                             *method, (*method)->reads_future ? study.with_future : study.known, &error));
        }
        assert_ptr_equal(models[0]->method, *method);
        assert_string_equal(models[0]->id, models[1]->id);
        Buffer bytes = {0};
        model_save(models[0], &bytes);
        model_free(models[1]);
        assert_works(models[1] = model_load(buffer_text(&bytes), &error));
        assert_same_figures(&study, models[0], models[1]);
        assert_refused(model_load((Text){bytes.at, bytes.size * 2 / 3}, &error), "damaged");
        buffer_free(&bytes);
        model_free(models[0]);
        model_free(models[1]);
    }
    study_free(&study);
}

TEST(closed_claims_alone_under_reserve_and_completing_the_open_ones_repairs_it)
{
    Study study = study_steady(8000, 10);
    double closed = reserve_by(&study, "xgb-closed") / study.truth;
    assert_true(closed < 0.3);
    assert_near(reserve_by(&study, "xgb-oracle") / study.truth, 1, 0.02);
    assert_near(reserve_by(&study, "xgb-glm") / study.truth, 1, (1 - closed) / 3);
    assert_near(reserve_by(&study, "cart-duration") / study.truth, 1, (1 - closed) / 3);
    // Mack's factors reach only what open claims have paid, so they repair a part.
    double mack = reserve_by(&study, "xgb-mack") / study.truth;
    assert_true(mack > closed + 0.25);
    assert_near(reserve_by(&study, "xgb-foresight") / study.truth, mack, 0.02);
    use_settings(&study, "papers.mack_rescale=true");
    assert_near(reserve_by(&study, "xgb-mack") / study.truth, 1, (1 - closed) / 3);
    study_free(&study);
}

TEST(a_higher_quantile_gives_a_higher_reserve)
{
    static const char *const names[] = {"xgb-mack", "xgb-glm", "cart-collective", "cart-individual"};
    Study study = study_steady(1500, 6);
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        use_settings(&study, "model.quantile=0.6");
        double lower = reserve_by(&study, names[i]);
        use_settings(&study, "model.quantile=0.9");
        assert_true(reserve_by(&study, names[i]) > 1.1 * lower);
    }
    study_free(&study);
}

TEST(the_methods_that_follow_claims_by_period_come_near_the_truth)
{
    static const char *const names[] = {"glm",
                                        "stepwise-xgb",
                                        "stepwise-glm",
                                        "stepwise-neural",
                                        "period-xgb",
                                        "period-forest",
                                        "period-extra-trees",
                                        "hierarchical-glm",
                                        "hierarchical-gbm",
                                        "double-chain-ladder",
                                        "collective-model"};
    Study study = study_steady(10000, 10);
    use_settings(&study, "papers.rows=6000"); // so that the weights of sampled rows count
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        double ratio = reserve_by(&study, names[i]) / study.truth;
        if (!(fabs(ratio - 1) < 0.2))
            fail_msg("%s gives %.2f of the true reserve", names[i], ratio);
    }
    study_free(&study);
}

TEST(one_poisson_layer_on_report_and_development_period_is_the_chain_ladder)
{
    static const char *const settings[] = {
        "papers.layers=size; papers.covariates=report_period, development; papers.shift_weights=false",
        "papers.layers=size; papers.covariates=report_period, development; papers.shift_weights=false; "
        "model.period=quarter"};
    Study study = study_steady(3000, 3);
    for (size_t i = 0; i < COUNT_OF(settings); i++) {
        use_settings(&study, settings[i]);
        Arena arena = {0};
        Ladder ladder;
        assert_works(ladder_fit(study.known, &arena, &ladder, &error));
        // Each rounds every claim to the cent.
        assert_near(reserve_by(&study, "hierarchical-glm"), money_units(ladder_total(&ladder)), 0.01 * 3000);
        arena_free(&arena);
    }
    study_free(&study);
}

static bool selects(const Model *model, const char *layer, const char *covariate)
{
    VALUE_EACH (name, value_get(value_get(model->summary, "layers"), layer)) {
        if (text_is(name->text, covariate))
            return true;
    }
    return false;
}

TEST(forward_selection_takes_what_matters_and_layers_read_only_earlier_ones)
{
    Study study = study_steady(4000, 6);
    Model *model = fit(&study, "hierarchical-glm");
    assert_true(selects(model, "close", "line") && selects(model, "size", "first_estimate"));
    assert_false(selects(model, "close", "region") || selects(model, "close", "payment"));
    assert_non_null(value_get(value_get(model->summary, "layers"), "recovery_size"));
    double usual = total_of(&study, model);
    model_free(model);
    use_settings(&study, "papers.layers=payment, size, recovery, recovery_size, close");
    model = fit(&study, "hierarchical-glm");
    assert_false(selects(model, "size", "close"));
    assert_near(total_of(&study, model), usual, 0.1 * usual);
    model_free(model);
    study_free(&study);
}

TEST(a_horizon_and_a_closure_threshold_cut_the_future_short)
{
    static const char *const names[] = {"glm", "stepwise-glm", "period-xgb", "hierarchical-glm"};
    Study study = study_steady(1500, 6);
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        use_settings(&study, "");
        double whole = reserve_by(&study, names[i]);
        use_settings(&study, "model.horizon_years=2");
        assert_near(reserve_by(&study, names[i]), 0.4 * whole, 0.3 * whole);
    }
    use_settings(&study, "papers.closure_threshold=0");
    double one_period = reserve_by(&study, "stepwise-glm");
    use_settings(&study, "papers.closure_threshold=0.6");
    assert_true(one_period > 0 && reserve_by(&study, "stepwise-glm") > 1.3 * one_period);
    study_free(&study);
}

TEST(contributions_add_up_to_the_reserve)
{
    static const char *const names[] = {"period-xgb", "period-forest", "period-extra-trees", "xgb-glm",
                                        "cart-individual"};
    Study study = study_steady(1000, 5);
    Arena arena = {0};
    Claim claim = {0};
    for (size_t m = 0; m < COUNT_OF(names); m++) {
        Model *model = fit(&study, names[m]);
        size_t named = 0;
        for (size_t i = 0; i < study.known->count; i += 37) {
            training_open(study.known, i, &claim);
            const Position *position = claim_at(&claim, study.as_of);
            for (ExplainDepth depth = EXPLAIN_QUICK; depth <= EXPLAIN_INTERACTIONS; depth++) {
                Explanation explanation;
                assert_works(model_explain_reserve(model, position, depth, &arena, &explanation, &error));
                for (size_t c = 0; c < explanation.count; c++)
                    explanation.base += explanation.at[c].amount;
                named += explanation.count;
                assert_near(explanation.base, money_units(model_reserve(model, position)), 0.25);
            }
        }
        assert_true(named > 0);
        model_free(model);
    }
    claim_free(&claim);
    arena_free(&arena);
    study_free(&study);
}

// Checks that two segments' draws are centred on the reserve, and returns their standard deviation over it.
static double spread_of(Study *study, const char *name, const char *settings)
{
    enum { DRAWS = 200 };
    use_settings(study, settings);
    Model *model = fit(study, name);
    double reserve = total_of(study, model);
    size_t *segments = NEW(size_t, study->known->count);
    for (size_t i = 0; i < study->known->count; i++)
        segments[i] = i % 2;
    double totals[DRAWS][2];
    assert_works(model->method->simulate(model, study->known, segments, 2, DRAWS, totals[0], &error));
    double mean = 0, squares = 0, first = 0;
    for (size_t i = 0; i < DRAWS; i++) {
        first += totals[i][0] / DRAWS;
        mean += (totals[i][0] + totals[i][1]) / DRAWS;
        squares += pow(totals[i][0] + totals[i][1], 2) / DRAWS;
    }
    double sd = sqrt(squares - mean * mean);
    // Out of sample, 30% of the claims stand for all, which moves the centre by chance.
    assert_near(mean, reserve,
                study->basis->settings->papers.split == SPLIT_OUT_OF_SAMPLE ? reserve / 4 : 1.5 * sd);
    assert_near(first, mean / 2, mean / 4);
    free(segments);
    model_free(model);
    return sd / reserve;
}

TEST(distributions_hold_estimation_and_process_error)
{
    Study study = study_steady(2000, 6);
    double estimation = spread_of(&study, "glm", "papers.process_error=false");
    assert_near(estimation, 0.11, 0.09);
    assert_true(spread_of(&study, "glm", "") > 1.05 * estimation);
    assert_true(spread_of(&study, "glm", "papers.split=out-of-sample; papers.process_error=false") >
                estimation);
    assert_near(spread_of(&study, "xgb-glm", "papers.refits=8; papers.trees=40"), 0.16, 0.14);
    assert_near(spread_of(&study, "hierarchical-glm", ""), 0.16, 0.14);
    assert_near(spread_of(&study, "hierarchical-gbm", "papers.refits=8; papers.trees=40"), 0.16, 0.14);
    assert_near(spread_of(&study, "collective-model", ""), 0.16, 0.14);
    study_free(&study);
}

static void assert_falls_back(const Study *study, const char *name, const char *cause)
{
    Model *model = try_fit(study, name);
    assert_ptr_equal(model->method, &method_fallback);
    assert_contains(value_text(value_first(model->warnings)).at, cause);
    model_free(model);
}

TEST(data_that_a_method_cannot_use_is_refused_with_the_cause)
{
    Study study = study_steady(400, 1);
    static const char *const too_short[] = {"xgb-mack",
                                            "xgb-glm",
                                            "glm",
                                            "stepwise-neural",
                                            "cart-collective",
                                            "period-forest",
                                            "hierarchical-gbm",
                                            "double-chain-ladder"};
    for (size_t i = 0; i < COUNT_OF(too_short); i++)
        assert_falls_back(&study, too_short[i], "too short");
    use_settings(&study, "model.period=quarter; papers.covariates=colour");
    assert_falls_back(&study, "hierarchical-glm", "colour");
    study.as_of = study.options.start + 40;
    use_settings(&study, "");
    assert_falls_back(&study, "xgb-closed", "closed claims");
    assert_falls_back(&study, "cart-ipcw", "closed claims");
    study.as_of = study.options.start - 1;
    use_settings(&study, "");
    for (const Method *const *method = methods + FIRST_PAPER_METHOD; *method; method++)
        assert_falls_back(&study, (*method)->name, "cannot use this data");
    study_free(&study);
}

static double p_value_of(uint64_t seed, bool irrelevant_attributes)
{
    SimulatorOptions options = simulator_defaults();
    options.claims = 1000;
    options.years = 4;
    options.seed = seed;
    options.irrelevant_attributes = irrelevant_attributes;
    Study study = study_of(options);
    Arena arena = {0};
    const Value *result = NULL;
    assert_works(result = likelihood_ratio_test(study.known, 0.05, &arena, &error));
    double p_value = value_real(value_get(result, "p_value"));
    arena_free(&arena);
    study_free(&study);
    return p_value;
}

TEST(the_likelihood_ratio_rejects_when_attributes_matter_and_otherwise_at_its_level)
{
    for (uint64_t seed = 1; seed <= 5; seed++)
        assert_true(p_value_of(seed, false) < 0.001);
    int below_5 = 0;
    int below_20 = 0;
    for (uint64_t seed = 1; seed <= 100; seed++) {
        double p_value = p_value_of(seed, true);
        below_5 += p_value < 0.05;
        below_20 += p_value < 0.2;
    }
    // What 100 binomial trials give 99 times in 100.
    assert_in_range(below_5, 1, 11);
    assert_in_range(below_20, 10, 31);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_method_scores_the_same_after_a_restart_and_on_any_number_of_threads),
        cmocka_unit_test(closed_claims_alone_under_reserve_and_completing_the_open_ones_repairs_it),
        cmocka_unit_test(a_higher_quantile_gives_a_higher_reserve),
        cmocka_unit_test(the_methods_that_follow_claims_by_period_come_near_the_truth),
        cmocka_unit_test(one_poisson_layer_on_report_and_development_period_is_the_chain_ladder),
        cmocka_unit_test(forward_selection_takes_what_matters_and_layers_read_only_earlier_ones),
        cmocka_unit_test(a_horizon_and_a_closure_threshold_cut_the_future_short),
        cmocka_unit_test(contributions_add_up_to_the_reserve),
        cmocka_unit_test(distributions_hold_estimation_and_process_error),
        cmocka_unit_test(data_that_a_method_cannot_use_is_refused_with_the_cause),
        cmocka_unit_test(the_likelihood_ratio_rejects_when_attributes_matter_and_otherwise_at_its_level),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
