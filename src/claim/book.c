#include "rbnsd/portfolio.h"

static bool scan(Portfolio *portfolio, ClaimVisitor *visit, void *context, Error *error)
{
    const Book *book = (Book *)portfolio;
    for (size_t i = 0; i < book->histories.count; i++)
        if (!visit(context, (ClaimRecord){book->ids.keys.at[i], buffer_text(&book->histories.at[i].bytes)},
                   error))
            return false;
    return true;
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
    for (size_t i = 0; i < book->histories.count; i++)
        history_free(&book->histories.at[i]);
    free(book->histories.at);
    dictionary_free(&book->ids);
    free(book);
}

Book *book_new(void)
{
    Book *book = NEW(Book, 1);
    book->portfolio = (Portfolio){scan, find, release};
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
