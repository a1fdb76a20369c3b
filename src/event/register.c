// A claim's life from one row, with each fact dated when it became true.
#include "making.h"

static Event *add_fact(Making *making, EventType type, Day day)
{
    Event *event = add_event(making, type, 0);
    *event = (Event){.claim_id = event->claim_id, .type = type, .day = day};
    return event;
}

typedef struct {
    Day reported, closed, reopened;
} Life;

// Only what was known at the report is dated there; the closing has its own date.
static bool add_life(Making *making, Life *life)
{
    const Fields *fields = &making->fields;
    const Interpreter *interpreter = fields->interpreter;
    Moment reported, closed, reopened;
    if (!field_moment(fields, FIELD_REPORT_DATE, true, &reported) ||
        !field_moment(fields, FIELD_CLOSE_DATE, false, &closed) ||
        !field_moment(fields, FIELD_REOPEN_DATE, false, &reopened))
        return false;
    *life = (Life){reported.day, closed.day, reopened.day};
    if (life->closed != DAY_NONE && life->closed < life->reported)
        return fail_field(fields->error, "close_date", "%s is before the report", day_text(life->closed).at);
    Event *event = add_fact(making, EVENT_REPORT, life->reported);
    event->has = making->base.has & HAS_LOSS_DATE;
    event->loss_day = making->base.loss_day;
    // Only a table's survey shows which of a transaction's columns belong to its claim.
    if ((fields->layout->shape == SHAPE_REGISTER || !fields->layout->rules.document) &&
        !fields_attributes(fields, event))
        return false;
    // Before its ledger starts, a claim would seem to have been open and paid nothing.
    Day start =
        interpreter->has_history_start ? MAX(interpreter->history_start, life->reported) : life->reported;
    if (start > life->reported) {
        event->type = EVENT_POSITION;
        event->day = start;
        event->report_day = life->reported;
        event->has |= HAS_REPORT_DATE;
    }
    if (life->closed >= start) {
        add_fact(making, EVENT_CLOSE, life->closed)->time_us = END_OF_DAY_US;
    } else if (life->closed != DAY_NONE && (life->reopened <= life->closed || life->reopened > start)) {
        event->has |= HAS_CLOSE_DATE;
        event->close_day = life->closed;
    }
    if (life->reopened > life->closed && life->reopened > start)
        add_fact(making, EVENT_REOPEN, life->reopened);
    return true;
}

// A register's totals and status hold on the day of its export; a closed claim's, already at its closing.
bool add_register_row(Making *making)
{
    Interpreter *interpreter = making->fields.interpreter;
    Life life;
    Event now = {0};
    if (!add_life(making, &life) || !field_status(&making->fields, &now))
        return false;
    bool dates_say_closed = life.closed != DAY_NONE && life.closed >= life.reopened;
    now.closed = now.has ? now.closed : dates_say_closed;
    bool settled = now.closed && dates_say_closed;
    for (size_t account = 0; account < making->fields.layout->account_count; account++)
        interpreter->oddities.register_paid += money_of(making, account, FIELD_PAID, "payment");
    if (settled && interpreter->beside_ledger)
        return true;
    Day exported = making->base.day;
    making->base = (Event){
        .claim_id = making->base.claim_id,
        .category = making->base.category,
        .time_us = END_OF_DAY_US,
        .day = settled ? life.closed : MAX(exported, MAX(life.reported, MAX(life.closed, life.reopened)))};
    size_t before = interpreter->events.count;
    Field last = interpreter->beside_ledger && interpreter->beside_estimates ? FIELD_PAID
                 : settled                                                   ? FIELD_RECOVERED
                                                                             : FIELD_INCURRED;
    Event *event = add_balances(making, interpreter->beside_ledger ? FIELD_CASE_RESERVE : FIELD_PAID, last);
    event->has |= now.closed != dates_say_closed ? HAS_STATUS : 0;
    event->closed = event->has & HAS_STATUS && now.closed;
    interpreter->events.count -= !event->has;
    if (settled || interpreter->events.count == before)
        return true;
    interpreter->oddities.dated_at_export++;
    return exported != DAY_NONE ||
           fail_field(making->fields.error, "date",
                      "is missing, and the claim's totals need the day on which they held");
}

// Without a register, a ledger's own rows tell of their claims.
bool add_repeated_facts(Making *making)
{
    Life life;
    if (layout_has(making->fields.layout, FIELD_REPORT_DATE))
        return !field_text(&making->fields, FIELD_REPORT_DATE).size || add_life(making, &life);
    if (making->fields.layout->rules.document)
        return true;
    Event *event = add_fact(making, EVENT_UPDATE, making->base.day);
    bool ok = fields_attributes(&making->fields, event);
    making->fields.interpreter->events.count -= !event->attribute_count;
    return ok;
}
