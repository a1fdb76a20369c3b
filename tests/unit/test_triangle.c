#include "check.h"

#include "rbnsd/random.h"
#include "rbnsd/triangle.h"

#define END NAN // of an origin
#define UNKNOWN INFINITY

// Taylor and Ashe (1983). Both triangles are as the R package ChainLadder distributes them.
static const double taylor_ashe[] = {
    357848, 1124788, 1735330, 2218270, 2745596, 3319994, 3466336, 3606286, 3833515, 3901463, END, //
    352118, 1236139, 2170033, 3353322, 3799067, 4120063, 4647867, 4914039, 5339085, END,          //
    290507, 1292306, 2218525, 3235179, 3985995, 4132918, 4628910, 4909315, END,                   //
    310608, 1418858, 2195047, 3757447, 4029929, 4381982, 4588268, END,                            //
    443160, 1136350, 2128333, 2897821, 3402672, 3873311, END,                                     //
    396132, 1333217, 2180715, 2985752, 3691712, END,                                              //
    440832, 1288463, 2419861, 3483130, END,                                                       //
    359480, 1421128, 2864498, END,                                                                //
    376686, 1363294, END,                                                                         //
    344014, END,                                                                                  //
};

// Mortgage guarantee business, from Mack (1993), ASTIN Bulletin 23(2).
static const double mortgage[] = {
    58046, 127970, 476599,  1027692, 1360489, 1647310, 1819179, 1906852, 1950105, END, //
    24492, 141767, 984288,  2142656, 2961978, 3683940, 4048898, 4115760, END,          //
    32848, 274682, 1522637, 3203427, 4445927, 5158781, 5342585, END,                   //
    21439, 529828, 2900301, 4999019, 6460112, 6853904, END,                            //
    40397, 763394, 2920745, 4989572, 5648563, END,                                     //
    90748, 951994, 4210640, 5866482, END,                                              //
    62096, 868480, 1954797, END,                                                       //
    24983, 284441, END,                                                                //
    13121, END,                                                                        //
};

static Arena arena;

static Triangle triangle_of(const double *amounts, size_t count)
{
    size_t origins = 0;
    size_t ages = 0;
    for (size_t i = 0, age = 0; i < count; i++) {
        age = isnan(amounts[i]) ? 0 : age + 1;
        origins += age == 0;
        ages = MAX(ages, age);
    }
    Triangle triangle = triangle_new(&arena, origins, ages);
    for (size_t origin = 0; origin < origins; origin++, amounts++)
        for (double *cell = triangle_row(&triangle, origin); !isnan(*amounts); amounts++)
            *cell++ = isinf(*amounts) ? NAN : *amounts;
    return triangle;
}

#define PUBLISHED(name) triangle_of(name, COUNT_OF(name))
#define TRIANGLE(...) PUBLISHED(((const double[]){__VA_ARGS__}))

static Projection mack(Triangle triangle, const Tail *tail)
{
    Projection projection;
    assert_works(triangle_mack(&triangle, tail, &arena, &projection, &error));
    return projection;
}

static Projection glm(Triangle triangle, TriangleFamily family, size_t simulations)
{
    Projection projection;
    assert_works(
        triangle_glm(&triangle, &(TriangleModel){family, 1.5, simulations, 1}, &arena, &projection, &error));
    return projection;
}

static Projection bootstrap(Triangle triangle, TriangleFamily family, size_t simulations)
{
    Projection projection;
    assert_works(triangle_bootstrap(&triangle, &(TriangleModel){family, 0, simulations, 1}, &arena,
                                    &projection, &error));
    return projection;
}

TEST(mack_gives_his_published_errors)
{
    Projection result = mack(PUBLISHED(taylor_ashe), NULL);
    assert_near(result.reserve, 18680855.61, 0.01);
    assert_near(result.se, 2447094.86, 0.01);
}

TEST(a_tail_gives_the_example_of_mack_1999)
{
    Projection result = mack(PUBLISHED(mortgage), &(Tail){.factor = 1.05, .se = 0.02, .sigma = 71});
    // As the manual of the R package ChainLadder prints them.
    const double errors[] = {106544, 179977, 249708, 417857, 670156, 1127984, 1377496};
    for (size_t i = 0; i < COUNT_OF(errors); i++)
        assert_near(result.origins[i].se, errors[i], 0.5);
}

TEST(the_odp_glm_reproduces_the_chain_ladder)
{
    Projection odp = glm(PUBLISHED(taylor_ashe), FAMILY_ODP, 0);
    assert_near(odp.reserve, 18680855.61, 0.01);
    assert_near(odp.dispersion, 52601, 1);
    assert_near(odp.factors[0], 3.490607, 1e-6);
}

TEST(the_bootstrap_agrees_with_the_analytic_error)
{
    Projection odp = glm(PUBLISHED(taylor_ashe), FAMILY_ODP, 0);
    for (TriangleFamily family = FAMILY_ODP; family <= FAMILY_GAMMA; family++) {
        Projection result = bootstrap(PUBLISHED(taylor_ashe), family, 5000);
        assert_near(result.dispersion, odp.dispersion, 0.01);
        assert_near(result.se / odp.se, 1, 0.05);
        assert_near(result.process_se / odp.process_se, 1, 0.15);
        assert_near(result.origins[9].se / odp.origins[9].se, 1, 0.06);
    }
}

