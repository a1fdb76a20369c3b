// A portfolio that is split at random, and merged through saved bytes, against the same portfolio whole.
#include "check.h"

#include "rbnsd/codec.h"
#include "rbnsd/movement.h"
#include "rbnsd/random.h"
#include "rbnsd/simulator.h"

enum { CLAIMS = 2000, PARTS = 4 }; // the last part stays empty

typedef struct {
    Book *whole, *parts[PARTS];
    Basis *basis;
} Split;

static Split split_simulated(uint64_t seed, const char *sample_claims)
{
    Split split = {book_new()};
    for (size_t i = 0; i < PARTS; i++)
        split.parts[i] = book_new();
    SimulatorOptions options = simulator_defaults();
    options.claims = CLAIMS;
    options.seed = seed;
    Simulator *simulator = simulator_new(&options);
    for (Event event; simulator_next(simulator, &event);) {
        assert_works(book_add(split.whole, &event, &error));
        assert_works(book_add(split.parts[text_hash(event.claim_id, seed) % (PARTS - 1)], &event, &error));
    }
    simulator_free(simulator);

    const char *const changes[][2] = {{"model.sample_claims", sample_claims},
                                      {"valuation.by", "age,region,line"},
                                      {"valuation.discount_rate", "0.05"},
                                      {"valuation.simulations", "20"},
                                      {"model.horizon_years", seed % 2 ? "8" : "30"}};
    Settings *settings = settings_new();
    for (size_t i = 0; i < COUNT_OF(changes); i++)
        assert_works(settings_set(settings, text_of(changes[i][0]), text_of(changes[i][1]), "test", &error));
    assert_works(split.basis = basis_new(settings, simulator_end(&options), &error));
    settings_free(settings);
    return split;
}

static void split_free(Split *split)
{
    for (size_t i = 0; i < PARTS; i++)
        portfolio_free(&split->parts[i]->portfolio);
    portfolio_free(&split->whole->portfolio);
    basis_free(split->basis);
}

static void save_sample(const Split *split, size_t part, size_t most_claims, Buffer *out)
{
    Sample *sample = sample_new(split->basis, false, most_claims);
    assert_works(sample_read(sample, &split->parts[part]->portfolio, &error));
    out->size = 0;
    sample_save(sample, out);
    sample_free(sample);
}

static Sample *merge_samples(const Split *split, size_t most_of_a_part)
{
    Sample *sample = sample_new(split->basis, false, (size_t)split->basis->settings->model.sample_claims);
    Buffer saved = {0};
    for (size_t part = 0; part < PARTS; part++) {
        save_sample(split, part, most_of_a_part, &saved);
        assert_works(sample_add_part(sample, buffer_text(&saved), &error));
    }
    buffer_free(&saved);
    return sample;
}

static bool same_claims(const Training *a, const Training *b)
{
    for (size_t i = 0; a->count == b->count && i < a->count; i++)
        if (!text_equal(a->claims[i].id, b->claims[i].id) || a->claims[i].weight != b->claims[i].weight ||
            !text_equal(a->claims[i].history, b->claims[i].history))
            return false;
    return a->count == b->count;
}

static void assert_same_experience(const Experience *a, const Experience *b)
{
    assert_int_equal(a->cohorts.count, b->cohorts.count);
    for (size_t age = 0; age < a->cohorts.count; age++) {
        assert_int_equal(a->cohorts.at[age].claims, b->cohorts.at[age].claims);
        assert_int_equal(a->cohorts.at[age].open_claims, b->cohorts.at[age].open_claims);
        assert_memory_equal(a->cohorts.at[age].net_paid, b->cohorts.at[age].net_paid,
                            (age + 1) * sizeof(Money));
    }
    assert_true(a->first_day == b->first_day && a->has_opening_balances == b->has_opening_balances);
    assert_true(a->claims == b->claims && a->open_claims == b->open_claims);
    assert_true(a->estimated_claims == b->estimated_claims &&
                a->claims_without_report == b->claims_without_report);
    assert_true(a->closed_net_paid == b->closed_net_paid && a->open_net_paid == b->open_net_paid);
}

