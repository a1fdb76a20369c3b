#include "check.h"

#include "../../src/event/date_format.h"
#include "../../src/event/number_format.h"
#include "rbnsd/encoding.h"
#include "rbnsd/output_file.h"
#include "rbnsd/settings.h"
#include "rbnsd/sheet.h"

TEST(numbers_in_local_spellings)
{
    static const char *const cases[][2] = {
        {"1.250,40 €", "1250.40"}, {"($1,500.25)", "-1500.25"}, {"-$5", "-5"},     {"$(5.5)", "-5.5"},
        {"99.90-", "-99.90"},      {"12'000.-", "12000"},       {"250,--", "250"}, {"1\u00a0234,5", "1234.5"},
        {"12,34,567", "1234567"},  {"7.5 CR", "-7.5"},          {"USD 12", "12"},  {"\u22123", "-3"},
        {"1,5E+03", "1.5E+03"},    {"0,125", "0.125"},          {"$ -", "0"},      {"R$ 1.000,00", "1000.00"},
        {"1.234.567", "1234567"},  {"1234,567", "1234.567"},    {"5 EUR", "5"},    {".5", ".5"}};
    Number number;
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        if (number_read(text_of(cases[i][0]), DECIMAL_AUTO, &number) != NUMBER_READ ||
            !text_is(number_text(&number), cases[i][1]))
            fail_msg("%s is not read as %s", cases[i][0], cases[i][1]);

    static const char *const wrong[] = {"1,23,4.5", "1.2.3", "(5",  "-(5)", "5 5",  "12k",        "1e",
                                        "€",        "-",     "1-2", "$5€",  "0x10", "1,234 567.5"};
    for (size_t i = 0; i < COUNT_OF(wrong); i++)
        if (number_read(text_of(wrong[i]), DECIMAL_AUTO, &number) != NUMBER_INVALID)
            fail_msg("%s is read as a number", wrong[i]);
    assert_int_equal(number_read(TEXT("1,250"), DECIMAL_AUTO, &number), NUMBER_UNSURE);
    assert_int_equal(number_read(TEXT("12,5"), DECIMAL_POINT, &number), NUMBER_OTHER_MARK);
}

static DecimalMark mark_of(const char *cells, char delimiter)
{
    NumberEvidence evidence = {0};
    Text rest = text_of(cells);
    for (Text cell; text_split(&rest, ' ', &cell);)
        number_evidence_add(&evidence, cell);
    return decimal_mark_decide(&evidence, &evidence, delimiter);
}

TEST(a_column_decides_its_decimal_mark)
{
    assert_int_equal(mark_of("1.250 3,5", ','), DECIMAL_COMMA);
    assert_int_equal(mark_of("1,250 1,000,000", ';'), DECIMAL_POINT);
    assert_int_equal(mark_of("1.125 7", ','), DECIMAL_POINT);
    assert_int_equal(mark_of("$1,250", '\t'), DECIMAL_POINT);
    assert_int_equal(mark_of("1,250 7", '\t'), DECIMAL_AUTO);
    assert_int_equal(mark_of("12.000 999", ','), DECIMAL_AUTO);
    assert_int_equal(mark_of("1.5 1,5 1.250", ','), DECIMAL_AUTO);
}

static void assert_date(const char *cell, DateFormat format, const char *expected)
{
    Arena arena = {0};
    Moment moment;
    if (date_read(text_of(cell), format, &moment) != DATE_READ)
        fail_msg("%s is not read as a date", cell);
    assert_string_equal(moment_text(moment, &arena).at, expected);
    arena_free(&arena);
}

