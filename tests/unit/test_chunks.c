#include "check.h"

#include "rbnsd/chunks.h"
#include "rbnsd/random.h"

typedef struct {
    Assembly assembly;
    int64_t offset;
    Text key, document;
    Buffer scratch;
    Arena arena;
} Log;

static Text noise(uint64_t seed, size_t size, Arena *arena)
{
    Random random = random_stream(seed, 0);
    char *bytes = ARENA_NEW(arena, char, size);
    for (size_t i = 0; i < size; i++)
        bytes[i] = (char)(100 * random_uniform(&random));
    return (Text){bytes, size};
}

static bool deliver(Log *log, const char *key, Text document, size_t index)
{
    Message message = {STREAM_BOARD, chunk_key(text_of(key), index, &log->arena),
                       chunk_payload(document, index, &log->scratch), .offset = log->offset++};
    assert_true(message.payload.size < 1000000);
    return assembly_take(&log->assembly, &message, &log->key, &log->document);
}

static void log_free(Log *log)
{
    assembly_free(&log->assembly);
    buffer_free(&log->scratch);
    arena_free(&log->arena);
}

static void documents_of_any_size_come_back_whole(void **state)
{
    (void)state;
    static const size_t sizes[] = {0, 1, (512 << 10) - 1, 512 << 10, (512 << 10) + 1, 3000000};
    Log log = {0};
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        Text document = noise(i, sizes[i], &log.arena);
        for (size_t index = 0; index < chunks_of(document); index++)
            assert_int_equal(deliver(&log, "model/7", document, index), index + 1 == chunks_of(document));
        assert_true(text_is(log.key, "model/7") && text_equal(log.document, document));
    }
    log_free(&log);
}

static void a_reading_resumes_at_the_first_unfinished_document(void **state)
{
    (void)state;
    Log log = {.offset = 40};
    Text one = noise(1, 700000, &log.arena);
    Text other = noise(2, 600000, &log.arena);
    assert_false(deliver(&log, "part/1", one, 0));
    assert_false(deliver(&log, "part/2", other, 0));
    assert_int_equal(assembly_first_offset(&log.assembly, log.offset), 40);
    assert_true(deliver(&log, "part/1", one, 1) && text_equal(log.document, one));
    assert_int_equal(assembly_first_offset(&log.assembly, log.offset), 41);
    assert_true(deliver(&log, "part/2", other, 1) && text_equal(log.document, other));
    assert_int_equal(assembly_first_offset(&log.assembly, log.offset), 44);
    log_free(&log);
}

static void what_is_left_of_an_older_document_is_passed_over(void **state)
{
    (void)state;
    Log log = {0};
    Text older = noise(1, 1500000, &log.arena);
    Text newer = noise(2, 600000, &log.arena);
    assert_false(deliver(&log, "part/1", older, 2));
    assert_false(deliver(&log, "part/1", older, 0));
    assert_false(deliver(&log, "part/1", newer, 0));
    assert_false(
        assembly_take(&log.assembly, &(Message){STREAM_BOARD, TEXT("part/1#1")}, &log.key, &log.document));
    assert_true(deliver(&log, "part/1", newer, 1) && text_equal(log.document, newer));
    log_free(&log);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(documents_of_any_size_come_back_whole),
        cmocka_unit_test(a_reading_resumes_at_the_first_unfinished_document),
        cmocka_unit_test(what_is_left_of_an_older_document_is_passed_over),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