TEST(a_merged_sample_is_exact_just_when_it_is_that_of_the_whole)
{
    static const char *const sizes[] = {"150", "5000"};
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        Split split = split_simulated(i + 1, sizes[i]);
        Training *whole = NULL;
        assert_works(whole = training_gather(&split.whole->portfolio, split.basis, false, &error));
        int counts[2] = {0};
        for (size_t most = 30; most < 2000; most += most < 70 ? 1 : most) {
            Sample *sample = merge_samples(&split, most);
            bool exact = sample_is_exact(sample);
            Training *merged = sample_finish(sample);
            assert_int_equal(exact, same_claims(whole, merged));
            assert_same_experience(&whole->experience, &merged->experience);
            counts[exact]++;
            training_free(merged);
        }
        assert_true(counts[false] && counts[true]);
        training_free(whole);
        split_free(&split);
    }
}

// A valuation, and the one a quarter before it.
typedef struct {
    Basis *basis;
    Training *training;
    Model *model;
} Fitted;

static Fitted fit_at(const Split *split, int quarters_ago)
{
    Fitted fitted = {basis_copy(split->basis, day_add_quarters(split->basis->as_of, -quarters_ago))};
    const Method *method = NULL;
    assert_works(method = method_find(TEXT("case"), false, &error));
    assert_works(fitted.training = training_gather(&split->whole->portfolio, fitted.basis, false, &error));
    assert_works(fitted.model = model_fit(method, fitted.training, &error));
    return fitted;
}

static void fitted_free(Fitted *fitted)
{
    model_free(fitted->model);
    training_free(fitted->training);
    basis_free(fitted->basis);
}

typedef struct {
    const Fitted *before, *now;
    Valuation *valuation;
    Movement *movement;
} Sums;

// From a plan, if there is one.
static Sums sums_start(const Fitted *before, const Fitted *now, const Buffer *plan)
{
    Sums sums = {before, now, NULL, movement_new(before->model, before->basis->as_of, now->basis->as_of)};
    assert_works(sums.valuation = plan
                                      ? valuation_from_plan(buffer_text(plan), now->basis, now->model, &error)
                                      : valuation_start(now->training, now->model, &error));
    return sums;
}

static void sums_free(Sums *sums)
{
    valuation_free(sums->valuation);
    movement_free(sums->movement);
}

static bool add_claim(void *context, Claim *claim, ClaimRecord record, Error *error)
{
    (void)record, (void)error;
    Sums *sums = context;
    const Position *position = claim_at(claim, sums->before->basis->as_of);
    bool known_before = position->known;
    ClaimResult opening = {model_score(sums->before->model, position), .expected_1q = MONEY_UNIT};
    position = claim_at(claim, sums->now->basis->as_of);
    if (position->known) {
        ClaimResult closing = valuation_add(sums->valuation, position);
        movement_add(sums->movement, claim, known_before ? &opening : NULL, &closing);
    }
    return true;
}

static void add_book(Sums *sums, Book *book)
{
    assert_works(portfolio_read(&book->portfolio, sums->now->basis->as_of, "", "", add_claim, sums, &error));
}

static void add_part(Sums *sums, const Buffer *plan, Book *book)
{
    Sums part = sums_start(sums->before, sums->now, plan);
    add_book(&part, book);
    Buffer saved = {0};
    valuation_save_part(part.valuation, &saved);
    assert_works(valuation_add_part(sums->valuation, buffer_text(&saved), &error));
    saved.size = 0;
    movement_save_part(part.movement, &saved);
    assert_works(movement_add_part(sums->movement, buffer_text(&saved), &error));
    buffer_free(&saved);
    sums_free(&part);
}

static const char *finish_as_json(Sums *sums, Arena *arena)
{
    Value *report = NULL;
    assert_works(report = valuation_finish(sums->valuation, arena, &error));
    movement_finish(sums->movement, report);
    sums_free(sums);
    assert_int_equal(value_count(value_get(report, "segments")), 200);
    assert_int_equal(value_count(value_get(value_get(report, "movement"), "claims")), 10);
    assert_non_null(value_get(report, "distribution"));
    assert_true(value_real(value_get(report, "ibnr")) > 0);
    assert_true(value_real(value_get(report, "discounted_reserve")) <
                value_real(value_get(report, "reserve")));
    Buffer json = {0};
    json_encode_indented(report, &json);
    const char *string = text_copy(arena, buffer_text(&json)).at;
    buffer_free(&json);
    return string;
}

