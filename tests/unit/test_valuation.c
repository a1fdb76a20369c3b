#include "check.h"

#include "../../src/valuation/outcomes.h"
#include "../../src/valuation/reporting.h"

#include "rbnsd/codec.h"
#include "rbnsd/simulator.h"
#include "rbnsd/valuation.h"

typedef struct {
    Book *book;
    Basis *basis;
    Training *training;
    Model *model;
} Fitted;

// `changes` holds names and values by turns, then NULL.
static Fitted fit_simulated(int64_t claims, const char *const *changes)
{
    Fitted fitted = {book_new()};
    SimulatorOptions options = simulator_defaults();
    options.claims = claims;
    Simulator *simulator = simulator_new(&options);
    for (Event event; simulator_next(simulator, &event);)
        assert_works(book_add(fitted.book, &event, &error));
    simulator_free(simulator);
    Settings *settings = settings_new();
    for (; *changes; changes += 2)
        assert_works(settings_set(settings, text_of(changes[0]), text_of(changes[1]), "test", &error));
    assert_works(fitted.basis = basis_new(settings, simulator_end(&options), &error));
    settings_free(settings);
    assert_works(fitted.training = training_gather(&fitted.book->portfolio, fitted.basis, false, &error));
    const Method *method = NULL;
    assert_works(method = method_find(TEXT("case"), false, &error));
    assert_works(fitted.model = model_fit(method, fitted.training, &error));
    return fitted;
}

static void fitted_free(Fitted *fitted)
{
    model_free(fitted->model);
    training_free(fitted->training);
    basis_free(fitted->basis);
    portfolio_free(&fitted->book->portfolio);
}

static const Position *position_of(const Fitted *fitted, size_t index, Claim *claim)
{
    assert_true(claim_open(claim, fitted->book->ids.keys.at[index],
                           buffer_text(&fitted->book->histories.at[index].bytes), fitted->basis->as_of, ""));
    return claim_at(claim, fitted->basis->as_of);
}

static Value *value_shuffled(const Fitted *fitted, uint64_t seed, Arena *arena)
{
    size_t count = fitted->book->histories.count;
    size_t *order = ARENA_NEW(arena, size_t, count);
    for (size_t i = 0; i < count; i++)
        order[i] = i;
    Random random = random_stream(seed, 0);
    random_shuffle(&random, order, count, sizeof *order);
    Valuation *valuation = NULL;
    assert_works(valuation = valuation_start(fitted->training, fitted->model, &error));
    Claim claim = {0};
    for (size_t i = 0; i < count; i++) {
        const Position *position = position_of(fitted, order[i], &claim);
        if (position->known)
            (void)valuation_add(valuation, position);
    }
    claim_free(&claim);
    Value *report = NULL;
    assert_works(report = valuation_finish(valuation, arena, &error));
    valuation_free(valuation);
    return report;
}

// The sample is too small to fill the table of segments, so the others compete for what is left.
TEST(the_order_of_claims_changes_nothing)
{
    static const char *const changes[] = {"model.sample_claims",
                                          "150",
                                          "valuation.by",
                                          "age,region,line",
                                          "valuation.discount_rate",
                                          "0.05",
                                          "valuation.simulations",
                                          "20",
                                          NULL};
    Fitted fitted = fit_simulated(2000, changes);
    Arena arena = {0};
    Buffer texts[2] = {0};
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        Value *report = value_shuffled(&fitted, i, &arena);
        assert_int_equal(value_count(value_get(report, "segments")), 200);
        assert_non_null(value_get(report, "distribution"));
        double claims = 0;
        VALUE_EACH (segment, value_get(report, "segments"))
            claims += value_real(value_get(segment, "claims"));
        assert_near(claims, (double)fitted.training->experience.claims, 0);
        json_encode_indented(report, &texts[i]);
    }
    assert_string_equal(buffer_string(&texts[0]), buffer_string(&texts[1]));
    buffer_free(&texts[0]);
    buffer_free(&texts[1]);
    arena_free(&arena);
    fitted_free(&fitted);
}

