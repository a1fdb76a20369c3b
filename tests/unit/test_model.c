#include "check.h"

#include "../../src/method/census.h"
#include "../../src/method/rows.h"

#include "rbnsd/codec.h"
#include "rbnsd/simulator.h"

typedef struct {
    Book *book;
    Basis *basis;
    Training *training;
    Model *model;
    Claim claim;
} Fitted;

static int fit_simulated(void **state)
{
    Fitted *fitted = *state = NEW(Fitted, 1);
    fitted->book = book_new();
    SimulatorOptions options = simulator_defaults();
    options.claims = 2000;
    options.years = 5;
    Simulator *simulator = simulator_new(&options);
    for (Event event; simulator_next(simulator, &event);)
        assert_works(book_add(fitted->book, &event, &error));
    simulator_free(simulator);
    Settings *settings = settings_new();
    assert_works(fitted->basis = basis_new(settings, simulator_end(&options), &error));
    settings_free(settings);
    assert_works(fitted->training = training_gather(&fitted->book->portfolio, fitted->basis, false, &error));
    assert_works(fitted->model = model_fit(&method_xgb, fitted->training, &error));
    assert_ptr_equal(fitted->model->method, &method_xgb);
    return 0;
}

static int release(void **state)
{
    Fitted *fitted = *state;
    claim_free(&fitted->claim);
    model_free(fitted->model);
    training_free(fitted->training);
    basis_free(fitted->basis);
    portfolio_free(&fitted->book->portfolio);
    free(fitted);
    return 0;
}

static const Position *position_of(Fitted *fitted, size_t index, int days_on)
{
    assert_true(claim_open(&fitted->claim, fitted->book->ids.keys.at[index],
                           buffer_text(&fitted->book->histories.at[index].bytes), DAY_LAST, ""));
    return claim_at(&fitted->claim, fitted->basis->as_of + days_on);
}

static double sum_of(Explanation explanation)
{
    double sum = explanation.base;
    for (size_t i = 0; i < explanation.count; i++)
        sum += explanation.at[i].amount;
    return sum;
}

TEST(contributions_add_up_to_the_reserve_and_the_chances)
{
    Fitted *fitted = *state;
    size_t open = 0;
    for (size_t i = 0; i < fitted->book->histories.count; i += 13) {
        const Position *position = position_of(fitted, i, (int)i % 50);
        Figures figures = model_score(fitted->model, position);
        Arena arena = {0};
        Explanation why;
        for (ExplainDepth depth = EXPLAIN_QUICK; depth <= EXPLAIN_INTERACTIONS; depth++) {
            assert_works(model_explain_reserve(fitted->model, position, depth, &arena, &why, &error));
            assert_near(sum_of(why), money_units(figures.reserve), 0.0051);
            assert_true(figures.closed || why.count > 3);
        }
        assert_works(model_explain_closure(fitted->model, position, 1, &arena, &why, &error));
        assert_near(sum_of(why), figures.closure.in_one_quarter, 1e-4);
        assert_works(model_explain_closure(fitted->model, position, 4, &arena, &why, &error));
        assert_near(sum_of(why), figures.closure.in_four_quarters, 1e-4);
        open += !figures.closed;
        arena_free(&arena);
    }
    assert_true(open > 10);
}

TEST(a_larger_case_reserve_is_credited_with_a_larger_reserve)
{
    Fitted *fitted = *state;
    size_t index = 0;
    while (!position_of(fitted, index, 0)->case_reserve)
        index++;
    Position raised = *position_of(fitted, index, 0);
    raised.case_reserve = 1000000 * (Money)MONEY_UNIT;
    Arena arena = {0};
    Explanation why;
    assert_works(model_explain_reserve(fitted->model, &raised, EXPLAIN_EXACT, &arena, &why, &error));
    assert_true(text_is(why.at[0].feature, "case reserve") || text_is(why.at[0].feature, "incurred to date"));
    // Far beyond any claim seen, the reserve still follows the estimate, which trees alone could not.
    assert_in_range(money_units(model_reserve(fitted->model, &raised)), 200000, 3000000);
    arena_free(&arena);
}

