#include "rbnsd/position.h"

static size_t attribute_place(const Attribute *attributes, size_t count, Text name)
{
    size_t low = 0;
    while (low < count) {
        size_t middle = (low + count) / 2;
        if (text_compare(attributes[middle].name, name) < 0)
            low = middle + 1;
        else
            count = middle;
    }
    return low;
}

Text position_attribute(const Position *position, Text name)
{
    size_t place = attribute_place(position->attributes, position->attribute_count, name);
    bool found = place < position->attribute_count && text_equal(position->attributes[place].name, name);
    return found ? position->attributes[place].value : TEXT("");
}

static void set_attribute(Ledger *ledger, Attribute attribute)
{
    LIST_RESERVE(&ledger->attributes, ledger->attributes.count + 1);
    size_t place = ledger->attributes.count; // as a first report brings them in order
    if (place && text_compare(ledger->attributes.at[place - 1].name, attribute.name) >= 0)
        place = attribute_place(ledger->attributes.at, place, attribute.name);
    Attribute *at = &ledger->attributes.at[place];
    size_t after = ledger->attributes.count - place;
    bool found = after && text_equal(at->name, attribute.name);
    if (found && !attribute.value.size) {
        memmove(at, at + 1, (after - 1) * sizeof *at);
        ledger->attributes.count--;
    } else if (attribute.value.size) {
        if (!found) {
            for (size_t i = after; i > 0; i--)
                at[i] = at[i - 1];
            ledger->attributes.count++;
        }
        *at = attribute;
    }
    ledger->position.attributes = ledger->attributes.at;
    ledger->position.attribute_count = ledger->attributes.count;
}

static Account *account_of(Ledger *ledger, const Event *event)
{
    Account *own = NULL;
    for (size_t i = 0; i < ledger->accounts.count; i++) {
        Account *account = &ledger->accounts.at[i];
        if (account->today != event->day)
            account->paid_today = account->shortfall = 0;
        account->today = event->day;
        own = text_equal(account->category, event->category) ? account : own;
    }
    if (own)
        return own;
    bool counted = !ledger->categories[0] || text_lists(ledger->categories, event->category);
    LIST_ADD(&ledger->accounts,
             (Account){.category = event->category, .today = event->day, .counted = counted});
    return &ledger->accounts.at[ledger->accounts.count - 1];
}

// An event with no category speaks of the whole claim.
static Account balance_of(const Ledger *ledger, const Account *account)
{
    if (account->category.size)
        return *account;
    Account whole = {0};
    for (size_t i = 0; i < ledger->accounts.count; i++) {
        whole.paid += ledger->accounts.at[i].paid;
        whole.paid_today += ledger->accounts.at[i].paid_today;
        whole.recovered += ledger->accounts.at[i].recovered;
        whole.case_reserve += ledger->accounts.at[i].case_reserve;
    }
    return whole;
}

static void book_flow(Ledger *ledger, Account *account, Flow flow)
{
    *(flow.recovery ? &account->recovered : &account->paid) += flow.amount;
    account->paid_today += flow.recovery ? 0 : flow.amount;
    if (!account->counted || flow.amount == 0)
        return;
    *(flow.recovery ? &ledger->position.recovered : &ledger->position.paid) += flow.amount;
    LIST_ADD(&ledger->flows, flow);
    ledger->position.flows = ledger->flows.at;
    ledger->position.flow_count = ledger->flows.count;
}

static void put_case_reserve(Ledger *ledger, Account *account, Money amount)
{
    if (account->counted)
        ledger->position.case_reserve += amount - account->case_reserve;
    account->case_reserve = amount;
}

static void clear_case_reserves(Ledger *ledger)
{
    for (size_t i = 0; i < ledger->accounts.count; i++) {
        put_case_reserve(ledger, &ledger->accounts.at[i], 0);
        ledger->accounts.at[i].stated = ledger->accounts.at[i].shortfall = 0;
    }
}

static Money erode(Ledger *ledger, Account *account, Money payment)
{
    Money eroded = account->netted ? 0 : MAX(0, MIN(payment, account->case_reserve));
    put_case_reserve(ledger, account, account->case_reserve - eroded);
    return payment - eroded;
}

// A payment draws on its own category's reserve, then on one set for the whole claim.
static void erode_case_reserve(Ledger *ledger, Account *own, Money payment)
{
    payment = erode(ledger, own, payment);
    for (size_t i = 0; i < ledger->accounts.count; i++)
        if (!own->category.size || !ledger->accounts.at[i].category.size)
            payment = erode(ledger, &ledger->accounts.at[i], payment);
    own->shortfall += MAX(0, payment);
}

static void set_estimate(Ledger *ledger, Account *account, Money amount, Day day)
{
    Position *position = &ledger->position;
    if (!account->category.size)
        clear_case_reserves(ledger);
    put_case_reserve(ledger, account, amount);
    account->stated = amount;
    account->shortfall = 0;
    if (!account->counted)
        return;
    if (position->estimates == 0 || (position->estimates == 1 && day == position->estimate_day))
        position->first_estimate = position->paid + position->case_reserve;
    position->estimates += day != position->estimate_day;
    position->estimate_day = day;
}

// A day's changes and payments have no order among themselves, so what one takes below zero is set against
// the next.
static void change_estimate(Ledger *ledger, Account *account, const Event *event)
{
    account->netted = event->has & HAS_NET_CHANGE;
    Money from =
        account->netted ? account->stated : balance_of(ledger, account).case_reserve - account->shortfall;
    Money stated = account->stated + event->amount;
    if (ledger->position.closed && from <= 0 && event->amount < 0) // the closing has released it already
        return;
    set_estimate(ledger, account, MAX(0, from + event->amount), event->day);
    account->stated = stated;
    account->shortfall = MAX(0, -(from + event->amount));
}

