#include "check.h"

#include "rbnsd/codec.h"
#include "rbnsd/random.h"
#include "rbnsd/table.h"

static Arena arena;

static int free_arena(__attribute__((unused)) void **state)
{
    arena_free(&arena);
    return 0;
}

static Text written(void (*write)(const Value *, Buffer *), const Value *value)
{
    Buffer out = {0};
    write(value, &out);
    Text text = text_copy(&arena, buffer_text(&out));
    buffer_free(&out);
    return text;
}

static Value *decoded(Value *(*decode)(Text, Arena *, Error *), Text input)
{
    Value *value = NULL;
    assert_works(value = decode(input, &arena, &error));
    return value;
}

static Text random_text(Random *random)
{
    static const Text pieces[] = {{"a", 1},    {"\"", 1}, {"\\", 1}, {"\n", 1}, {"\0", 1},
                                  {"\x7f", 1}, {"é", 2},  {"€", 3},  {"🚗", 4},  {"/ u0041", 7}};
    Buffer text = {0};
    for (size_t left = random_below(random, random_below(random, 8) ? 6 : 200); left > 0; left--)
        buffer_add(&text, pieces[random_below(random, COUNT_OF(pieces))]);
    Text copy = text_copy(&arena, buffer_text(&text));
    buffer_free(&text);
    return copy;
}

static void add_random_members(Value *parent, Random *random, int depth)
{
    static const ValueType types[] = {VALUE_NULL,  VALUE_BOOL, VALUE_INTEGER, VALUE_REAL,
                                      VALUE_MONEY, VALUE_TEXT, VALUE_LIST,    VALUE_MAP};
    for (size_t left = random_below(random, depth == 1 ? 20 : 4); left > 0; left--) {
        Text key = parent->type == VALUE_MAP ? random_text(random) : (Text){0};
        Value *value = value_append(parent, key, types[random_below(random, depth < 5 ? 8 : 6)]);
        int64_t number = (int64_t)random_bits(random) / (INT64_C(1) << random_below(random, 63));
        if (value->type == VALUE_BOOL)
            value->boolean = number & 1;
        else if (value->type == VALUE_INTEGER)
            value->integer = number;
        else if (value->type == VALUE_REAL)
            value->real = (double)number * exp(30 * random_normal(random));
        else if (value->type == VALUE_MONEY)
            value->money = number / 100;
        else if (value->type == VALUE_TEXT)
            value->text = random_text(random);
        else if (value->type != VALUE_NULL)
            add_random_members(value, random, depth + 1);
    }
}

static Value *random_message(Random *random)
{
    Value *map = value_new(&arena, VALUE_MAP);
    add_random_members(map, random, 1);
    return map;
}

// Numbers come back in another type, but must be spelled the same.
static void assert_same(const Value *got, const Value *sent)
{
    assert_non_null(got);
    assert_true(text_equal(got->key, sent->key));
    assert_true(text_equal(value_spelling(got, &arena), value_spelling(sent, &arena)));
    if (sent->type == VALUE_REAL)
        assert_true(value_real(got) == sent->real);
    else if (sent->type != VALUE_INTEGER && sent->type != VALUE_MONEY)
        assert_int_equal(got->type, sent->type);
    const Value *member = value_first(got);
    VALUE_EACH (expected, sent) {
        assert_same(member, expected);
        member = member->next;
    }
    assert_null(member);
}

TEST(random_messages_come_back_as_they_were_sent)
{
    Random random = random_stream(1, 0);
    for (int round = 0; round < 500; round++, arena_reset(&arena)) {
        Value *sent = random_message(&random);
        assert_same(decoded(codec_decode, written(json_encode, sent)), sent);
        assert_same(decoded(codec_decode, written(json_encode_indented, sent)), sent);
        assert_same(decoded(codec_decode, written(messagepack_encode, sent)), sent);
    }
}

// From a block of exactly its size, so that a sanitizer sees a read past the end.
static bool is_accepted(Text message)
{
    char *block = memcpy(NEW(char, message.size), message.at, message.size);
    Error error = {0};
    Value *value = codec_decode((Text){block, message.size}, &arena, &error);
    if (value)
        assert_int_equal(decoded(json_decode, written(json_encode, value))->type, VALUE_MAP);
    else
        assert_int_equal(error.kind, ERROR_INPUT);
    free(block);
    return value;
}

