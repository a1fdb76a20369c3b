#include "rbnsd/store_alerts.h"
#include "routes.h"

// CSV has no room for a list, so the reasons become one text.
static void join_reasons(Value *alert)
{
    Value *reasons = (Value *)value_get(alert, "reasons");
    if (!reasons)
        return;
    Buffer joined = {0};
    VALUE_EACH (reason, reasons) {
        buffer_add(&joined, joined.size ? TEXT("; ") : TEXT(""));
        buffer_add(&joined, value_text(value_get(reason, "text")));
    }
    reasons->type = VALUE_TEXT;
    reasons->text = text_copy(alert->arena, buffer_text(&joined));
    buffer_free(&joined);
}

void answer_alerts(Request *request)
{
    Listing listing = listing_start(request, "alerts");
    (void)parameter_choice(request, "severity", "info, warning, critical");
    (void)parameter_choice(request, "scope", "claim, segment, portfolio, feed");
    Day since = parameter_day(request, "since");
    if (request_is_refused(request))
        return;
    DayText since_text = day_text(MAX(since, DAY_FIRST));
    AlertQuery query = {.rule = parameter_text(request, "rule"),
                        .severity = parameter_text(request, "severity"),
                        .scope = parameter_text(request, "scope"),
                        .segment = parameter_text(request, "segment"),
                        .since = since == DAY_NONE ? TEXT("") : text_of(since_text.at),
                        .offset = listing.offset,
                        .limit = listing.limit};

    Transaction transaction;
    transaction_begin(&transaction, request->engine->store, false);
    listing.total = stored_alerts_find(&transaction, &query, listing.rows);
    if (!request_end_reading(request, &transaction))
        return;
    for (Value *alert = listing.rows->first; alert && listing.as_csv; alert = alert->next)
        join_reasons(alert);
    listing_answer(request, &listing,
                   "alert_id, as_of, severity, rule, scope, claim_id, segment, unit, before, after, message, "
                   "reasons, model");
}