TEST(dates_as_programs_write_them)
{
    static const char *const days[] = {"2023/1/17",
                                       "17.1.23",
                                       "1/17/2023",
                                       "17-Jan-23",
                                       "17JAN2023",
                                       "17jan2023",
                                       "January 17th, 2023",
                                       "Tuesday, 17 January 2023",
                                       "17. Januar 2023",
                                       "17 janv. 2023",
                                       "17 de enero de 2023",
                                       "2023年1月17日",
                                       "20230117",
                                       "20230117.0",
                                       "17012023",
                                       "1172023",
                                       "44943",
                                       "44943.0",
                                       "2023-Jan-17",
                                       "2023-01-17+01:00",
                                       "17-JAN-23 12.00.00.000000 AM",
                                       "1673913600",
                                       "1673913600000",
                                       "/Date(1673913600000)/",
                                       "2023. 1. 17."};
    for (size_t i = 0; i < COUNT_OF(days); i++)
        assert_date(days[i], (DateFormat){0}, "2023-01-17");
    static const char *const times[] = {"1/17/2023 6:00 PM",
                                        "17JAN2023:18:00:00",
                                        "2023-01-17-18.00.00.000000",
                                        "Tue Jan 17 18:00:00 UTC 2023",
                                        "Tue, 17 Jan 2023 18:00:00 -0500",
                                        "Jan 17 2023  6:00PM",
                                        "20230117T180000Z",
                                        "20230117180000",
                                        "44943,75",
                                        "2023-01-17 18:00:00 CET",
                                        "1673978400000000000",
                                        "17.01.2023, 18:00 Uhr"};
    for (size_t i = 0; i < COUNT_OF(times); i++)
        assert_date(times[i], (DateFormat){0}, "2023-01-17T18:00:00.000000");
    assert_date("23027", (DateFormat){.serial = SERIAL_SAS}, "2023-01-17");
    assert_date("19374", (DateFormat){.serial = SERIAL_UNIX}, "2023-01-17");
    assert_date("43481", (DateFormat){.serial = SERIAL_EXCEL_1904}, "2023-01-17");
    assert_date("23/01/17", (DateFormat){ORDER_YMD}, "2023-01-17");
    assert_date("2024Q1", (DateFormat){.periods = true}, "2024-03-31");
    assert_date("Feb-24", (DateFormat){.periods = true}, "2024-02-29");
    assert_date("202402", (DateFormat){.periods = true}, "2024-02-29");
}

TEST(dates_that_cannot_be_believed)
{
    static const struct {
        const char *cell;
        DateReading reading;
    } cases[] = {{"01/02/2023", DATE_UNSURE_ORDER},
                 {"23-01-17", DATE_UNSURE_ORDER},
                 {"19374", DATE_UNSURE_SERIAL},
                 {"1/1/1900", DATE_PLACEHOLDER},
                 {"30.12.1899", DATE_PLACEHOLDER},
                 {"0000-00-00", DATE_PLACEHOLDER},
                 {"00.01.1900", DATE_PLACEHOLDER},
                 {"0001-01-01", DATE_PLACEHOLDER},
                 {"99991231", DATE_PLACEHOLDER},
                 {"2958465", DATE_PLACEHOLDER},
                 {"0", DATE_PLACEHOLDER},
                 {"2203-05-01", DATE_OUT_OF_RANGE},
                 {"29.02.2023", DATE_IMPOSSIBLE},
                 {"2023-03", DATE_PERIOD},
                 {"2023", DATE_INVALID},
                 {"1250.40", DATE_INVALID},
                 {"2023-01-17 25:00", DATE_INVALID},
                 {"2023-01-175", DATE_INVALID}};
    Moment moment;
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        if (date_read(text_of(cases[i].cell), (DateFormat){0}, &moment) != cases[i].reading)
            fail_msg("%s is read in another way", cases[i].cell);
    assert_int_equal(date_read(TEXT("01/13/2023"), (DateFormat){ORDER_DMY}, &moment), DATE_OTHER_ORDER);
}

