#include "check.h"

#include "rbnsd/boost.h"
#include "rbnsd/parallel.h"
#include "rbnsd/random.h"

#include <stdio.h>
#include <xgboost/c_api.h>

enum { ROWS = 600, COLUMNS = 5, SIDE = COLUMNS + 1 };
enum { MARGINS = 1, CONTRIBUTIONS, APPROXIMATE_CONTRIBUTIONS, INTERACTIONS }; // XGBoost's kinds of prediction

static Examples make_examples(BoostObjective objective)
{
    Examples examples = {.features.columns = COLUMNS};
    Random random = random_stream(1, 0);
    for (size_t i = 0; i < ROWS; i++) {
        float *row = examples_add(&examples, 0, 0.5 + random_uniform(&random));
        for (size_t f = 0; f < COLUMNS; f++)
            row[f] = (float)random_normal(&random);
        double label = exp(row[0] + 0.5 * row[1] * (row[2] > 0)) * random_exponential(&random);
        examples.labels[i] = objective == BOOST_LOGISTIC ? (float)(label > 1) : (float)(100 * label);
        if (i % 7 == 0)
            row[i % 2] = NAN;
    }
    return examples;
}

static void ask_library(const Boost *model, const Matrix *rows, const float *margins, int kind,
                        float *answers, size_t count)
{
    BoosterHandle booster = NULL;
    DMatrixHandle matrix = NULL;
    assert_int_equal(XGBoosterCreate(NULL, 0, &booster), 0);
    assert_int_equal(XGBoosterLoadModelFromBuffer(booster, model->json.at, model->json.size), 0);
    assert_int_equal(XGBoosterSetParam(booster, "nthread", "1"), 0);
    assert_int_equal(XGDMatrixCreateFromMat_omp(rows->values, rows->rows, rows->columns, NAN, &matrix, 1), 0);
    if (margins)
        assert_int_equal(XGDMatrixSetFloatInfo(matrix, "base_margin", margins, rows->rows), 0);
    char options[128];
    (void)snprintf(
        options, sizeof options,
        "{\"type\":%d,\"training\":false,\"iteration_begin\":0,\"iteration_end\":0,\"strict_shape\":false}",
        kind);
    const bst_ulong *shape = NULL;
    bst_ulong dimensions = 0;
    const float *result = NULL;
    assert_int_equal(XGBoosterPredictFromDMatrix(booster, matrix, options, &shape, &dimensions, &result), 0);
    memcpy(answers, result, count * sizeof *answers);
    assert_int_equal(XGDMatrixFree(matrix), 0);
    assert_int_equal(XGBoosterFree(booster), 0);
}

static void assert_same_margins(const Boost *model, const Matrix *rows, const float *margins)
{
    float expected[ROWS];
    ask_library(model, rows, margins, MARGINS, expected, ROWS);
    for (size_t i = 0; i < ROWS; i++)
        assert_near(boost_margin(model, matrix_row(rows, i), margins ? margins[i] : 0), expected[i], 0);
}

TEST(margins_have_the_same_bits_as_the_library)
{
    Arena arena = {0};
    for (BoostObjective objective = 0; objective < BOOST_OBJECTIVES; objective++) {
        Examples examples = make_examples(objective);
        for (int depth = 3; depth <= 12; depth += 9) { // padded, then plain
            BoostSettings settings = {objective, .trees = 11, .depth = depth, .lambda = 1, .row_share = 0.8};
            Boost model;
            assert_works(boost_fit_examples(&examples, &settings, &arena, &model, &error));
            assert_same_margins(&model, &examples.features, NULL);
        }
        examples_free(&examples);
    }
    arena_free(&arena);
}

TEST(prepared_rows_fit_again_with_and_without_margins)
{
    Arena arena = {0};
    Examples examples = make_examples(BOOST_TWEEDIE);
    BoostSettings settings = {BOOST_TWEEDIE, .trees = 9, .depth = 4, .lambda = 1, .column_share = 0.7};
    float margins[ROWS];
    for (size_t i = 0; i < ROWS; i++)
        margins[i] = 4 + (float)(i % 3) / 3;
    BoostData *data = NULL;
    Boost fresh, corrected, again;
    assert_works(data = boost_data_new(&examples.features, examples.weights, 0, &error));
    assert_works(boost_fit(data, examples.labels, NULL, &settings, &arena, &fresh, &error));
    assert_works(boost_fit(data, examples.labels, margins, &settings, &arena, &corrected, &error));
    assert_works(boost_fit(data, examples.labels, NULL, &settings, &arena, &again, &error));
    assert_same_margins(&corrected, &examples.features, margins);
    assert_true(text_equal(fresh.json, again.json));
    examples.labels[0] = -1;
    assert_refused(boost_fit(data, examples.labels, NULL, &settings, &arena, &again, &error), "label");
    boost_data_free(data);
    examples_free(&examples);
    arena_free(&arena);
}

