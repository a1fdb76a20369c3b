#include "rbnsd/portfolio.h"

// Histories lie scattered, so each is fetched some claims before its turn.
static void prefetch_history(const Book *book, size_t number)
{
    enum { NEXT_EVENT_BYTES = 64 };
    const Buffer *bytes = number < book->histories.count ? &book->histories.at[number].bytes : &(Buffer){0};
    memory_prefetch(bytes->at, MIN(bytes->size + NEXT_EVENT_BYTES, bytes->capacity));
}

enum { CLAIMS_AHEAD = 4 };

// Parts take runs of claims by turns, as old claims and young ones differ in their work.
static bool scan_part(Portfolio *portfolio, PortfolioPart part, ClaimVisitor *visit, void *context,
                      Error *error)
{
    enum { RUN = 512 };
    const Book *book = (Book *)portfolio;
    for (size_t first = part.index * RUN; first < book->histories.count; first += part.count * RUN) {
        for (size_t i = first; i < MIN(first + RUN, book->histories.count); i++) {
            prefetch_history(book, i + CLAIMS_AHEAD);
            if (!visit(context,
                       (ClaimRecord){book->ids.keys.at[i], buffer_text(&book->histories.at[i].bytes)}, error))
                return false;
        }
    }
    return true;
}

static bool scan(Portfolio *portfolio, ClaimVisitor *visit, void *context, Error *error)
{
    return scan_part(portfolio, (PortfolioPart){0, 1}, visit, context, error);
}

static bool find(Portfolio *portfolio, Text id, Buffer *out, Error *error)
{
    (void)error;
    const Book *book = (Book *)portfolio;
    size_t number = dictionary_find(&book->ids, id);
    out->size = 0;
    if (number != DICTIONARY_ABSENT)
        buffer_add(out, buffer_text(&book->histories.at[number].bytes));
    return true;
}

static void release(Portfolio *portfolio)
{
    Book *book = (Book *)portfolio;
    for (size_t i = 0; i < book->histories.count; i++) {
        prefetch_history(book, i + CLAIMS_AHEAD);
        history_free(&book->histories.at[i]);
    }
    free(book->histories.at);
    dictionary_free(&book->ids);
    free(book);
}

Book *book_new(void)
{
    Book *book = NEW(Book, 1);
    book->portfolio = (Portfolio){scan, find, release, .scan_part = scan_part};
    return book;
}

bool book_add(void *context, const Event *event, Error *error)
{
    Book *book = context;
    size_t number = dictionary_add(&book->ids, event->claim_id);
    if (number == book->histories.count)
        LIST_ADD(&book->histories, (History){0});
    book->portfolio.claim_count = book->histories.count;
    bool added = false;
    return history_add(&book->histories.at[number], event, (Receipt){.offset = -1}, &added, error);
}

// In a file in order of date, one row's claim is far from the next one's in memory.
static void expect(void *context, const Event *events, size_t count)
{
    const Book *book = context;
    Text ids[EVENTS_HINTED] = {0};
    size_t numbers[EVENTS_HINTED];
    for (size_t i = 0; i < count; i++)
        ids[i] = events[i].claim_id;
    dictionary_prefetch(&book->ids, ids, count, numbers);
    for (size_t i = 0; i < count; i++)
        if (numbers[i] != DICTIONARY_ABSENT)
            memory_prefetch(&book->histories.at[numbers[i]], sizeof(History));
    for (size_t i = 0; i < count; i++)
        prefetch_history(book, numbers[i]);
}

bool book_read(Book *book, const Settings *settings, const char *const *paths, size_t count, Error *error)
{
    return events_read_hinting(settings, paths, count, book_add, expect, book, error);
}