TEST(a_stored_model_scores_every_later_day_alike)
{
    Fitted *fitted = *state;
    Buffer bytes = {0};
    model_save(fitted->model, &bytes);
    Model *loaded = NULL;
    assert_works(loaded = model_load(buffer_text(&bytes), &error));
    for (size_t i = 0; i < fitted->book->histories.count; i++) {
        const Position *position = position_of(fitted, i, (int)(i % 7 ? i % 100 : 10 * i));
        Figures first = model_score(fitted->model, position);
        Figures again = model_score(loaded, position);
        assert_true(first.reserve == again.reserve);
        assert_memory_equal(&first.closure, &again.closure, sizeof first.closure);
        assert_true(first.closed || first.closure.in_one_quarter <= first.closure.in_four_quarters);
    }
    model_free(loaded);
    for (size_t size = 0; size < bytes.size; size += bytes.size / 23)
        assert_refused(model_load((Text){bytes.at, size}, &error), "damaged");
    bytes.at[0] += 2; // the version comes first, as a zigzag integer
    assert_refused(model_load(buffer_text(&bytes), &error), "newer release");
    buffer_free(&bytes);
}

TEST(reserves_between_quarter_ends_follow_what_is_still_to_be_paid)
{
    Fitted *fitted = *state;
    double errors[3] = {0};
    for (int step = 0; step < 3; step++) {
        double predicted = 0;
        double actual = 0;
        for (size_t i = 0; i < fitted->book->histories.count; i++) {
            const Position *position = position_of(fitted, i, 30 * step);
            if (!position->known)
                continue;
            predicted += money_units(model_reserve(fitted->model, position));
            actual -= money_units(position_net_paid(position));
            actual += money_units(position_net_paid(claim_at(&fitted->claim, DAY_LAST)));
        }
        errors[step] = predicted / actual - 1;
        assert_near(errors[step], errors[0], 0.08);
    }
}

TEST(exported_trees_name_their_columns)
{
    Fitted *fitted = *state;
    Arena arena = {0};
    ExportedTrees *trees = NULL;
    assert_int_equal(model_trees(fitted->model, &arena, &trees), 4);
    for (size_t i = 0; i < 4; i++) {
        Value *json = NULL;
        assert_works(json = json_decode(trees[i].json, &arena, &error));
        int64_t columns = 0;
        assert_true(text_to_integer(
            value_text(value_at_path(json, TEXT("learner.learner_model_param.num_feature"))), &columns));
        assert_int_equal(value_count(value_at_path(json, TEXT("learner.feature_names"))), columns);
        assert_contains(trees[i].json.at, "\"severity\"");
    }
    arena_free(&arena);
}

static double later_payments(const Rows *rows, bool closed)
{
    double sum = 0;
    for (size_t i = 0; i < rows->count; i++)
        sum += rows->at[i].closed == closed ? rows->at[i].weight * rows->at[i].later[PART_PAYMENTS] : 0;
    return sum;
}

TEST(weights_make_up_for_thinned_rows)
{
    Fitted *fitted = *state;
    Model fitting = *fitted->model;
    Census census = census_take(&fitting, fitted->training);
    fitting.census = &census;
    Rows all = rows_build(&fitting, fitted->training, (RowLimits){100000, 100000});
    Rows few = rows_build(&fitting, fitted->training, (RowLimits){2000, 1000});
    census_free(&census);
    assert_true(few.count < all.count / 2);
    for (int closed = 0; closed < 2; closed++)
        assert_near(later_payments(&few, closed) / later_payments(&all, closed), 1, 0.08);
    rows_free(&all);
    rows_free(&few);
}

