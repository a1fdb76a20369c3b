#include "rbnsd/portfolio.h"

#include "rbnsd/log.h"
#include "rbnsd/parallel.h"

typedef struct {
    Claim claim;
    Day until;
    const char *categories;
    const char *task; // NULL where another part shows the progress
    uint64_t done, total;
    OpenClaimVisitor *visit;
    void *context;
} Reading;

bool claim_open_record(Claim *claim, ClaimRecord record, Day until, const char *categories, Error *error)
{
    return claim_open(claim, record.id, record.history, until, categories) ||
           fail(error, "the history of claim %.*s is damaged; restore a backup", TEXT_SHOWN(record.id));
}

static bool open_and_visit(void *context, ClaimRecord record, Error *error)
{
    Reading *reading = context;
    if (++reading->done % 4096 == 0 && reading->task)
        progress_show(reading->task, reading->done, reading->total);
    return claim_open_record(&reading->claim, record, reading->until, reading->categories, error) &&
           reading->visit(reading->context, &reading->claim, record, error);
}

bool portfolio_read(Portfolio *portfolio, Day until, const char *categories, const char *task,
                    OpenClaimVisitor *visit, void *context, Error *error)
{
    return portfolio_read_part(portfolio, (PortfolioPart){0, 1}, until, categories, task, visit, context,
                               error);
}

size_t portfolio_parts(const Portfolio *portfolio, int threads)
{
    return portfolio->scan_part
               ? MIN(parallel_threads(threads), 1 + portfolio->claim_count / PARALLEL_RANGE_ITEMS)
               : 1;
}

bool portfolio_read_part(Portfolio *portfolio, PortfolioPart part, Day until, const char *categories,
                         const char *task, OpenClaimVisitor *visit, void *context, Error *error)
{
    Reading reading = {.until = until,
                       .categories = categories,
                       .task = part.index ? NULL : task,
                       .total = portfolio->claim_count / part.count,
                       .visit = visit,
                       .context = context};
    bool ok = part.count > 1 ? portfolio->scan_part(portfolio, part, open_and_visit, &reading, error)
                             : portfolio->scan(portfolio, open_and_visit, &reading, error);
    if (reading.task)
        progress_clear();
    claim_free(&reading.claim);
    return ok;
}

static bool widen_span(void *context, Claim *claim, ClaimRecord record, Error *error)
{
    (void)record, (void)error;
    Day *span = context;
    if (claim->events.count && (span[0] == DAY_NONE || claim->events.at[0].day < span[0]))
        span[0] = claim->events.at[0].day;
    span[1] = MAX(span[1], claim->last_day);
    return true;
}

bool portfolio_span(Portfolio *portfolio, Day *first, Day *last, Error *error)
{
    Day span[] = {DAY_NONE, DAY_NONE};
    bool ok = portfolio_read(portfolio, DAY_LAST, "", "reading", widen_span, span, error);
    *first = span[0];
    *last = span[1];
    return ok;
}

void portfolio_free(Portfolio *portfolio)
{
    if (portfolio)
        portfolio->release(portfolio);
}