// The smaller sample leaves places in the table of segments, for which the parts compete.
TEST(the_parts_of_a_valuation_add_up_to_the_whole)
{
    for (uint64_t seed = 1; seed <= 4; seed++) {
        Split split = split_simulated(seed, seed <= 2 ? "150" : "900");
        Fitted before = fit_at(&split, 1);
        Fitted now = fit_at(&split, 0);
        Sums whole = sums_start(&before, &now, NULL);
        add_book(&whole, split.whole);

        Sums merged = sums_start(&before, &now, NULL);
        size_t own = seed % PARTS;
        add_book(&merged, split.parts[own]);
        Buffer plan = {0};
        valuation_save_plan(merged.valuation, &plan);
        for (size_t i = 1; i < PARTS; i++)
            add_part(&merged, &plan, split.parts[(own + i) % PARTS]);

        Arena arena = {0};
        assert_string_equal(finish_as_json(&whole, &arena), finish_as_json(&merged, &arena));
        arena_free(&arena);
        buffer_free(&plan);
        fitted_free(&before);
        fitted_free(&now);
        split_free(&split);
    }
}

// Cut short, or with one bit changed.
static Text spoil(const Buffer *saved, Random *random, Arena *arena)
{
    char *bytes = arena_copy(arena, saved->at, saved->size);
    size_t place = (size_t)(random_uniform(random) * (double)saved->size);
    if (place % 2)
        return (Text){bytes, place % 3 ? place : place % 8};
    bytes[place] ^= 4;
    return (Text){bytes, saved->size};
}

TEST(damaged_and_foreign_parts_are_refused)
{
    Split split = split_simulated(1, "150");
    Fitted before = fit_at(&split, 1);
    Fitted now = fit_at(&split, 0);
    Sums sums = sums_start(&before, &now, NULL);
    add_book(&sums, split.parts[0]);
    struct {
        Buffer sample, plan, part, movement;
    } saved = {0};
    save_sample(&split, 0, 150, &saved.sample);
    valuation_save_plan(sums.valuation, &saved.plan);
    valuation_save_part(sums.valuation, &saved.part);
    movement_save_part(sums.movement, &saved.movement);

    Sample *sample = sample_new(now.basis, false, 150);
    Random random = random_stream(1, 0);
    Arena arena = {0};
    for (int i = 0; i < 20; i++, arena_reset(&arena)) {
        assert_refused(sample_add_part(sample, spoil(&saved.sample, &random, &arena), &error), "damaged");
        assert_refused(valuation_from_plan(spoil(&saved.plan, &random, &arena), now.basis, now.model, &error),
                       "damaged");
        assert_refused(valuation_add_part(sums.valuation, spoil(&saved.part, &random, &arena), &error),
                       "damaged");
        assert_refused(movement_add_part(sums.movement, spoil(&saved.movement, &random, &arena), &error),
                       "damaged");
    }
    sample_free(sample);

    sample = sample_new(before.basis, false, 150);
    assert_refused(sample_add_part(sample, buffer_text(&saved.sample), &error), "another date");
    assert_refused(valuation_from_plan(buffer_text(&saved.plan), now.basis, before.model, &error), "model");
    assert_refused(valuation_add_part(sums.valuation, buffer_text(&saved.plan), &error), "damaged");
    sample_free(sample);
    arena_free(&arena);
    buffer_free(&saved.sample);
    buffer_free(&saved.plan);
    buffer_free(&saved.part);
    buffer_free(&saved.movement);
    sums_free(&sums);
    fitted_free(&before);
    fitted_free(&now);
    split_free(&split);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_merged_sample_is_exact_just_when_it_is_that_of_the_whole),
        cmocka_unit_test(the_parts_of_a_valuation_add_up_to_the_whole),
        cmocka_unit_test(damaged_and_foreign_parts_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