TEST(features_describe_the_position)
{
    Fitted *fitted = *state;
    Day today = fitted->basis->as_of;
    Money unit = MONEY_UNIT;
    const Flow flows[] = {
        {800 * unit, today - 930, today - 530, .opening = true}, // half of it within two years
        {100 * unit, today - 201, today - 200},
        {50 * unit, today - 41, today - 40},
        {30 * unit, today - 41, today - 40},
        {-20 * unit, today - 11, today - 10},
        {70 * unit, today - 6, today - 5, .recovery = true},
    };
    Attribute attributes[] = {{TEXT("age"), TEXT("41.5")}, {TEXT("line"), TEXT("never seen")}};
    Position position = {.day = today,
                         .known = true,
                         .loss_day = today - 1000,
                         .report_day = today - 930,
                         .status_day = today - 300,
                         .case_reserve = 240 * unit,
                         .first_estimate = 600 * unit,
                         .estimates = 2,
                         .estimate_day = today - 7,
                         .flows = flows,
                         .flow_count = COUNT_OF(flows),
                         .attributes = attributes,
                         .attribute_count = COUNT_OF(attributes)};
    const float expected[POSITION_FEATURES] = {
        [FEATURE_DAYS_SINCE_REPORT] = 930, [FEATURE_REPORT_DELAY] = 70,
        [FEATURE_DAYS_IN_STATUS] = 300,    [FEATURE_PAID] = 960,
        [FEATURE_PAID_LAST_QUARTER] = 60,  [FEATURE_PAID_LAST_YEAR] = 160,
        [FEATURE_PAID_YEAR_BEFORE] = 400,  [FEATURE_PAYMENTS] = 3,
        [FEATURE_LAST_PAYMENT] = 80,       [FEATURE_LAST_PAYMENT_SHARE] = 80.0F / 960,
        [FEATURE_DAYS_SINCE_PAYMENT] = 40, [FEATURE_RECOVERED] = 70,
        [FEATURE_CASE_RESERVE] = 240,      [FEATURE_INCURRED] = 1200,
        [FEATURE_PAID_SHARE] = 0.8F,       [FEATURE_ESTIMATES] = 2,
        [FEATURE_DAYS_SINCE_ESTIMATE] = 7, [FEATURE_INCURRED_GROWTH] = 2,
    };
    const Schema *schema = &fitted->model->schema;
    float *row = NEW(float, features_count(schema));
    features_encode(fitted->basis, schema, &position, row);
    for (size_t i = 0; i < POSITION_FEATURES; i++)
        assert_near(row[i], expected[i], 1e-4);
    for (size_t i = POSITION_FEATURES; i < features_count(schema); i++)
        assert_true(text_is(feature_name(schema, i), "age") ? row[i] == 41.5F : isnan(row[i]));
    free(row);
}

TEST(a_stray_word_leaves_an_attribute_numeric)
{
    Arena arena = {0};
    Survey survey = {0};
    for (; survey.claim < 200; survey.claim++) {
        Text age = text_of(survey.claim ? arena_format(&arena, "%zu", 20 + survey.claim % 50) : "unknown");
        Text grade = text_of(survey.claim ? arena_format(&arena, "%zu", survey.claim % 3) : "X");
        survey_add(&survey, (Attribute[]){{TEXT("age"), age}, {TEXT("grade"), grade}}, 2);
    }
    Settings *settings = settings_new();
    Schema schema = survey_finish(&survey, &settings->model, &arena);
    assert_int_equal(schema.count, 2);
    assert_true(schema.attributes[0].numeric);
    assert_int_equal(schema.attributes[1].level_count, 4);
    settings_free(settings);
    arena_free(&arena);
}

static double not_a_number(const Model *model, const Position *position)
{
    (void)model, (void)position;
    return NAN;
}

TEST(a_method_that_gives_no_number_falls_back)
{
    Fitted *fitted = *state;
    const Method broken = {.name = "broken", .reserve = not_a_number};
    Model *model = NULL;
    assert_works(model = model_fit(&broken, fitted->training, &error));
    assert_ptr_equal(model->method, &method_fallback);
    assert_contains(value_text(value_first(model->warnings)).at, "out of all range");
    model->method = &broken;
    Position live = {.known = true, .case_reserve = 5 * (Money)MONEY_UNIT};
    assert_money(model_reserve(model, &live), "5.00");
    model_free(model);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(contributions_add_up_to_the_reserve_and_the_chances),
        cmocka_unit_test(a_larger_case_reserve_is_credited_with_a_larger_reserve),
        cmocka_unit_test(a_stored_model_scores_every_later_day_alike),
        cmocka_unit_test(reserves_between_quarter_ends_follow_what_is_still_to_be_paid),
        cmocka_unit_test(exported_trees_name_their_columns),
        cmocka_unit_test(weights_make_up_for_thinned_rows),
        cmocka_unit_test(features_describe_the_position),
        cmocka_unit_test(a_stray_word_leaves_an_attribute_numeric),
        cmocka_unit_test(a_method_that_gives_no_number_falls_back),
    };
    return cmocka_run_group_tests(tests, fit_simulated, release);
}