TEST(the_shares_of_single_claims_make_up_the_cash_flows)
{
    Fitted fitted = fit_simulated(1000, (const char *const[]){"model.horizon_years", "4", NULL});
    Valuation *valuation = NULL;
    assert_works(valuation = valuation_start(fitted.training, fitted.model, &error));
    Money first_quarter = 0;
    double first_year = 0;
    Claim claim = {0};
    for (size_t i = 0; i < fitted.book->histories.count; i++) {
        const Position *position = position_of(&fitted, i, &claim);
        if (!position->known)
            continue;
        ClaimResult result = valuation_add(valuation, position);
        first_quarter += result.expected_1q;
        first_year +=
            money_units(result.figures.reserve) * valuation_share_paid_by(valuation, day_from("2020-12-31"));
        assert_near(valuation_share_paid_by(valuation, fitted.basis->as_of), 0, 0);
        if (result.figures.reserve)
            assert_near(valuation_share_paid_by(valuation, basis_horizon(fitted.basis, position)), 1, 0);
    }
    Arena arena = {0};
    Value *report = NULL;
    assert_works(report = valuation_finish(valuation, &arena, &error));
    assert_true(first_quarter > 0 && first_quarter == value_money(value_get(report, "expected_paid_1q")));
    VALUE_EACH (flow, value_get(report, "cash_flows"))
        if (value_real(value_get(flow, "quarter")) <= 4)
            first_year -= value_real(value_get(flow, "amount"));
    assert_near(first_year, 0, 0.02);
    arena_free(&arena);
    claim_free(&claim);
    valuation_free(valuation);
    fitted_free(&fitted);
}

// A method whose own outcomes of segment s are s + 1 times 0, 1, 2...
static bool count_upwards(const Model *model, const Training *training, const size_t *segments,
                          size_t segment_count, size_t simulations, double *totals, Error *error)
{
    (void)model, (void)error;
    for (size_t i = 0; i < training->count; i++)
        assert_true(segments[i] < segment_count);
    for (size_t i = 0; i < simulations; i++)
        for (size_t s = 0; s < segment_count; s++)
            totals[i * segment_count + s] = (double)(i * (s + 1));
    return true;
}

TEST(the_outcomes_of_a_method_are_used_and_centred)
{
    Fitted fitted = fit_simulated(
        500, (const char *const[]){"valuation.by", "line", "valuation.simulations", "101", NULL});
    Method method = *fitted.model->method;
    method.simulate = count_upwards;
    fitted.model->method = &method;
    Arena arena = {0};
    Value *report = value_shuffled(&fitted, 0, &arena);
    const Value *distribution = value_get(report, "distribution");
    double reserve = value_real(value_get(report, "reserve"));
    assert_true(text_is(value_text(value_get(distribution, "source")), "own"));
    assert_near(value_real(value_get(value_get(distribution, "quantiles"), "0.75")), 1.5 * reserve, 0.01);
    arena_free(&arena);
    fitted_free(&fitted);
}

TEST(outcomes_give_the_textbook_figures)
{
    double at[1000];
    for (size_t i = 0; i < COUNT_OF(at); i++)
        at[i] = (double)(i * 7 % 1000 + 1);
    Arena arena = {0};
    Value *map = value_new(&arena, VALUE_MAP);
    outcomes_describe((Outcomes){at, COUNT_OF(at)}, map);
    assert_money(value_money(value_get(map, "mean")), "500.50");
    assert_money(value_money(value_get(map, "sd")), "288.82"); // the root of 1000 * 1001 / 12
    assert_money(value_money(value_get(value_get(map, "quantiles"), "0.05")), "50.95");
    assert_money(value_money(value_get(value_get(map, "quantiles"), "0.99")), "990.01");
    assert_money(value_money(value_get(value_get(map, "tvar"), "0.95")), "975.50");
    assert_money(value_money(value_get(value_get(map, "tvar"), "0.995")), "998.00");
    arena_free(&arena);
}

// Losses grow by quarter, and only the last twelve months of their reports are on record.
TEST(rates_and_delays_are_recovered_from_a_window_of_reports)
{
    static const int per_ten[] = {4, 3, 0, 2, 1};
    ReportCounts counts = {0};
    for (int month = 0; month < 24; month++)
        for (int delay = 0; delay < (int)COUNT_OF(per_ten) && delay <= month; delay++)
            for (int i = 0; month - delay < 12 && i < per_ten[delay] * (2000 - month / 3 * 100); i++)
                report_counts_add(&counts, month, month - delay);
    Reporting reporting = reporting_fit(&counts);
    for (size_t delay = 0; delay < COUNT_OF(per_ten); delay++)
        assert_near(reporting.delays[delay], per_ten[delay] / 10.0, 1e-5);
    assert_near(reporting.rates[0], 20000, 5);
    assert_near(reporting.rates[11], 17000, 5);
    arena_free(&counts.arena);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_order_of_claims_changes_nothing),
        cmocka_unit_test(the_shares_of_single_claims_make_up_the_cash_flows),
        cmocka_unit_test(the_outcomes_of_a_method_are_used_and_centred),
        cmocka_unit_test(outcomes_give_the_textbook_figures),
        cmocka_unit_test(rates_and_delays_are_recovered_from_a_window_of_reports),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
