// Published valuations.
#include "routes.h"

#define TOTALS "claims, open_claims, paid, recovered, case_reserve, reserve, ultimate, discounted_reserve"
#define HEADLINE "as_of, revision, method, model, " TOTALS ", chain_ladder, ibnr"
#define MOVEMENT "opening, late_events, paid, experience, new_claims, model_change, closing"
#define OUTCOME "expected_paid, actual_paid, expected_closures, actual_closures"

static void add_summary(Value *rows, const Value *report)
{
    static const char *const quantiles[][2] = {
        {"reserve_p05", "0.05"}, {"reserve_p75", "0.75"}, {"reserve_p95", "0.95"}, {"reserve_p995", "0.995"}};
    Value *row = value_add_map(rows, NULL);
    pick_fields(row, report, HEADLINE);
    for (size_t i = 0; i < COUNT_OF(quantiles); i++)
        pick_field(row, quantiles[i][0],
                   value_get(value_at_path(report, TEXT("distribution.quantiles")), quantiles[i][1]));
    pick_fields(row, value_get(report, "actual_vs_expected"), OUTCOME);
    pick_fields(value_add_map(row, "movement"), value_get(report, "movement"), "from, " MOVEMENT);
}

void answer_valuations(Request *request)
{
    Listing listing = listing_start(request, "valuations");
    bool all_revisions = parameter_choice(request, "revisions", "latest, all");
    if (request_is_refused(request))
        return;
    Transaction transaction;
    transaction_begin(&transaction, request->engine->store, false);
    Arena scratch = {0};
    Day listed = DAY_NONE;
    Row row;
    for (bool more = cursor_before(&transaction, TABLE_VALUATIONS, TEXT(""), &row); more;
         more = cursor_previous(&transaction, TABLE_VALUATIONS, &row)) {
        arena_reset(&scratch);
        ValuationRecord record;
        valuation_record_read(&transaction, row.value, false, &scratch, &record);
        if (!record.published || (record.as_of == listed && !all_revisions))
            continue;
        listed = record.as_of;
        if (listing_takes_next(&listing)) {
            valuation_record_read(&transaction, row.value, true, &scratch, &record);
            add_summary(listing.rows, record.report);
        }
    }
    arena_free(&scratch);
    if (request_end_reading(request, &transaction))
        listing_answer(request, &listing,
                       HEADLINE
                       ", reserve_p05, reserve_p75, reserve_p95, reserve_p995, " OUTCOME
                       ", movement.opening, movement.late_events, movement.paid, movement.experience, "
                       "movement.new_claims, movement.model_change, movement.closing");
}

// NULL if the request is refused.
static const Value *find_report(Request *request)
{
    bool latest = text_is(request->subject, "latest");
    int revision = (int)parameter_integer(request, "revision", 0, 1, INT32_MAX);
    Day as_of = DAY_LAST;
    Error error;
    if (!latest && !day_parse(request->subject, &as_of, NULL, &error))
        request_refuse(request, HTTP_BAD_REQUEST, "as_of: %s", error.message);
    if (request_is_refused(request))
        return NULL;

    Transaction transaction;
    transaction_begin(&transaction, request->engine->store, false);
    ValuationRecord record;
    bool found = valuation_record_latest(&transaction, as_of, &request->arena, &record) &&
                 (latest || record.as_of == as_of);
    bool has_revision =
        found && (!revision || (valuation_record_get(&transaction, valuation_key(record.as_of, revision),
                                                     &request->arena, &record) &&
                                record.published));
    if (!request_end_reading(request, &transaction))
        return NULL;
    if (has_revision)
        return record.report;
    if (found)
        request_refuse(request, HTTP_NOT_FOUND, "the valuation as of %s has no revision %d",
                       day_text(record.as_of).at, revision);
    else if (latest)
        request_refuse(request, HTTP_NOT_FOUND, "no valuation has been published yet");
    else
        request_refuse(request, HTTP_NOT_FOUND, "no valuation has been published as of %s",
                       day_text(as_of).at);
    return NULL;
}

void answer_valuation(Request *request)
{
    request_answer_json(request, find_report(request));
}

static void answer_table(Request *request, const char *name, Text path, const char *columns)
{
    Listing listing = listing_start(request, name);
    const Value *report = find_report(request);
    if (!report)
        return;
    VALUE_EACH (row, value_at_path(report, path))
        if (listing_takes_next(&listing))
            pick_field(listing.rows, NULL, row);
    listing_answer(request, &listing, columns);
}

void answer_valuation_segments(Request *request)
{
    answer_table(request, "segments", TEXT("segments"),
                 "segment, " TOTALS ", expected_paid_1q, expected_closures_1q");
}

void answer_valuation_movement(Request *request)
{
    answer_table(request, "segments", TEXT("movement.segments"), "segment, " MOVEMENT);
}

void answer_valuation_cash_flows(Request *request)
{
    answer_table(request, "cash_flows", TEXT("cash_flows"), "quarter, date, amount, discounted");
}