TEST(tails_agree_with_chainladder_python)
{
    Projection given = mack(PUBLISHED(taylor_ashe), &(Tail){false, 1.05, NAN, NAN});
    assert_near(given.reserve, 21332802.89, 0.01);
    assert_near(given.se, 2663547.52, 0.01);
    Projection fitted = mack(PUBLISHED(taylor_ashe), &(Tail){true, 1, NAN, NAN});
    assert_near(fitted.reserve, 20245460.54, 0.01);
    assert_near(fitted.se, 2566247.63, 0.01);
}

TEST(factors_that_do_not_fall_have_no_fitted_tail)
{
    Triangle triangle = TRIANGLE(10, 11, 20, END, 10, 12, END, 10, END);
    Projection result;
    assert_refused(triangle_mack(&triangle, &(Tail){.fitted = true}, &arena, &result, &error), "do not fall");
}

TEST(glm_errors_agree_with_statsmodels_and_with_their_simulations)
{
    const double reserves[] = {18680855.61, 18085772.43, 18393240.48};
    const double errors[] = {2945646.23, 2702701.28, 2760441.44};
    for (TriangleFamily family = FAMILY_ODP; family <= FAMILY_TWEEDIE; family++) {
        Projection result = glm(PUBLISHED(taylor_ashe), family, 1000);
        assert_near(result.reserve, reserves[family], 0.1);
        assert_near(result.se, errors[family], 0.1);
        double squares = 0;
        for (size_t i = 0; i < result.simulations; i++)
            squares += pow(result.draws[i] - result.reserve, 2);
        assert_near(sqrt(squares / 1000) / result.se, 1, 0.1);
    }
}

TEST(bootstrap_draws_add_up_and_follow_the_seed)
{
    Projection few = bootstrap(PUBLISHED(taylor_ashe), FAMILY_GAMMA, 10);
    Projection many = bootstrap(PUBLISHED(taylor_ashe), FAMILY_GAMMA, 2000);
    assert_memory_equal(few.draws, many.draws, 10 * sizeof(double));
    double first_factors = 0;
    for (size_t i = 0; i < many.simulations; i++) {
        double sum = 0;
        for (size_t origin = 0; origin < 10; origin++)
            sum += many.origin_draws[i * 10 + origin];
        assert_near(sum, many.draws[i], 1e-6);
        first_factors += many.factor_draws[i * 10];
    }
    // The factor is a ratio, whose mean is raised by the variance of its base.
    double base = 3327371;
    assert_near(first_factors / 2000, 1 + (many.factors[0] - 1) * (1 + many.dispersion / base), 0.03);
}

TEST(ages_without_movement_add_nothing)
{
    Triangle short_one =
        TRIANGLE(100, 160, 170, END, 110, 150, 175, END, 90, 150, 160, END, 120, 170, END, 130, END);
    Triangle long_one = TRIANGLE(100, 160, 170, 170, 170, END, 110, 150, 175, 175, END, 90, 150, 160, END,
                                 120, 170, END, 130, END);
    assert_near(mack(long_one, NULL).se, mack(short_one, NULL).se, 1e-9);
    assert_near(bootstrap(long_one, FAMILY_ODP, 2).dispersion, bootstrap(short_one, FAMILY_ODP, 2).dispersion,
                1e-9);
    for (TriangleFamily family = FAMILY_ODP; family <= FAMILY_TWEEDIE; family++) {
        assert_near(glm(long_one, family, 0).reserve, glm(short_one, family, 0).reserve, 1e-6);
        assert_near(glm(long_one, family, 0).se, glm(short_one, family, 0).se, 1e-6);
    }
}

TEST(growth_from_nothing_is_refused_only_where_an_origin_needs_it)
{
    Triangle needed = TRIANGLE(0, 50, 60, END, 0, 40, END, 5, END);
    Projection result;
    assert_refused(triangle_mack(&needed, NULL, &arena, &result, &error),
                   "origin 3, age 2 cannot be projected");

    Triangle unneeded = TRIANGLE(0, 50, 60, 66, END, 0, 50, 70, END, 0, 40, END, 0, END);
    result = mack(unneeded, NULL);
    assert_true(isnan(result.factors[0]));
    assert_near(result.reserve, 7 + 40 * (1.3 * 1.1 - 1), 1e-9);
    assert_true(result.se > 0);
    assert_true(bootstrap(unneeded, FAMILY_ODP, 100).se > 0);
    assert_near(glm(unneeded, FAMILY_ODP, 0).reserve, result.reserve, 1e-6);
}

