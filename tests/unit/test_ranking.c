#include "check.h"

#include "../../src/http/ranking.h"
#include "rbnsd/random.h"

enum { MOST_ROWS = 3000 };

// Row n is the nth in ascending order, and `ties` of them in turn share a key.
static void check_page(Random *random, size_t count, size_t ties, bool shuffled, Ranking ranking)
{
    Arena arena = {0};
    Ranked *rows = ARENA_NEW(&arena, Ranked, count);
    for (size_t i = 0; i < count; i++)
        rows[i] = (Ranked){(Money)(i / ties) - 100, text_of(arena_format(&arena, "C-%zu", i)), {NULL, i}};
    if (shuffled)
        random_shuffle(random, rows, count, sizeof *rows);
    for (size_t i = 0; i < count; i++)
        ranking_add(&ranking, &rows[i]);
    ranking_finish(&ranking);

    assert_int_equal(ranking.kept.count, MIN(ranking.limit, count - MIN(count, ranking.offset)));
    for (size_t i = 0; i < ranking.kept.count; i++) {
        size_t place = ranking.offset + i;
        assert_int_equal(ranking.kept.at[i].row.size, ranking.descending ? count - 1 - place : place);
    }
    free(ranking.kept.at);
    arena_free(&arena);
}

TEST(a_page_is_a_slice_of_the_sorted_rows)
{
    Random random = random_stream(1, 0);
    for (int round = 0; round < 400; round++) {
        size_t count = random_below(&random, round % 4 ? MOST_ROWS : 5);
        Ranking ranking = {.descending = random_below(&random, 2)};
        ranking.offset = round % 3 ? random_below(&random, count + 2) : 0;
        ranking.limit = random_below(&random, round % 5 ? 30 : MOST_ROWS);
        size_t ties = 1 + random_below(&random, round % 2 ? 3 : MOST_ROWS);
        check_page(&random, count, ties, round % 7, ranking);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_page_is_a_slice_of_the_sorted_rows)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
