// The list of claims, from one pass over their live states.
#include "ranking.h"
#include "rbnsd/store_glance.h"
#include "rbnsd/store_status.h"
#include "routes.h"
#include "shards.h"

#include <strings.h>

typedef enum { ANY_STATUS, ONLY_OPEN, ONLY_CLOSED } StatusFilter;

#define SORT_KEYS \
    "reserve, shortfall, case_reserve, paid, ultimate, p_closed_1q, p_closed_4q, last_event, claim_id"
typedef enum {
    BY_RESERVE,
    BY_SHORTFALL,
    BY_CASE_RESERVE,
    BY_PAID,
    BY_ULTIMATE,
    BY_CLOSED_1Q,
    BY_CLOSED_4Q,
    BY_LAST_EVENT,
    BY_ID
} SortKey;

typedef struct {
    StatusFilter status;
    Text segment, search;
    bool has_min_reserve, has_min_shortfall;
    Money min_reserve, min_shortfall;
    SortKey sort;
} ClaimQuery;

static Money shortfall(const Figures *figures)
{
    return figures->reserve - figures->case_reserve;
}

static Money ultimate(const Figures *figures)
{
    return figures->paid - figures->recovered + figures->reserve;
}

static bool holds_in_any_case(Text text, Text part)
{
    for (size_t i = 0; i + part.size <= text.size; i++)
        if (((text.at[i] ^ part.at[0]) & ~('a' ^ 'A')) == 0 &&
            strncasecmp(text.at + i, part.at, part.size) == 0)
            return true;
    return false;
}

static bool passes(const ClaimQuery *query, const ClaimGlance *claim)
{
    const Figures *figures = &claim->figures;
    return claim->known && query->status != (figures->closed ? ONLY_OPEN : ONLY_CLOSED) &&
           (!query->has_min_reserve || figures->reserve >= query->min_reserve) &&
           (!query->has_min_shortfall || shortfall(figures) >= query->min_shortfall) &&
           (!query->segment.size || text_equal(claim->segment, query->segment)) &&
           (!query->search.size || holds_in_any_case(claim->id, query->search));
}

static Money sort_key(SortKey sort, const ClaimGlance *claim)
{
    const Figures *figures = &claim->figures;
    switch (sort) {
    case BY_RESERVE:
        return figures->reserve;
    case BY_SHORTFALL:
        return shortfall(figures);
    case BY_CASE_RESERVE:
        return figures->case_reserve;
    case BY_PAID:
        return figures->paid;
    case BY_ULTIMATE:
        return ultimate(figures);
    case BY_CLOSED_1Q:
        return (int64_t)(figures->closure.in_one_quarter * INT32_MAX);
    case BY_CLOSED_4Q:
        return (int64_t)(figures->closure.in_four_quarters * INT32_MAX);
    case BY_LAST_EVENT:
        return claim->last_day;
    default:
        return 0;
    }
}

void describe_figures(Value *map, const Figures *figures)
{
    value_add_string(map, "status", figures->closed ? "closed" : "open");
    value_add_money(map, "paid", figures->paid);
    value_add_money(map, "recovered", figures->recovered);
    value_add_money(map, "case_reserve", figures->case_reserve);
    value_add_money(map, "reserve", figures->reserve);
    value_add_money(map, "shortfall", shortfall(figures));
    value_add_money(map, "ultimate", ultimate(figures));
    value_add_real(map, "p_closed_1q", figures->closure.in_one_quarter);
    value_add_real(map, "p_closed_4q", figures->closure.in_four_quarters);
}

static void add_claim(Transaction *transaction, Text bytes, Value *rows)
{
    ClaimGlance claim;
    claim_glance_read(transaction, bytes, &claim);
    Value *row = value_add_map(rows, NULL);
    value_add_text(row, "claim_id", text_copy(rows->arena, claim.id));
    value_add_text(row, "segment", text_copy(rows->arena, claim.segment));
    value_add_day(row, "as_of", claim.as_of);
    value_add_day(row, "last_event", claim.last_day);
    describe_figures(row, &claim.figures);
}

static void add_to_sums(LiveTotals *sums, const Figures *figures)
{
    sums->claims++;
    sums->open_claims += !figures->closed;
    sums->paid += figures->paid;
    sums->recovered += figures->recovered;
    sums->case_reserve += figures->case_reserve;
    sums->reserve += figures->reserve;
}

// Later claims tend to have later ids and dates and larger reserves, so a descending order starts from them,
// and then few rows displace another.
static void find_claims(Transaction *transaction, const ClaimQuery *query, Ranking *ranking, LiveTotals *sums)
{
    bool backwards = ranking->descending;
    Row row;
    for (bool more =
             (backwards ? cursor_before : cursor_from)(transaction, TABLE_CLAIM_STATES, TEXT(""), &row);
         more; more = (backwards ? cursor_previous : cursor_next)(transaction, TABLE_CLAIM_STATES, &row)) {
        ClaimGlance claim;
        claim_glance_read(transaction, row.value, &claim);
        if (!passes(query, &claim))
            continue;
        add_to_sums(sums, &claim.figures);
        ranking_add(ranking, &(Ranked){sort_key(query->sort, &claim), claim.id, row.value});
    }
}

// The ranking points into every store, so no transaction ends until the page is made.
static void list_claims(Request *request, const ClaimQuery *query, Ranking *ranking, Listing *listing)
{
    Shards shards = shards_served(request, listing->answer);
    Transaction *transactions = ARENA_NEW(&request->arena, Transaction, shards.count + 1);
    LiveTotals sums = {0};
    for (size_t i = 0; i < shards.count; i++) {
        transaction_begin(&transactions[i], shards.at[i].store, false);
        find_claims(&transactions[i], query, ranking, &sums);
    }
    ranking_finish(ranking);
    for (size_t i = 0; i < ranking->kept.count; i++) // the scan has reported any damage to a row
        add_claim(transactions, ranking->kept.at[i].row, listing->rows);
    for (size_t i = 0; i < shards.count; i++) {
        (void)request_end_reading(request, &transactions[i]);
        shard_give_back(request, shards.at[i]);
    }
    listing->total = (size_t)sums.claims;
    live_totals_describe(&sums, value_add_map(listing->answer, "sums"));
}

void answer_claims(Request *request)
{
    Listing listing = listing_start(request, "claims");
    ClaimQuery query = {.segment = parameter_text(request, "segment"),
                        .search = parameter_text(request, "search")};
    query.status = (StatusFilter)parameter_choice(request, "status", "any, open, closed");
    query.has_min_reserve = parameter_money(request, "min_reserve", &query.min_reserve);
    query.has_min_shortfall = parameter_money(request, "min_shortfall", &query.min_shortfall);
    query.sort = (SortKey)parameter_choice(request, "sort", SORT_KEYS);
    Ranking ranking = {listing.offset, listing.limit};
    ranking.descending = query.sort == BY_ID ? parameter_choice(request, "order", "asc, desc")
                                             : !parameter_choice(request, "order", "desc, asc");
    if (request_is_refused(request))
        return;

    list_claims(request, &query, &ranking, &listing);
    free(ranking.kept.at);
    if (!request_is_refused(request))
        listing_answer(
            request, &listing,
            "claim_id, segment, as_of, last_event, status, paid, recovered, case_reserve, reserve, "
            "shortfall, ultimate, p_closed_1q, p_closed_4q");
}
