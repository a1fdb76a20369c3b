// How the daemon is, and where the portfolio stands now. None of it scans the claims.
#include "ranking.h"
#include "rbnsd/store_alerts.h"
#include "rbnsd/store_status.h"
#include "routes.h"
#include "shards.h"

static const char plain_text[] = "text/plain; charset=utf-8";

void answer_health(Request *request)
{
    request_answer(request, plain_text, TEXT("ok\n"));
}

static void refuse_as_unready(Request *request)
{
    const Value *roster = request->api->member ? request_roster(request) : NULL;
    for (int i = 0; i < roster_partitions(roster); i++) {
        Whereabouts where = roster_find(roster, i);
        if (!where.is_served) // this needs no token, so it names no member
            request_refuse(request, HTTP_UNAVAILABLE, "partition %d is %s", i,
                           text_is(where.state, "taking over") ? "being taken over" : "missing");
    }
    request_refuse(request, HTTP_UNAVAILABLE, "the daemon is catching up with its input");
}

void answer_readiness(Request *request)
{
    const Engine *engine = request->engine;
    if (engine->stopping)
        request_refuse(request, HTTP_UNAVAILABLE, "the daemon is stopping");
    else if (!engine->vitals.broker_up)
        request_refuse(request, HTTP_UNAVAILABLE, "the daemon cannot reach the broker");
    else if (!engine->vitals.ready)
        refuse_as_unready(request);
    else
        request_answer(request, plain_text, TEXT("ready\n"));
}

void answer_status(Request *request)
{
    const Engine *engine = request->engine;
    Transaction transaction;
    transaction_begin(&transaction, engine->store, false);
    Value *status = store_status(&transaction, engine->settings->daemon.store_path, &request->arena);
    value_add_integer(status, "alerts_raised", (int64_t)stored_alerts_raised(&transaction));
    if (!request_end_reading(request, &transaction))
        return;
    value_add_bool(status, "ready", engine->vitals.ready);
    value_add_bool(status, "broker_up", engine->vitals.broker_up);
    value_add_integer(status, "lag", engine->vitals.lag);
    value_add_string(status, "segmented_by", engine->settings->valuation.by);
    value_add_string(status, "currency", engine->settings->input.currency);
    value_add_string(status, "version", RBNSD_VERSION);
    request_answer_json(request, status);
}

static void add_segment(Transaction *transaction, Text bytes, const Value *valued_segments, Value *rows)
{
    Text name;
    LiveTotals totals;
    segment_read(transaction, bytes, &name, &totals);
    const Value *valued = value_first(valued_segments);
    while (valued && !text_equal(value_text(value_get(valued, "segment")), name))
        valued = valued->next;

    Value *row = value_add_map(rows, NULL);
    value_add_text(row, "segment", text_copy(rows->arena, name));
    live_totals_describe(&totals, row);
    pick_field(row, "valued_reserve", value_get(valued, "reserve"));
    pick_field(row, "expected_paid", value_get(valued, "expected_paid_1q"));
    value_add_money(row, "actual_paid", totals.quarter_paid);
    pick_field(row, "expected_closures", value_get(valued, "expected_closures_1q"));
    value_add_integer(row, "actual_closures", totals.quarter_closures);
}

void list_live_segments(Transaction *transaction, Listing *listing)
{
    Ranking ranking = {listing->offset, listing->limit};
    Row row;
    for (bool more = cursor_from(transaction, TABLE_SEGMENTS, TEXT(""), &row); more;
         more = cursor_next(transaction, TABLE_SEGMENTS, &row)) {
        Text name;
        LiveTotals totals;
        segment_read(transaction, row.value, &name, &totals);
        ranking_add(&ranking, &(Ranked){-totals.reserve, name, row.value});
        listing->total++;
    }
    ranking_finish(&ranking);

    ValuationRecord last;
    (void)valuation_record_latest(transaction, DAY_LAST, listing->rows->arena, &last);
    for (size_t i = 0; i < ranking.kept.count; i++)
        add_segment(transaction, ranking.kept.at[i].row, value_get(last.report, "segments"), listing->rows);
    free(ranking.kept.at);
}

void answer_segments(Request *request)
{
    Listing listing = listing_start(request, "segments");
    if (request_is_refused(request))
        return;
    Transaction transaction;
    transaction_begin(&transaction, request->engine->store, false);
    list_live_segments(&transaction, &listing);
    if (request_end_reading(request, &transaction))
        listing_answer(
            request, &listing,
            "segment, claims, open_claims, paid, recovered, case_reserve, reserve, valued_reserve, "
            "expected_paid, actual_paid, expected_closures, actual_closures");
}