TEST(a_message_cut_short_is_refused_and_a_damaged_one_does_no_harm)
{
    Random random = random_stream(2, 0);
    for (int round = 0; round < 400; round++, arena_reset(&arena)) {
        Text message = written(round % 2 ? json_encode : messagepack_encode, random_message(&random));
        char *damaged = arena_copy(&arena, message.at, message.size);
        for (int i = 0; i < 10; i++) {
            assert_false(is_accepted((Text){message.at, random_below(&random, message.size)}));
            damaged[random_below(&random, message.size)] = (char)random_bits(&random);
            (void)is_accepted((Text){damaged, message.size});
        }
    }
}

TEST(json_keeps_digits_and_reads_escapes)
{
    Value *list =
        decoded(json_decode, TEXT(" [9999999999999.9999, -1E+2, \"\\u00e9\\ud83d\\ude97\\/\\t\"]\r\n"));
    assert_string_equal(written(json_encode, list).at, "[9999999999999.9999,-1E+2,\"é🚗/\\u0009\"]");
}

TEST(json_that_breaks_the_standard_is_refused)
{
    static const char *const cases[][2] = {
        {"{\"a\":1,}", "at byte 8: expected a name"},
        {"{\"a\" 1}", "expected a colon"},
        {"[01]", "expected a comma"},
        {"[1.]", "expected a value"},
        {"[NaN]", "expected a value"},
        {"{} {}", "more follows"},
        {"[\"a\nb\"]", "control character"},
        {"[\"\\x41\"]", "bad escape"},
        {"[\"\\ud83d\"]", "not UTF-8"},
        {"[\"\xc0\xaf\"]", "not UTF-8"},
        {"[\"a", "ends too early"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_refused(json_decode(text_of(cases[i][0]), &arena, &error), cases[i][1]);
}

TEST(json_output_is_valid_whatever_the_bytes)
{
    Value *list = value_new(&arena, VALUE_LIST);
    value_add_text(list, NULL, TEXT("a\xff"));
    value_add_real(list, NULL, INFINITY);
    // The test vectors of RFC 4648.
    for (size_t size = 4; size <= 6; size++)
        value_append(list, (Text){0}, VALUE_BYTES)->text = (Text){"foobar", size};
    assert_string_equal(written(json_encode, list).at,
                        "[\"a\\ufffd\",null,\"Zm9vYg==\",\"Zm9vYmE=\",\"Zm9vYmFy\"]");
}

TEST(messagepack_is_read_as_its_specification_says)
{
    const struct {
        Text bytes;
        const char *json;
    } cases[] = {
        {TEXT("\xe0"), "-32"},
        {TEXT("\xd0\x80"), "-128"},
        {TEXT("\xd1\x7f\xff"), "32767"},
        {TEXT("\xd2\xff\xff\xff\xfe"), "-2"},
        {TEXT("\xcc\x80"), "128"},
        {TEXT("\xcf\xff\xff\xff\xff\xff\xff\xff\xff"), "18446744073709551615"},
        {TEXT("\xca\x44\x9c\x4c\xcd"), "1250.4"},
        {TEXT("\xca\x7f\xc0\x00\x00"), "null"},
        {TEXT("\xd6\xff\x00\x01\x51\x81"), "\"1970-01-02T00:00:01.000000000Z\""},
        {TEXT("\xdf\x00\x00\x00\x01\xa1k\xdc\x00\x01\xc3"), "{\"k\":[true]}"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_string_equal(written(json_encode, decoded(messagepack_decode, cases[i].bytes)).at,
                            cases[i].json);
    assert_refused(messagepack_decode(TEXT("\x81\x01\x01"), &arena, &error), "key is not a string");
    assert_refused(messagepack_decode(TEXT("\xa1\xff"), &arena, &error), "not UTF-8");
    assert_refused(messagepack_decode(TEXT("\x80\x80"), &arena, &error), "more follows");
    assert_refused(messagepack_decode(TEXT("\xca\x7f\x80\x00\x00"), &arena, &error), "infinite");
}

TEST(a_tiny_message_cannot_declare_a_huge_size)
{
    assert_refused(codec_decode(TEXT("\x81\xa1k\xdd\xff\xff\xff\xff"), &arena, &error),
                   "declares 4294967295 elements in 0 bytes");
    assert_refused(codec_decode(TEXT("\xdf\x7f\xff\xff\xff\xa1k\x01"), &arena, &error),
                   "declares 2147483647");
    assert_refused(codec_decode(TEXT("\x81\xa1k\xdb\xff\xff\xff\xffx"), &arena, &error), "ends too early");
    assert_refused(codec_decode(TEXT("\x81\xa1k\xc6\xff\xff\xff\xffx"), &arena, &error), "ends too early");
}

static Value *nested(int depth)
{
    Value *top = value_new(&arena, VALUE_MAP);
    for (Value *inner = top; depth > 1; depth--)
        inner = depth % 2 ? value_add_map(inner, "k") : value_add_list(inner, "k");
    return top;
}

TEST(nesting_stops_at_sixteen)
{
    assert_true(is_accepted(written(json_encode, nested(16))));
    assert_true(is_accepted(written(messagepack_encode, nested(16))));
    assert_refused(codec_decode(written(json_encode, nested(17)), &arena, &error), "deeper than 16");
    assert_refused(codec_decode(written(messagepack_encode, nested(17)), &arena, &error), "deeper than 16");

    Text flood = {memset(ARENA_NEW(&arena, char, 1 << 20), '[', 1 << 20), 1 << 20};
    assert_refused(json_decode(flood, &arena, &error), "deeper than 16");
    flood.at = memset(ARENA_NEW(&arena, char, 1 << 20), 0x91, 1 << 20);
    assert_refused(messagepack_decode(flood, &arena, &error), "deeper than 16");
}

TEST(a_message_must_be_a_map)
{
    assert_refused(codec_decode(TEXT(""), &arena, &error), "empty");
    assert_refused(codec_decode(TEXT("[1]"), &arena, &error), "first byte is 0x5b");
}

TEST(csv_keeps_text_from_running_as_a_formula)
{
    static const char *const cases[][2] = {
        {"=1+1", "'=1+1"},    {"@SUM(A1)", "'@SUM(A1)"}, {"+A1", "'+A1"},
        {"-2+3", "'-2+3"},    {" =1", "\"' =1\""},       {"\t=1", "\"'\t=1\""},
        {"-12.50", "-12.50"}, {"a;=1", "\"a;=1\""},      {"a \"b\",\nc", "\"a \"\"b\"\",\nc\""},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        Value *rows = value_new(&arena, VALUE_LIST);
        value_add_string(value_add_map(rows, NULL), cases[i][0], cases[i][0]);
        assert_string_equal(written(table_write_csv, rows).at,
                            arena_format(&arena, "%s\n%s\n", cases[i][1], cases[i][1]));
    }
}

TEST(tables_align_numbers_and_show_control_characters)
{
    Value *rows = value_new(&arena, VALUE_LIST);
    Value *row = value_add_map(rows, NULL);
    value_add_string(row, "claim_id", "Zoë");
    value_add_list(row, "left_out");
    value_add_money(row, "reserve", 12345678900);
    row = value_add_map(rows, NULL);
    value_add_string(row, "claim_id", "\x1b[2J");
    value_add_list(row, "left_out");
    value_add_money(row, "reserve", -5000);
    assert_string_equal(written(table_write, rows).at, "claim id       reserve\n"
                                                       "Zoë       1,234,567.89\n"
                                                       "\\x1b[2J          -0.50\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(random_messages_come_back_as_they_were_sent),
        cmocka_unit_test(a_message_cut_short_is_refused_and_a_damaged_one_does_no_harm),
        cmocka_unit_test(json_keeps_digits_and_reads_escapes),
        cmocka_unit_test(json_that_breaks_the_standard_is_refused),
        cmocka_unit_test(json_output_is_valid_whatever_the_bytes),
        cmocka_unit_test(messagepack_is_read_as_its_specification_says),
        cmocka_unit_test(a_tiny_message_cannot_declare_a_huge_size),
        cmocka_unit_test(nesting_stops_at_sixteen),
        cmocka_unit_test(a_message_must_be_a_map),
        cmocka_unit_test(csv_keeps_text_from_running_as_a_formula),
        cmocka_unit_test(tables_align_numbers_and_show_control_characters),
    };
    return cmocka_run_group_tests(tests, NULL, free_arena);
}
