#include "reference.h"

#include "rbnsd/glm.h"
#include "rbnsd/linear.h"

enum { COLUMNS = 4 };

static void assert_close(double got, double expected)
{
    assert_near(got, expected, 1e-6 * fabs(expected) + 1e-9);
}

TEST(every_family_agrees_with_statsmodels)
{
    Arena arena = {0};
    const Value *reference = reference_read("glm", &arena);
    const double *design = reference_numbers(reference, "design");
    const double *weights = reference_numbers(reference, "weights");
    const double *offsets = reference_numbers(reference, "offsets");
    GlmSettings settings = {.tweedie_power = 1.4, .covariance = true};
    VALUE_EACH (fit, value_get(reference, "fits")) {
        const double *responses = reference_numbers(fit, "responses");
        GlmData data = {COLUMNS};
        for (size_t i = 0; i < value_count(value_get(fit, "responses")); i++) {
            const double *x = design + i * COLUMNS;
            GlmTerm terms[] = {{3, x[3]}, {0, x[0]}, {2, x[2]}, {1, x[1]}};
            glm_data_add(&data, terms, COLUMNS, responses[i], weights[i], offsets[i]);
        }
        Glm model;
        assert_works(glm_fit(&data, &settings, &arena, &model, &error));
        assert_close(model.deviance, value_real(value_get(fit, "deviance")));
        assert_close(model.dispersion, value_real(value_get(fit, "dispersion")));
        for (size_t c = 0; c < COLUMNS; c++)
            assert_close(model.coefficients[c], reference_numbers(fit, "coefficients")[c]);
        for (int c = 0; c < COLUMNS * COLUMNS; c++)
            assert_close(model.covariance[c], reference_numbers(fit, "covariance")[c]);
        glm_data_free(&data);
        settings.family++;
    }
    assert_int_equal(settings.family, GLM_FAMILIES);
    arena_free(&arena);
}

// An intercept, a dummy for each of three levels, and a column that no row uses. Each level has two rows.
static bool fit_levels(GlmFamily family, const double responses[6], double fitted[3], Error *error)
{
    Arena arena = {0};
    GlmData data = {5};
    for (size_t i = 0; i < 6; i++)
        glm_data_add(&data, (GlmTerm[]){{0, 1}, {1 + i / 2, 1}}, 2, responses[i], 1, 0);
    Glm model;
    bool done = glm_fit(&data, &(GlmSettings){family}, &arena, &model, error);
    for (size_t level = 0; done && level < 3; level++)
        fitted[level] = glm_fitted(&model, &data, 2 * level);
    assert_true(!done || (model.rank == 3 && model.coefficients[3] == 0 && model.coefficients[4] == 0));
    glm_data_free(&data);
    arena_free(&arena);
    return done;
}

TEST(aliased_columns_are_dropped_and_empty_levels_fit_zero)
{
    double fitted[3] = {0};
    assert_works(fit_levels(GLM_POISSON, (double[]){1e6, 3e6, 5, 7, 0, 0}, fitted, &error));
    assert_close(fitted[0], 2e6);
    assert_near(fitted[1], 6, 1e-4);
    assert_near(fitted[2], 0, 1e-3);
    for (GlmFamily family = GLM_LOGIT; family <= GLM_CLOGLOG; family++) {
        assert_works(fit_levels(family, (double[]){0, 0, 0, 1, 1, 1}, fitted, &error));
        for (int level = 0; level < 3; level++)
            assert_near(fitted[level], level / 2.0, 1e-6);
        assert_works(fit_levels(family, (double[]){1, 1, 1, 1, 1, 1}, fitted, &error));
        assert_near(fitted[0], 1, 1e-6);
    }
}

TEST(an_exact_fit_converges)
{
    double fitted[3] = {0};
    for (GlmFamily family = GLM_GAUSSIAN; family < GLM_TWEEDIE; family++) {
        assert_works(fit_levels(family, (double[]){0.1, 0.1, 0.3, 0.3, 0.7, 0.7}, fitted, &error));
        assert_close(fitted[1], 0.3);
    }
}

TEST(negative_responses_fit_as_long_as_a_fit_exists)
{
    double fitted[3] = {0};
    assert_works(fit_levels(GLM_QUASI_POISSON, (double[]){10, 20, -50, 52, 3, 5}, fitted, &error));
    assert_close(fitted[1], 1);
    assert_refused(fit_levels(GLM_QUASI_POISSON, (double[]){10, 20, -50, 48, 3, 5}, fitted, &error),
                   "negative");
    assert_refused(fit_levels(GLM_GAMMA, (double[]){1, 2, 0, 4, 5, 6}, fitted, &error), "above 0");
}

TEST(a_linear_system_reports_its_condition)
{
    double solution[2];
    assert_true(linear_solve((double[]){2, 1, 0, 4}, (double[]){4, 8}, 2, solution) > 0.1);
    assert_close(solution[0], 1);
    assert_close(solution[1], 2);
    assert_true(linear_solve((double[]){1, 1, 1, 1 + 1e-9}, (double[]){1, 1}, 2, solution) < 1e-8);
    assert_true(linear_solve((double[]){1, 2, 2, 4}, (double[]){1, 1}, 2, solution) == 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_family_agrees_with_statsmodels),
        cmocka_unit_test(aliased_columns_are_dropped_and_empty_levels_fit_zero),
        cmocka_unit_test(an_exact_fit_converges),
        cmocka_unit_test(negative_responses_fit_as_long_as_a_fit_exists),
        cmocka_unit_test(a_linear_system_reports_its_condition),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