static void set_status(Ledger *ledger, bool closed, Day day)
{
    Position *position = &ledger->position;
    if (closed)
        clear_case_reserves(ledger);
    if (closed == position->closed)
        return;
    position->closed = closed;
    position->status_day = day;
    position->reopenings += !closed;
}

static void apply_snapshot_dates(Position *position, const Event *event)
{
    if (event->has & HAS_REPORT_DATE)
        position->report_day = MIN(event->report_day, position->first_day);
    else if (!position->has_report && (event->has & HAS_LOSS_DATE))
        position->report_day = MIN(event->loss_day, position->first_day);
    if (!position->closed && position->reopenings == 0)
        position->status_day = position->report_day;
}

// The time in which a snapshot's money moved. One day may have several, as there is one for each category.
static Flow snapshot_span(Ledger *ledger, const Event *event)
{
    Position *position = &ledger->position;
    if (event->day != position->snapshot_day)
        ledger->snapshot_before = position->snapshot_day;
    if (event->has & HAS_OPENING && ledger->snapshot_before == DAY_NONE &&
        (!position->flow_count || position->flows[0].day == event->day))
        position->first_day = event->day; // a report alone does not show what was paid after it
    bool opening = event->has & HAS_OPENING || (event->day == position->first_day &&
                                                (position->report_day < event->day || ledger->undated));
    Day last_seen = ledger->snapshot_before == DAY_NONE ? position->first_day : ledger->snapshot_before;
    return (Flow){.since = MIN(opening ? position->report_day : last_seen, event->day - 1),
                  .day = event->day,
                  .opening = opening};
}

static void apply_snapshot(Ledger *ledger, const Event *event)
{
    Position *position = &ledger->position;
    apply_snapshot_dates(position, event);
    Flow flow = snapshot_span(ledger, event);
    Account *account = account_of(ledger, event);
    if (event->has & HAS_PAID) {
        // An opening balance held at the start of its day, and any other at the end.
        Account before = balance_of(ledger, account);
        flow.amount = event->paid - before.paid + (event->has & HAS_OPENING ? before.paid_today : 0);
        book_flow(ledger, account, flow);
        if (!(event->has & HAS_OPENING))
            erode_case_reserve(ledger, account, flow.amount);
        account->shortfall = 0;
    }
    if (event->has & HAS_RECOVERED) {
        flow.amount = event->recovered - balance_of(ledger, account).recovered;
        flow.recovery = true;
        book_flow(ledger, account, flow);
    }

    bool dated_closure = (event->has & HAS_CLOSE_DATE) && event->close_day <= event->day;
    if (event->has & HAS_STATUS ? event->closed : dated_closure)
        set_status(ledger, true, dated_closure ? MAX(event->close_day, position->status_day) : event->day);
    else if (event->has & HAS_STATUS)
        set_status(ledger, false, event->day);

    Account balance = balance_of(ledger, account);
    Money reserve =
        event->has & HAS_CASE_RESERVE ? event->case_reserve : MAX(0, event->incurred - balance.paid);
    if ((event->has & (HAS_CASE_RESERVE | HAS_INCURRED)) && reserve != balance.case_reserve)
        set_estimate(ledger, account, reserve, event->day);
    position->snapshot_day = event->day;
}

static void apply_money(Ledger *ledger, const Event *event)
{
    Account *account = account_of(ledger, event);
    Flow flow = {event->amount, event->day - 1, event->day, .recovery = event->type == EVENT_RECOVERY};
    if (event->has & (HAS_CHANGE | HAS_NET_CHANGE))
        change_estimate(ledger, account, event);
    else if (event->type == EVENT_ESTIMATE)
        set_estimate(ledger, account, event->amount, event->day);
    else
        book_flow(ledger, account, flow);
    if (event->type == EVENT_PAYMENT)
        erode_case_reserve(ledger, account, event->amount);
}

void ledger_apply(Ledger *ledger, const Event *event)
{
    Position *position = &ledger->position;
    if (event->type == EVENT_VOID || event->type == EVENT_REDACT)
        return;
    for (size_t i = 0; i < event->attribute_count; i++)
        set_attribute(ledger, event->attributes[i]);
    if (event->has & HAS_LOSS_DATE)
        position->loss_day = event->loss_day;
    if (event->type == EVENT_UPDATE)
        return;
    if (!position->known) {
        position->known = true;
        ledger->undated = event->type == EVENT_POSITION && !(event->has & (HAS_REPORT_DATE | HAS_LOSS_DATE));
        position->first_day = position->report_day = position->status_day = event->day;
    }
    if (event->type == EVENT_POSITION)
        apply_snapshot(ledger, event);
    else if (event->type == EVENT_CLOSE || event->type == EVENT_REOPEN || event->type == EVENT_REPORT)
        set_status(ledger, event->type == EVENT_CLOSE, event->day);
    else
        apply_money(ledger, event);
    position->has_report |= event->type == EVENT_REPORT || event->type == EVENT_POSITION;
}

void ledger_restart(Ledger *ledger, const char *categories)
{
    ledger->position = (Position){.loss_day = DAY_NONE, .snapshot_day = DAY_NONE, .estimate_day = DAY_NONE};
    ledger->categories = categories;
    ledger->accounts.count = ledger->flows.count = ledger->attributes.count = 0;
}

void ledger_free(Ledger *ledger)
{
    free(ledger->accounts.at);
    free(ledger->flows.at);
    free(ledger->attributes.at);
    *ledger = (Ledger){0};
}