static void assert_decoded(Text unit, const char *declared, const char *expected)
{
    enum { REPEATS = 3000 };
    Buffer bytes = {0};
    Buffer wanted = {0};
    for (int i = 0; i < REPEATS; i++) {
        buffer_add(&bytes, unit);
        buffer_add(&wanted, text_of(expected));
    }
    for (size_t piece = 1; piece < bytes.size; piece = 7 * piece + 4) {
        Decoder decoder = {declared};
        Buffer out = {0};
        for (size_t at = 0; at < bytes.size; at += piece)
            assert_works(decoder_add(&decoder, (Text){bytes.at + at, MIN(piece, bytes.size - at)},
                                     at + piece >= bytes.size, &out, &error));
        assert_true(text_equal(buffer_text(&out), buffer_text(&wanted)));
        decoder_free(&decoder);
        buffer_free(&out);
    }
    buffer_free(&bytes);
    buffer_free(&wanted);
}

TEST(decoding_does_not_depend_on_where_the_pieces_end)
{
    assert_decoded(TEXT("Köln €😀"), NULL, "Köln €😀");
    assert_decoded(TEXT("K\xf6ln \x80"), NULL, "Köln €");
    assert_decoded(TEXT("\xcc\xee\xf1\xea\xe2\xe0,"), NULL, "Москва,");
    assert_decoded(TEXT("\xa3\xf3\x64\x9f"), "windows-1250", "Łódź");
    assert_decoded(TEXT("K\0\xf6\0l\0n\0=\xd8\x01\xde"), NULL, "Köln😁");
}

static bool read_series(const char *content, Arena *arena, Series *series, Error *error)
{
    Settings *settings = settings_new();
    const char *folder = folder_create_temporary(arena, error);
    const char *path = arena_format(arena, "%s/index.csv", folder);
    bool ok =
        output_file_save(path, text_of(content), error) && series_read(settings, path, arena, series, error);
    folder_remove(folder);
    settings_free(settings);
    return ok;
}

TEST(an_index_as_people_save_it)
{
    static const char *const files[] = {
        "date,index\n2023-06-30,1101.5\n2023-03-31,99\n", "2023-03-31,99\r2023-06-30,1101.5",
        "Prices, all items\nBase:;2020\n\n;Datum;VPI\n;31.03.2023;99,0\n;30.06.2023;1.101,5\n\nSource: own\n",
        "Index\tDate\n99\t2023 Q1\n\"1,101.5\"\t2023 Q2\n",
        ",month,value,note\n0,Mar-23,99,\n1,Jun-23,1101.5,revised\n"};
    Arena arena = {0};
    Series series;
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        assert_works(read_series(files[i], &arena, &series, &error));
        assert_int_equal(series.count, 2);
        assert_day(series.days[0], "2023-03-31");
        assert_day(series.days[1], "2023-06-30");
        assert_true(series.values[0] == 99 && series.values[1] == 1101.5);
    }
    assert_refused(read_series("date,index\n2023,1\n2023-12-31,2\n", &arena, &series, &error),
                   ":3: column 1 (date): 2023-12-31 is also on line 2");
    assert_refused(read_series("date,index\n2023,0\n", &arena, &series, &error), "above zero");
    assert_refused(read_series("date,index\n2022,99\n2023,1,101.5\n", &arena, &series, &error),
                   ":3: column 3: the row has more cells");
    assert_refused(read_series("date,index\n01/02/2023,1\n01/03/2023,2\n", &arena, &series, &error),
                   "input.date_order");
    assert_refused(read_series("date,index\n2021,1\nsoon,\n2023,2\n", &arena, &series, &error),
                   "is not a date");
    assert_refused(read_series("date,index\nsoon,n/a\n2022,1\n2023,2\n", &arena, &series, &error),
                   ":2: column 1");
    arena_free(&arena);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(numbers_in_local_spellings),
        cmocka_unit_test(a_column_decides_its_decimal_mark),
        cmocka_unit_test(dates_as_programs_write_them),
        cmocka_unit_test(dates_that_cannot_be_believed),
        cmocka_unit_test(decoding_does_not_depend_on_where_the_pieces_end),
        cmocka_unit_test(an_index_as_people_save_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
