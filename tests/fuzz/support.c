#include "support.h"

#include "rbnsd/event_archive.h"
#include "rbnsd/message.h"
#include "rbnsd/portfolio.h"
#include "rbnsd/reader.h"
#include "rbnsd/sheet.h"

#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

enum { PLAIN, MAPPED, VARIANTS };

static Settings *variants[VARIANTS];
static MessageReader *readers[VARIANTS];

static void start(void)
{
    static const char *const mapping[][2] = {{"input.column.claim_id", "a + b"},
                                             {"input.column.amount", "in - out"},
                                             {"input.column.paid.expense", "x.y"},
                                             {"input.column.attributes.age", "after.z"},
                                             {"input.constant.attributes.line", "1"},
                                             {"input.word.payment", "P*"},
                                             {"input.word.reversal", "R"},
                                             {"input.negate", "recovery"},
                                             {"input.estimates", "net_change"},
                                             {"input.currency", "EUR"},
                                             {"input.date_order", "dmy"},
                                             {"input.decimal", "comma"},
                                             {"input.decimal_scale", "2"}};
    Error error;
    if (variants[PLAIN])
        return;
    for (int i = 0; i < VARIANTS; i++) {
        variants[i] = settings_new();
        for (size_t j = 0; i == MAPPED && j < COUNT_OF(mapping); j++)
            if (!settings_set(variants[i], text_of(mapping[j][0]), text_of(mapping[j][1]), "", &error))
                abort();
        readers[i] = message_reader_new(variants[i], &error);
    }
}

const char *file_holding(Text bytes)
{
    static int descriptor = -1;
    static char path[32];
    if (descriptor < 0)
        descriptor = memfd_create("input", 0);
    if (ftruncate(descriptor, 0) != 0 || pwrite(descriptor, bytes.at, bytes.size, 0) != (ssize_t)bytes.size)
        abort();
    (void)snprintf(path, sizeof path, "/proc/self/fd/%d", descriptor);
    return path;
}

static void check_round_trip(const Event *event)
{
    Arena arena = {0};
    Buffer message = {0};
    Buffer stored[2] = {0};
    Event *again = NULL;
    size_t count = 0;
    Error error;
    codec_encode(event->day % 2 ? CODEC_JSON : CODEC_MSGPACK, event_to_value(event, &arena), &message);
    if (!message_read(readers[MAPPED], buffer_text(&message), &arena, &again, &count, &error) || count != 1) {
        (void)fprintf(stderr, "%s: %s\n", error.field, error.message);
        abort();
    }
    Event both[2] = {*event, *again};
    for (int i = 0; i < 2; i++) {
        Archive archive = archive_saving(&stored[i]);
        archive_text(&archive, &both[i].claim_id);
        event_archive(&archive, &both[i], NULL);
    }
    assert(text_equal(buffer_text(&stored[0]), buffer_text(&stored[1])));
    buffer_free(&stored[0]);
    buffer_free(&stored[1]);
    buffer_free(&message);
    arena_free(&arena);
}

static bool take_event(void *book, const Event *event, Error *error)
{
    check_round_trip(event);
    return book_add(book, event, error);
}

static void check_positions(Book *book)
{
    Claim claim = {0};
    for (size_t i = 0; i < book->histories.count; i++) {
        if (!claim_open(&claim, book->ids.keys.at[i], buffer_text(&book->histories.at[i].bytes), DAY_LAST,
                        ""))
            abort();
        const Position *position = claim_at(&claim, DAY_LAST);
        Money moved = 0;
        for (size_t j = 0; j < position->flow_count; j++)
            moved += position->flows[j].amount;
        assert(moved == position->paid + position->recovered);
    }
    claim_free(&claim);
    portfolio_free(&book->portfolio);
}

void read_as_message(Text bytes)
{
    start();
    for (int i = 0; i < VARIANTS; i++) {
        Arena arena = {0};
        Event *events = NULL;
        size_t count = 0;
        Error error = {0};
        if (!message_read(readers[i], bytes, &arena, &events, &count, &error))
            assert(error.kind == ERROR_INPUT && error.message[0]);
        for (size_t j = 0; j < count; j++)
            check_round_trip(&events[j]);
        arena_free(&arena);
    }
}

void read_as_file(Text bytes)
{
    start();
    const char *path = file_holding(bytes);
    const Settings *settings =
        variants[bytes.size % 4 == 0 && bytes.size && memchr(bytes.at, 'P', bytes.size)];
    Arena arena = {0};
    Error error = {0};
    Book *book = book_new();
    if (!events_inspect(settings, &path, 1, take_event, book, value_new(&arena, VALUE_MAP), &error))
        assert(error.kind == ERROR_INPUT && error.message[0]);
    check_positions(book);

    Series series;
    if (series_read(settings, path, &arena, &series, &error))
        for (size_t i = 0; i < series.count; i++)
            assert(series.values[i] > 0 && (i == 0 || series.days[i - 1] < series.days[i]));
    arena_free(&arena);
}
