#include "check.h"

#include "rbnsd/output_file.h"
#include "rbnsd/random.h"
#include "rbnsd/store_glance.h"

// Of any size up to 80 bits, as the sum of a claim's payments can be.
static Money any_amount(Random *random)
{
    Money amount = (Money)(random_bits(random) >> 1) << 17 >> random_below(random, 81);
    return random_below(random, 4) ? amount : -amount;
}

static void check_one(Transaction *transaction, Random *random, Buffer *scratch)
{
    static const char letters[300] = "C-1042";
    ClaimState state = {.id = {letters, 1 + random_below(random, 200)},
                        .segment = {letters + 1, random_below(random, 299)}};
    Figures *figures = &state.figures;
    *figures = (Figures){any_amount(random), any_amount(random), any_amount(random), any_amount(random)};
    figures->closure.in_one_quarter = (double)random_below(random, 10001) / 10000;
    figures->closure.in_four_quarters = (double)random_below(random, 10001) / 10000;
    figures->closed = random_below(random, 2);
    state.known = random_below(random, 2);
    state.as_of = DAY_FIRST + (Day)random_below(random, DAY_LAST - DAY_FIRST);
    state.last_day = DAY_FIRST + (Day)random_below(random, DAY_LAST - DAY_FIRST);
    claim_state_put(transaction, 0, &state, scratch);

    ClaimGlance glance;
    claim_glance_read(transaction, buffer_text(scratch), &glance);
    assert_true(glance.figures.paid == figures->paid && glance.figures.recovered == figures->recovered);
    assert_true(glance.figures.case_reserve == figures->case_reserve &&
                glance.figures.reserve == figures->reserve);
    assert_memory_equal(&glance.figures.closure, &figures->closure, sizeof figures->closure);
    assert_true(glance.figures.closed == figures->closed && glance.known == state.known);
    assert_true(text_equal(glance.id, state.id) && text_equal(glance.segment, state.segment));
    assert_true(glance.as_of == state.as_of && glance.last_day == state.last_day);
}

TEST(a_glance_sees_what_was_stored_and_notices_a_short_record)
{
    Arena arena = {0};
    const char *folder;
    Store *store;
    assert_works(folder = folder_create_temporary(&arena, &error));
    assert_works(store = store_open(folder, STORE_SCRATCH, 1, &error));
    folder_remove(folder);

    Transaction transaction;
    transaction_begin(&transaction, store, true);
    Random random = random_stream(1, 0);
    Buffer scratch = {0};
    for (int i = 0; i < 2000; i++)
        check_one(&transaction, &random, &scratch);
    assert_false(transaction.failed);
    claim_glance_read(&transaction, (Text){scratch.at, 9}, &(ClaimGlance){0});
    assert_refused(transaction_end(&transaction, &error), "damaged");

    buffer_free(&scratch);
    store_close(store);
    arena_free(&arena);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_glance_sees_what_was_stored_and_notices_a_short_record)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
