#include "check.h"

#include "rbnsd/output_file.h"
#include "rbnsd/whereabouts.h"

// A roster of one member, who serves the first of seven partitions, as it comes back from a store.
static const Value *roster_with(Text url, const char *partitioner, Arena *arena)
{
    Value *roster = value_new(arena, VALUE_MAP);
    value_add_string(roster, "partitioner", partitioner);
    Value *member = value_add_map(value_add_list(roster, "members"), NULL);
    value_add_string(member, "name", "east");
    value_add_text(member, "url", url);
    Value *partitions = value_add_list(roster, "partitions");
    for (int i = 0; i < 7; i++) {
        Value *row = value_add_map(partitions, NULL);
        value_add_integer(row, "partition", i);
        value_add_string(row, "owner", i ? "" : "east");
        value_add_string(row, "state", i ? "missing" : "serving");
    }

    const char *folder = NULL;
    Store *store = NULL;
    assert_works(folder = folder_create_temporary(arena, &error));
    assert_works(store = store_open(folder, STORE_SCRATCH, 1, &error));
    Transaction transaction;
    transaction_begin(&transaction, store, true);
    roster_put(&transaction, roster);
    roster = roster_read(&transaction, arena);
    assert_works(transaction_end(&transaction, &error));
    store_close(store);
    folder_remove(folder);
    return roster;
}

static void only_a_link_to_http_is_passed_on(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"http://east:9470/", "http://east:9470/"},
        {"https://example.com/rbnsd/east", "https://example.com/rbnsd/east/"},
        {"http://[::1]:9470", "http://[::1]:9470/"},
        {"http://east/#/claims?status=open", "http://east/"},
        {"http://east?a=b", "http://east/"},
        {"", ""},
        {"http://", ""},
        {"https:///path", ""},
        {"//east/", ""},
        {"javascript:alert(1)//http://east/", ""},
        {"http://east/\r\nSet-Cookie: a=b", ""},
        {"http://east@west/", ""},
        {"http://east\\west/", ""},
        {"http://e\xc3\xa4st/", ""},
        {"http://0.0.0.0:9470/", ""},
        {"https://[::]:9470/", ""},
    };
    Arena arena = {0};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        Whereabouts where = roster_find(roster_with(text_of(cases[i][0]), "", &arena), 0);
        assert_string_equal(text_copy(&arena, where.url).at, cases[i][1]);
        assert_true(where.is_served);
    }
    assert_int_equal(roster_find(roster_with(TEXT("http://east/\0/"), "", &arena), 0).url.size, 0);
    arena_free(&arena);
}

// The hashes are the check value of CRC-32, and one from the tests of Kafka's Java client.
static void a_claim_is_looked_for_where_the_groups_partitioner_puts_it(void **state)
{
    (void)state;
    Arena arena = {0};
    assert_int_equal(
        whereabouts_of_claim(roster_with(TEXT(""), "crc32", &arena), TEXT("123456789")).partition,
        0xCBF43926 % 7);
    assert_int_equal(whereabouts_of_claim(roster_with(TEXT(""), "murmur2", &arena), TEXT("abc")).partition,
                     479470107 % 7);
    arena_free(&arena);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_a_link_to_http_is_passed_on),
        cmocka_unit_test(a_claim_is_looked_for_where_the_groups_partitioner_puts_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
