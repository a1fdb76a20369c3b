#include "check.h"

#include "rbnsd/triangle.h"

#define END NAN // of an origin
#define UNKNOWN INFINITY

// Taylor and Ashe (1983), Journal of Econometrics 23.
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

// Mortgage guarantee business, from Mack (1993), ASTIN Bulletin 23(2), after Sanders (1990).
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
    // Mack (1993), table 3: the standard error as a percentage of the reserve.
    const double percentages[] = {80, 26, 19, 27, 29, 26, 22, 23, 29};
    for (size_t i = 1; i < 10; i++)
        assert_near(100 * result.origins[i].se / result.origins[i].reserve, percentages[i - 1], 0.5);
}

TEST(a_tail_gives_the_example_of_mack_1999)
{
    Projection result = mack(PUBLISHED(mortgage), &(Tail){.factor = 1.05, .se = 0.02, .sigma = 71});
    assert_near(result.origins[0].se, 107e3, 500);
    assert_near(result.se, 4054e3, 500);
}

TEST(the_glms_give_the_published_errors)
{
    Projection odp = glm(PUBLISHED(taylor_ashe), FAMILY_ODP, 0);
    assert_near(odp.reserve, 18680855.61, 0.01);
    assert_near(odp.dispersion, 52601, 1);
    assert_near(odp.se, 2945650, 20);
    assert_near(odp.factors[0], 3.490607, 1e-6);
    assert_near(glm(PUBLISHED(taylor_ashe), FAMILY_GAMMA, 0).reserve, 18085772.2, 1);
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
        cmocka_unit_test(the_glms_give_the_published_errors),
        cmocka_unit_test(the_bootstrap_agrees_with_the_analytic_error),
    };
    return cmocka_run_group_tests(tests, NULL, free_arena);
}
