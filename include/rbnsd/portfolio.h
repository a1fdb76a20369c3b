// Claims to value, wherever they are kept; and the book, which keeps them in memory.
#pragma once

#include "rbnsd/claim.h"
#include "rbnsd/dictionary.h"
#include "rbnsd/reader.h"

// Valid during the visit only.
typedef struct {
    Text id;
    Text history;
} ClaimRecord;

// claim_open, with an error that names a damaged claim.
MUST_CHECK bool claim_open_record(Claim *claim, ClaimRecord record, Day until, const char *categories,
                                  Error *error);

typedef bool ClaimVisitor(void *context, ClaimRecord record, Error *error);

// One of several that hold each claim once between them.
typedef struct {
    size_t index, count;
} PortfolioPart;

typedef struct Portfolio Portfolio;
struct Portfolio {
    // Visits every claim, each time with the same events, but in an order on which nothing may depend.
    bool (*scan)(Portfolio *portfolio, ClaimVisitor *visit, void *context, Error *error);
    // The claim's history, in `out`; empty if there is no such claim.
    bool (*find)(Portfolio *portfolio, Text id, Buffer *out, Error *error);
    void (*release)(Portfolio *portfolio);
    uint64_t claim_count;
    // Only of a portfolio in memory. Several threads may scan it at once, and its records last until it
    // changes.
    bool (*scan_part)(Portfolio *portfolio, PortfolioPart part, ClaimVisitor *visit, void *context,
                      Error *error);
};

// `claim` is opened as claim_open does it, and is the visitor's to move through time.
typedef bool OpenClaimVisitor(void *context, Claim *claim, ClaimRecord record, Error *error);
// `task` names the work in the progress line.
MUST_CHECK bool portfolio_read(Portfolio *portfolio, Day until, const char *categories, const char *task,
                               OpenClaimVisitor *visit, void *context, Error *error);
// How many parts are worth reading side by side on so many threads; 1 unless it is in memory.
size_t portfolio_parts(const Portfolio *portfolio, int threads);
MUST_CHECK bool portfolio_read_part(Portfolio *portfolio, PortfolioPart part, Day until,
                                    const char *categories, const char *task, OpenClaimVisitor *visit,
                                    void *context, Error *error);
// The days of the earliest and the latest event; DAY_NONE if there is none.
MUST_CHECK bool portfolio_span(Portfolio *portfolio, Day *first, Day *last, Error *error);
void portfolio_free(Portfolio *portfolio); // accepts NULL

typedef struct {
    Portfolio portfolio;
    Dictionary ids;
    LIST(History) histories;
} Book;

Book *book_new(void); // release with portfolio_free(&book->portfolio)
MUST_CHECK bool book_add(void *book, const Event *event, Error *error); // an EventSink
MUST_CHECK bool book_read(Book *book, const Settings *settings, const char *const *paths, size_t count,
                          Error *error);