TEST(each_glm_names_the_increment_that_it_cannot_take)
{
    Triangle one_fall = TRIANGLE(100, 160, 190, 195, END, 110, 150, 145, END, 90, 150, END, 120, END);
    Triangle falling_age = TRIANGLE(100, 160, 190, 185, END, 110, 150, 175, END, 90, 150, END, 120, END);
    Projection result;
    assert_near(glm(one_fall, FAMILY_ODP, 0).reserve, mack(one_fall, NULL).reserve, 1e-6);
    for (TriangleFamily family = FAMILY_GAMMA; family <= FAMILY_TWEEDIE; family++)
        assert_refused(triangle_glm(&one_fall, &(TriangleModel){family, 1.5}, &arena, &result, &error),
                       "origin 2, age 3: the increment is -5");
    assert_refused(triangle_glm(&falling_age, &(TriangleModel){FAMILY_ODP}, &arena, &result, &error),
                   "origin 1, age 4: the increment is -5");
    assert_true(bootstrap(falling_age, FAMILY_GAMMA, 100).se > 0);
}

TEST(unknown_cells_are_not_zeros)
{
    Triangle triangle =
        TRIANGLE(UNKNOWN, UNKNOWN, 200, 210, END, UNKNOWN, 150, 180, END, 100, 140, END, 50, END);
    assert_near(mack(triangle, NULL).reserve, 9 + 140 * 0.26 + 50 * (1.4 * 1.26 - 1), 1e-9);
    assert_true(isnan(mack(triangle, NULL).se));
    Projection result; // the increments of one diagonal do not compare one age with another
    assert_refused(triangle_glm(&triangle, &(TriangleModel){FAMILY_ODP}, &arena, &result, &error),
                   "origin 2, age 4 cannot be projected");
}

TEST(two_ages_give_a_reserve_without_an_error)
{
    Triangle triangle = TRIANGLE(100, 150, END, 80, END);
    Projection results[] = {mack(triangle, NULL), glm(triangle, FAMILY_GAMMA, 10)};
    for (size_t i = 0; i < COUNT_OF(results); i++) {
        assert_near(results[i].reserve, 40, 1e-6);
        assert_true(isnan(results[i].se));
        assert_contains(value_text(value_first(results[i].warnings)).at, "no standard error");
    }
    assert_refused(
        triangle_bootstrap(&triangle, &(TriangleModel){.simulations = 10}, &arena, results, &error),
        "more amounts than parameters");
}

static Triangle sparse_triangle(Random *random, double share_negative)
{
    size_t size = 4 + random_below(random, 6);
    Triangle triangle = triangle_new(&arena, size, size);
    for (size_t origin = 0; origin < size; origin++) {
        double sum = 0;
        for (size_t age = 0; origin + age < size; age++) {
            double amount = random_uniform(random) < 0.3 ? 0 : ceil(100 * random_exponential(random));
            sum += random_uniform(random) < share_negative ? -amount : amount;
            triangle_row(&triangle, origin)[age] = sum;
        }
    }
    return triangle;
}

// Whatever the zeros and falls, a method gives the chain ladder's figure and a finite error, or names a cell.
TEST(sparse_triangles_give_one_reserve)
{
    size_t compared = 0;
    for (uint64_t seed = 0; seed < 400; seed++) {
        Random random = random_stream(seed, 0);
        Triangle triangle = sparse_triangle(&random, seed % 2 ? 0.1 : 0);
        TriangleModel model = {FAMILY_ODP};
        Projection ladder;
        Projection other;
        Error error;
        if (!triangle_mack(&triangle, NULL, &arena, &ladder, &error) ||
            !triangle_glm(&triangle, &model, &arena, &other, &error)) {
            assert_contains(error.message, ", age ");
            continue;
        }
        assert_near(other.reserve, ladder.reserve, 1e-4 * (1 + fabs(ladder.reserve)));
        assert_true(isfinite(ladder.se) || value_count(ladder.warnings));
        assert_true(isfinite(other.se) || isnan(other.dispersion));
        model.simulations = 20;
        if (triangle_bootstrap(&triangle, &model, &arena, &other, &error))
            assert_true(isfinite(other.se));
        compared++;
    }
    assert_true(compared > 200);
}

static int free_arena(__attribute__((unused)) void **state)
{
    arena_free(&arena);
    return 0;
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(mack_gives_his_published_errors),
        cmocka_unit_test(a_tail_gives_the_example_of_mack_1999),
        cmocka_unit_test(the_odp_glm_reproduces_the_chain_ladder),
        cmocka_unit_test(the_bootstrap_agrees_with_the_analytic_error),
        cmocka_unit_test(tails_agree_with_chainladder_python),
        cmocka_unit_test(factors_that_do_not_fall_have_no_fitted_tail),
        cmocka_unit_test(glm_errors_agree_with_statsmodels_and_with_their_simulations),
        cmocka_unit_test(bootstrap_draws_add_up_and_follow_the_seed),
        cmocka_unit_test(ages_without_movement_add_nothing),
        cmocka_unit_test(growth_from_nothing_is_refused_only_where_an_origin_needs_it),
        cmocka_unit_test(each_glm_names_the_increment_that_it_cannot_take),
        cmocka_unit_test(unknown_cells_are_not_zeros),
        cmocka_unit_test(two_ages_give_a_reserve_without_an_error),
        cmocka_unit_test(sparse_triangles_give_one_reserve),
    };
    return cmocka_run_group_tests(tests, NULL, free_arena);
}
