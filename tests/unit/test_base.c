#include "check.h"

#include "rbnsd/archive.h"
#include "rbnsd/dictionary.h"
#include "rbnsd/random.h"

#include <time.h>

TEST(amounts_are_exact)
{
    static const char *const cases[][2] = {
        {"1250.40", "1250.40"}, {"-0.0001", "-0.0001"}, {"9999999999999.9999", "9999999999999.9999"},
        {"1.5e3", "1500.00"},   {"12E-3", "0.012"},     {"0.30000000000000004", "0.30"},
        {".5", "0.50"},         {"0.00005", "0.0001"},  {"1e-9", "0.00"},
    };
    Money amount = 0;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_works(money_parse(text_of(cases[i][0]), &amount, &error));
        assert_money(amount, cases[i][1]);
    }
    assert_refused(money_parse(TEXT("1e13"), &amount, &error), "too large");
    assert_refused(money_parse(TEXT("99999999999999999999999999"), &amount, &error), "too large");
    assert_refused(money_parse(TEXT("1,250"), &amount, &error), "not an amount");
    assert_refused(money_parse(TEXT("-."), &amount, &error), "not an amount");
}

TEST(numbers_are_spelled_for_people_and_machines)
{
    assert_string_equal(money_grouped(-12345678900).at, "-1,234,567.89");
    assert_string_equal(money_whole(9995000).at, "1,000");
    assert_string_equal(money_text((Money)INT64_MAX * 1000).at, "922337203685477580.70");
    assert_string_equal(real_text(0.5).at, "0.5");
    assert_string_equal(real_text(100).at, "100");
    assert_string_equal(real_text(0.1 + 0.2).at, "0.30000000000000004");
}

TEST(every_day_agrees_with_the_c_library)
{
    for (Day day = DAY_FIRST; day <= DAY_LAST; day++) {
        time_t seconds = (time_t)day * 86400;
        struct tm utc;
        char expected[16];
        assert_true(gmtime_r(&seconds, &utc) && strftime(expected, sizeof expected, "%F", &utc));
        assert_day(day, expected);
        assert_int_equal(day_from(expected), day);
    }
}

TEST(a_timestamp_keeps_its_day_as_written)
{
    Day day = 0;
    int64_t time_us = 0;
    assert_works(day_parse(TEXT("2024-03-31T23:30:01.5-05:00"), &day, &time_us, &error));
    assert_day(day, "2024-03-31");
    assert_int_equal(time_us, 84601500000);
    assert_refused(day_parse(TEXT("2023-02-29"), &day, NULL, &error), "not a day");
    assert_refused(day_parse(TEXT("2200-01-01"), &day, NULL, &error), "1900 to 2199");
    assert_refused(day_parse(TEXT("2024-01-01 soon"), &day, NULL, &error), "not a date");
}

TEST(quarters_follow_the_fiscal_year)
{
    assert_day(quarter_end(day_from("2024-03-31"), 12), "2024-03-31");
    assert_day(quarter_end(day_from("2023-12-01"), 2), "2024-02-29");
    assert_day(day_add_quarters(day_from("2024-06-30"), -1), "2024-03-31");
    assert_int_equal(fiscal_year(day_from("2024-04-01"), 3), 2025);
    for (Day end = day_from("2023-11-25"); end < day_from("2024-03-05"); end++) {
        for (Day day = end - 400; day < end + 400; day++) {
            int before = quarters_before(end, day);
            assert_true(day <= day_add_quarters(end, -before) && day > day_add_quarters(end, -before - 1));
        }
    }
}

TEST(ids_sort_with_digit_runs_as_numbers)
{
    static const char *const sorted[] = {"007", "7", "10", "e", "e2", "e2a", "e10", "f1"};
    for (size_t i = 0; i < COUNT_OF(sorted); i++) {
        for (size_t j = 0; j < COUNT_OF(sorted); j++) {
            int order = text_compare_natural(text_of(sorted[i]), text_of(sorted[j]));
            assert_int_equal(COMPARE(order, 0), COMPARE(i, j));
        }
    }
}

TEST(stored_bytes_are_fixed_and_a_cut_is_noticed)
{
    Buffer out = {0};
    Archive archive = archive_saving(&out);
    Money amount = -300;
    float ratio = 1;
    archive_money(&archive, &amount);
    archive_float(&archive, &ratio);
    assert_memory_equal(out.at, "\xd7\x04\x00\x00\x80\x3f", 6);
    for (size_t size = 0; size <= out.size; size++) {
        archive = archive_loading((Text){out.at, size}, NULL);
        archive_money(&archive, &amount);
        archive_float(&archive, &ratio);
        assert_int_equal(archive.damaged, size < out.size);
    }
    assert_true(amount == -300 && ratio == 1);
    buffer_free(&out);
}

TEST(a_dictionary_numbers_keys_by_first_sight)
{
    Dictionary dictionary = {0};
    for (int64_t i = 0; i < 3000; i++)
        assert_int_equal(dictionary_add(&dictionary, text_of(count_grouped(i % 1000).at)), i % 1000);
    assert_int_equal(dictionary_find(&dictionary, TEXT("1,000")), DICTIONARY_ABSENT);
    dictionary_free(&dictionary);
}

TEST(random_draws_have_their_moments)
{
    enum { DRAWS = 20000 };
    Random random = random_stream(1, 2);
    double gamma = 0;
    double poisson = 0;
    double squares = 0;
    for (int i = 0; i < DRAWS; i++) {
        double count = (double)random_poisson(&random, 400);
        gamma += random_gamma(&random, 0.5) / DRAWS;
        poisson += count / DRAWS;
        squares += (count - 400) * (count - 400) / DRAWS;
    }
    assert_near(gamma, 0.5, 0.02);
    assert_near(poisson, 400, 0.5);
    assert_near(squares, 400, 15);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(amounts_are_exact),
        cmocka_unit_test(numbers_are_spelled_for_people_and_machines),
        cmocka_unit_test(every_day_agrees_with_the_c_library),
        cmocka_unit_test(a_timestamp_keeps_its_day_as_written),
        cmocka_unit_test(quarters_follow_the_fiscal_year),
        cmocka_unit_test(ids_sort_with_digit_runs_as_numbers),
        cmocka_unit_test(stored_bytes_are_fixed_and_a_cut_is_noticed),
        cmocka_unit_test(a_dictionary_numbers_keys_by_first_sight),
        cmocka_unit_test(random_draws_have_their_moments),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
