#include "reference.h"

#include "rbnsd/cart.h"
#include "rbnsd/gamma.h"
#include "rbnsd/network.h"
#include "rbnsd/random.h"
#include "rbnsd/survival.h"

enum { COLUMNS = 4, ROWS = 700, TRAINED = 400 };

typedef struct {
    Arena arena;
    const Value *reference;
    float features[ROWS][COLUMNS], labels[ROWS], weights[TRAINED];
    CartData *data;
} Trees;

static void read_trees(Trees *trees)
{
    trees->reference = reference_read("trees", &trees->arena);
    const double *features = reference_numbers(trees->reference, "features");
    const double *labels = reference_numbers(trees->reference, "labels");
    const double *weights = reference_numbers(trees->reference, "weights");
    for (size_t i = 0; i < ROWS; i++) {
        for (size_t c = 0; c < COLUMNS; c++)
            trees->features[i][c] = (float)features[i * COLUMNS + c];
        trees->labels[i] = (float)labels[i];
        if (i < TRAINED)
            trees->weights[i] = (float)weights[i];
    }
    trees->data =
        cart_data_new(&(Matrix){(float *)trees->features, TRAINED, COLUMNS}, trees->weights, &trees->arena);
}

static double held_out_error(const Trees *trees, const Ensemble *ensemble)
{
    double squares = 0;
    for (size_t i = TRAINED; i < ROWS; i++)
        squares += pow(ensemble_sum(ensemble, trees->features[i], 0) - trees->labels[i], 2);
    return squares / (ROWS - TRAINED);
}

TEST(trees_and_their_pruning_agree_with_scikit_learn)
{
    Trees trees = {0};
    read_trees(&trees);
    VALUE_EACH (pruned, value_get(trees.reference, "pruned")) {
        Ensemble tree;
        cart_fit(trees.data, trees.labels, &(CartSettings){8, .cost = value_real(value_get(pruned, "cost"))},
                 &trees.arena, &tree);
        assert_int_equal((tree.trees[0].node_count + 1) / 2, value_real(value_get(pruned, "leaves")));
        const double *fitted = reference_numbers(pruned, "fitted");
        for (size_t i = 0; i < value_count(value_get(pruned, "fitted")); i++)
            assert_near(ensemble_sum(&tree, trees.features[i], 0), fitted[i], 1e-5);
    }
    arena_free(&trees.arena);
}

TEST(cross_validation_keeps_the_signal_and_prunes_the_noise)
{
    Trees trees = {0};
    read_trees(&trees);
    Ensemble full, pruned;
    cart_fit(trees.data, trees.labels, &(CartSettings){1}, &trees.arena, &full);
    cart_fit(trees.data, trees.labels, &(CartSettings){1, .folds = 5}, &trees.arena, &pruned);
    assert_in_range(pruned.trees[0].node_count, 7, 41);
    assert_true(held_out_error(&trees, &pruned) < 0.8 * held_out_error(&trees, &full));
    Random random = random_stream(1, 0);
    for (size_t i = 0; i < TRAINED; i++)
        trees.labels[i] = (float)random_normal(&random);
    cart_fit(trees.data, trees.labels, &(CartSettings){5, .folds = 5}, &trees.arena, &pruned);
    assert_int_equal(pruned.trees[0].node_count, 1);
    arena_free(&trees.arena);
}

TEST(missing_values_go_where_they_fit)
{
    Arena arena = {0};
    float features[] = {1, 2, 3, 4, NAN, NAN};
    const float labels[][6] = {{5, 5, 9, 9, 5, 5}, {5, 5, 9, 9, 9, 9}, {5, 5, 5, 5, 9, 9}};
    CartData *data = cart_data_new(&(Matrix){features, 6, 1}, (float[]){1, 1, 1, 1, 1, 1}, &arena);
    for (size_t k = 0; k < COUNT_OF(labels); k++) {
        Ensemble tree;
        cart_fit(data, labels[k], &(CartSettings){.depth = 1}, &arena, &tree);
        for (size_t i = 0; i < COUNT_OF(features); i++)
            assert_near(ensemble_sum(&tree, &features[i], 0), labels[k][i], 0);
    }
    arena_free(&arena);
}

TEST(forests_have_the_error_of_scikit_learns_and_shap_values_that_add_up)
{
    Trees trees = {0};
    read_trees(&trees);
    for (int extra = 0; extra < 2; extra++) {
        Ensemble forest;
        forest_fit(trees.data, trees.labels, &(ForestSettings){300, 5, 0.5, extra}, &trees.arena, &forest);
        double expected =
            value_real(value_get(trees.reference, extra ? "extra_trees_error" : "forest_error"));
        assert_near(held_out_error(&trees, &forest), expected, 0.05 * expected);
        double shap[COLUMNS + 1];
        ensemble_shap(&forest, trees.features[0], shap);
        assert_near(shap[0] + shap[1] + shap[2] + shap[3] + shap[4],
                    ensemble_sum(&forest, trees.features[0], 0), 1e-4);
        assert_true(fabs(shap[0]) > 5 * fabs(shap[3])); // the last feature is noise
    }
    arena_free(&trees.arena);
}