TEST(shap_values_agree_with_the_library)
{
    Arena arena = {0};
    Examples examples = make_examples(BOOST_GAMMA);
    BoostSettings settings = {BOOST_GAMMA, .trees = 10, .depth = 7, .lambda = 1};
    Boost model;
    assert_works(boost_fit_examples(&examples, &settings, &arena, &model, &error));
    void (*const ours[])(const Ensemble *, const float *, double *) = {
        [CONTRIBUTIONS] = ensemble_shap, ensemble_shap_approximate, ensemble_shap_interactions};
    for (size_t i = 0; i < 8; i++) {
        Matrix row = {matrix_row(&examples.features, i), 1, COLUMNS};
        for (int kind = CONTRIBUTIONS; kind <= INTERACTIONS; kind++) {
            size_t count = kind == INTERACTIONS ? SIDE * SIDE : SIDE;
            float expected[SIDE * SIDE];
            double got[SIDE * SIDE];
            ask_library(&model, &row, NULL, kind, expected, count);
            ours[kind](&model.ensemble, row.values, got);
            for (size_t f = 0; f < count; f++)
                assert_near(got[f], expected[f], 1e-5);
        }
    }
    examples_free(&examples);
    arena_free(&arena);
}

typedef struct {
    Examples examples;
    Arena arenas[6];
    Boost models[6];
} Fits;

static bool fit_one(void *context, size_t index, Error *error)
{
    Fits *fits = context;
    BoostSettings settings = {.trees = 10, .row_share = 0.6, .column_share = 0.6, .seed = index % 2};
    return boost_fit_examples(&fits->examples, &settings, &fits->arenas[index], &fits->models[index], error);
}

TEST(fits_side_by_side_depend_on_the_seed_alone)
{
    Fits fits = {make_examples(BOOST_SQUARED_ERROR)};
    assert_works(parallel_run(3, COUNT_OF(fits.models), fit_one, &fits, &error));
    assert_false(text_equal(fits.models[0].json, fits.models[1].json));
    for (size_t i = 2; i < COUNT_OF(fits.models); i++)
        assert_true(text_equal(fits.models[i].json, fits.models[i % 2].json));
    for (size_t i = 0; i < COUNT_OF(fits.models); i++)
        arena_free(&fits.arenas[i]);
    examples_free(&fits.examples);
}

TEST(a_saved_model_loads_the_same_and_a_cut_is_noticed)
{
    Arena arena = {0};
    Examples examples = make_examples(BOOST_SQUARED_ERROR);
    BoostSettings settings = {.trees = 5, .depth = 4, .row_share = 0.6};
    Boost model, loaded;
    assert_works(boost_fit_examples(&examples, &settings, &arena, &model, &error));
    assert_int_equal(model.ensemble.tree_count, 5);
    Buffer bytes = {0};
    Archive archive = archive_saving(&bytes);
    boost_archive(&archive, &model);
    archive = archive_loading(buffer_text(&bytes), &arena);
    boost_archive(&archive, &loaded);
    assert_false(archive.damaged);
    assert_same_margins(&loaded, &examples.features, NULL);
    archive = archive_loading((Text){bytes.at, 200}, &arena);
    boost_archive(&archive, &loaded);
    assert_true(archive.damaged);
    buffer_free(&bytes);
    examples_free(&examples);
    arena_free(&arena);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(margins_have_the_same_bits_as_the_library),
        cmocka_unit_test(prepared_rows_fit_again_with_and_without_margins),
        cmocka_unit_test(shap_values_agree_with_the_library),
        cmocka_unit_test(fits_side_by_side_depend_on_the_seed_alone),
        cmocka_unit_test(a_saved_model_loads_the_same_and_a_cut_is_noticed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