TEST(kaplan_meier_agrees_with_lifelines)
{
    Arena arena = {0};
    const Value *reference = reference_read("survival", &arena);
    Spell spells[50];
    for (size_t i = 0; i < COUNT_OF(spells); i++) {
        spells[i] =
            (Spell){reference_numbers(reference, "durations")[i], reference_numbers(reference, "weights")[i],
                    reference_numbers(reference, "ended")[i] > 0};
    }
    SurvivalCurve curve = survival_fit(spells, COUNT_OF(spells), &arena);
    const double *expected = reference_numbers(reference, "curve");
    for (size_t t = 0; t < value_count(value_get(reference, "curve")); t++) {
        assert_near(survival_beyond(&curve, (double)t), expected[t], 1e-12);
        assert_near(survival_until(&curve, (double)t + 1), expected[t], 1e-12);
    }
    arena_free(&arena);
}

TEST(the_gamma_distribution_agrees_with_scipy)
{
    assert_near(chi_squared_tail(1, 3.84), 0.05004352124870519, 1e-12);
    assert_near(chi_squared_tail(30, 20), 0.9165415270653372, 1e-12);
    assert_near(chi_squared_tail(40, 200), 3.764893576001532e-23, 1e-33);
    assert_near(gamma_quantile(0.1, 0.8), 0.06938988323997317, 1e-7);
    assert_near(gamma_quantile(2.5, 0.8), 3.6446380633244804, 1e-6);
    assert_near(gamma_quantile(900, 0.6), 907.2868688935495, 1e-3);
}

// Neither head is linear in the inputs: both depend on whether their signs agree.
static Network fit_network(GlmData *data, float outcomes[2000], Arena *arena)
{
    Random random = random_stream(2, 0);
    for (size_t i = 0; i < 2000; i++) {
        GlmTerm terms[] = {{0, random_normal(&random)}, {1, random_normal(&random)}};
        bool agree = terms[0].value * terms[1].value > 0;
        outcomes[i] = random_uniform(&random) < (agree ? 0.8 : 0.2);
        glm_data_add(data, terms, 2, (agree ? 100 : 400) * random_gamma(&random, 4) / 4, 1 + (double)(i % 2),
                     0);
    }
    Network network;
    assert_works(network_fit(data, outcomes, &(NetworkSettings){10, 0.02}, arena, &network, &error));
    return network;
}

TEST(the_network_learns_both_heads_and_its_gradient_is_right)
{
    Arena arena = {0};
    GlmData data = {2};
    float outcomes[2000];
    Network network = fit_network(&data, outcomes, &arena);
    NetworkAnswer agreeing = network_predict(&network, (GlmTerm[]){{0, -1}, {1, -1}}, 2);
    NetworkAnswer opposed = network_predict(&network, (GlmTerm[]){{0, 1}, {1, -1}}, 2);
    assert_near(agreeing.chance, 0.8, 0.1);
    assert_near(opposed.chance, 0.2, 0.1);
    assert_near(agreeing.amount, 100, 20);
    assert_near(opposed.amount, 400, 60);

    double *ignored = ARENA_NEW(&arena, double, network.parameter_count);
    for (size_t row = 0; row < 4; row++) {
        double *gradient = ARENA_NEW(&arena, double, network.parameter_count);
        (void)network_loss(&network, &data, row, outcomes[row], gradient);
        for (size_t i = 0; i < network.parameter_count; i++) {
            network.parameters[i] += 1e-6;
            double above = network_loss(&network, &data, row, outcomes[row], ignored);
            network.parameters[i] -= 2e-6;
            double below = network_loss(&network, &data, row, outcomes[row], ignored);
            network.parameters[i] += 1e-6;
            assert_near(gradient[i], (above - below) / 2e-6, 1e-6);
        }
    }
    glm_data_free(&data);
    arena_free(&arena);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(trees_and_their_pruning_agree_with_scikit_learn),
        cmocka_unit_test(cross_validation_keeps_the_signal_and_prunes_the_noise),
        cmocka_unit_test(missing_values_go_where_they_fit),
        cmocka_unit_test(forests_have_the_error_of_scikit_learns_and_shap_values_that_add_up),
        cmocka_unit_test(kaplan_meier_agrees_with_lifelines),
        cmocka_unit_test(the_gamma_distribution_agrees_with_scipy),
        cmocka_unit_test(the_network_learns_both_heads_and_its_gradient_is_right),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
