#include "making.h"

Event *add_event(Making *making, EventType type, size_t account)
{
    Interpreter *interpreter = making->fields.interpreter;
    LIST_ADD(&interpreter->events, making->base);
    Event *event = &interpreter->events.at[interpreter->events.count - 1];
    event->type = type;
    event->category = account ? making->fields.layout->accounts[account] : event->category;
    return event;
}

static bool has_money(const Making *making, size_t account, Field field, bool dash_is_zero)
{
    return (making->money.present[account] | (dash_is_zero ? making->money.dashes[account] : 0)) &
           field_bit(field);
}

Money money_of(const Making *making, size_t account, Field field, const char *kind)
{
    const char *negate = making->fields.layout->rules.input->negate;
    Money amount = making->money.amounts[account][field - FIELD_AMOUNT];
    return negate[0] && text_lists(negate, text_of(kind)) ? -amount : amount;
}

static bool shape_estimate(Making *making, Event *event, bool is_change)
{
    const Fields *fields = &making->fields;
    EstimateMeaning meaning = fields->layout->rules.input->estimates;
    Text basis = field_text(fields, FIELD_MONEY_BASIS);
    if (basis.size && !text_lists("change,net_change", basis))
        return fail_field(fields->error, "money_basis", "of an estimate is change or net_change");
    if (basis.size)
        meaning = text_is(basis, "change") ? ESTIMATES_CHANGE : ESTIMATES_NET_CHANGE;
    bool changes = meaning == ESTIMATES_CHANGE || meaning == ESTIMATES_NET_CHANGE;
    if ((is_change && !changes) ||
        (!meaning && event->amount < 0 && !text_is(field_text(fields, FIELD_TYPE), "estimate")))
        return fail_halting(
            fields, FIELD_AMOUNT,
            "the reserves look like changes: set input.estimates to change if payments draw a reserve "
            "down as well, or to net_change if the changes alone add up to it");
    event->has |= meaning == ESTIMATES_CHANGE       ? HAS_CHANGE
                  : meaning == ESTIMATES_NET_CHANGE ? HAS_NET_CHANGE
                                                    : 0;
    if (meaning == ESTIMATES_INCURRED) {
        event->type = EVENT_POSITION;
        event->has ^= HAS_AMOUNT | HAS_INCURRED;
        event->incurred = event->amount;
        event->amount = 0;
    }
    return true;
}

// One event for each account that has money in the field. Where columns stand side by side, most hold a zero.
static bool add_transactions(Making *making, int kind, Field field, bool *found)
{
    const Layout *layout = making->fields.layout;
    EventType type = kind == ROW_CHANGE    ? EVENT_ESTIMATE
                     : kind >= EVENT_TYPES ? EVENT_PAYMENT
                                           : (EventType)kind;
    bool sparse = (layout->shape == SHAPE_LEDGER || layout->account_count > 1) && kind != EVENT_ESTIMATE &&
                  kind != ROW_OPENING;
    for (size_t account = 0; account < layout->account_count; account++) {
        if (!has_money(making, account, field, true))
            continue;
        Money amount = money_of(making, account, field, event_type_name(type));
        *found = true;
        if (sparse && amount == 0)
            continue;
        Event *event = add_event(making, kind == ROW_OPENING ? EVENT_POSITION : type, account);
        event->has |= kind == ROW_OPENING ? HAS_PAID | HAS_OPENING : HAS_AMOUNT;
        *(kind == ROW_OPENING ? &event->paid : &event->amount) =
            kind == ROW_REVERSAL && amount > 0 ? -amount : amount;
        bool balance = field == FIELD_CASE_RESERVE && layout_has(layout, FIELD_RESERVE_CHANGE);
        if (type == EVENT_ESTIMATE && !balance && !shape_estimate(making, event, kind == ROW_CHANGE))
            return false;
    }
    return true;
}

static bool add_typed_money(Making *making, int kind)
{
    const Layout *layout = making->fields.layout;
    Field field = FIELD_AMOUNT;
    bool own_column = !layout->native && (!layout_has(layout, FIELD_AMOUNT) ||
                                          !(making->money.anywhere & field_bit(FIELD_AMOUNT)));
    if (own_column && (kind == EVENT_ESTIMATE || kind == ROW_CHANGE))
        field = layout_has(layout, FIELD_RESERVE_CHANGE) ? FIELD_RESERVE_CHANGE : FIELD_CASE_RESERVE;
    else if (own_column)
        field = kind == EVENT_RECOVERY ? FIELD_RECOVERED : FIELD_PAID;
    // Beside a plain amount, such columns are the claim's totals.
    if (layout_has(layout, FIELD_AMOUNT) &&
        layout->columns[layout->column_of[FIELD_AMOUNT]].meaning.sense != SENSE_PAYMENT)
        field = FIELD_AMOUNT;
    bool found = false;
    return add_transactions(making, field == FIELD_RESERVE_CHANGE ? ROW_CHANGE : kind, field, &found) &&
           (found || fail_field(making->fields.error, "amount", "is missing"));
}

static bool add_ledger_row(Making *making)
{
    bool found = false;
    return add_transactions(making, EVENT_PAYMENT, FIELD_AMOUNT, &found) &&
           add_transactions(making, EVENT_PAYMENT, FIELD_PAID, &found) &&
           add_transactions(making, EVENT_RECOVERY, FIELD_RECOVERED, &found) &&
           add_transactions(making, ROW_CHANGE, FIELD_RESERVE_CHANGE, &found) &&
           add_transactions(making, EVENT_ESTIMATE, FIELD_CASE_RESERVE, &found) &&
           (found || fail_field(making->fields.error, "amount", "is missing"));
}

static void take_balance(const Making *making, size_t account, Field field, Event *event)
{
    static const unsigned bits[] = {HAS_PAID, HAS_RECOVERED, HAS_CASE_RESERVE, HAS_INCURRED};
    static const char *const kinds[] = {"payment", "recovery", "estimate", "estimate"};
    Money *balances[] = {&event->paid, &event->recovered, &event->case_reserve, &event->incurred};
    // Among rows of several types, a dash fills the cells that do not apply.
    if (!has_money(making, account, field, making->fields.layout->shape != SHAPE_EVENTS))
        return;
    event->has |= bits[field - FIELD_PAID];
    *balances[field - FIELD_PAID] = money_of(making, account, field, kinds[field - FIELD_PAID]);
}

Event *add_balances(Making *making, Field first, Field last)
{
    Interpreter *interpreter = making->fields.interpreter;
    size_t accounts = making->fields.layout->account_count;
    Event *event = NULL;
    for (size_t i = 1; i <= accounts; i++) {
        event = add_event(making, EVENT_POSITION, i % accounts);
        for (Field field = first; field <= last; field++)
            take_balance(making, i % accounts, field, event);
        interpreter->events.count -= i < accounts && event->has == making->base.has;
    }
    return event;
}

static bool take_day(const Fields *fields, Field field, unsigned bit, Day *day, Event *event)
{
    Moment moment;
    if (!field_moment(fields, field, false, &moment))
        return false;
    event->has |= moment.day == DAY_NONE ? 0 : bit;
    *day = moment.day == DAY_NONE ? 0 : moment.day;
    return true;
}

static bool add_position(Making *making)
{
    const Fields *fields = &making->fields;
    Text basis = field_text(fields, FIELD_MONEY_BASIS);
    if (basis.size && !text_is(basis, "opening"))
        return fail_field(fields->error, "money_basis", "of a position can only be opening");
    if (making->money.anywhere == field_bit(FIELD_AMOUNT) && making->money.amounts[0][0])
        return fail_field(fields->error, "amount",
                          "a position has paid, recovered, case_reserve or incurred instead");
    making->base.has |= basis.size ? HAS_OPENING : 0;
    // Each category's position carries the report date, by which a claim's first balance is told.
    if (!take_day(fields, FIELD_REPORT_DATE, HAS_REPORT_DATE, &making->base.report_day, &making->base))
        return false;
    Event *event = add_balances(making, FIELD_PAID, FIELD_INCURRED);
    if (!field_status(fields, event) ||
        !take_day(fields, FIELD_CLOSE_DATE, HAS_CLOSE_DATE, &event->close_day, event))
        return false;
    // With no status, a loss run shows a reopening by a close date that has gone.
    if (fields->layout->shape == SHAPE_LOSS_RUN && layout_has(fields->layout, FIELD_CLOSE_DATE) &&
        !(event->has & (HAS_STATUS | HAS_CLOSE_DATE)))
        event->has |= HAS_STATUS;
    return fields_attributes(fields, event);
}

static bool add_typed_row(Making *making, int kind)
{
    const Fields *fields = &making->fields;
    if (kind == EVENT_POSITION)
        return add_position(making);
    if (kind >= EVENT_TYPES || (kind >= EVENT_PAYMENT && kind <= EVENT_ESTIMATE))
        return add_typed_money(making, kind);
    Event *event = add_event(making, kind, 0);
    event->category = (Text){0};
    if (kind == EVENT_VOID)
        return field_id(fields, FIELD_TARGET, &event->target) &&
               (event->target.size ||
                fail_field(
                    fields->error, "target",
                    "is missing; for rows that take a payment back by its amount, set input.word.reversal"));
    fields->interpreter->oddities.unused_amounts += making->money.amounts[0][0] != 0;
    return !event_takes_attributes(kind) || fields_attributes(fields, event);
}

static void name_facts(Interpreter *interpreter, Arena *arena)
{
    interpreter->facts = interpreter->events.count;
    for (size_t i = 0; i < interpreter->facts; i++) {
        Event *event = &interpreter->events.at[i];
        // The whole claim's position applies after those of its categories.
        event->event_id =
            derived_id(event->category.size ? 0 : 1, events_hash(event, 1, &interpreter->scratch), arena);
    }
}

static bool read_base(Making *making)
{
    const Fields *fields = &making->fields;
    Event *base = &making->base;
    Moment moment = fields->record->stamp;
    bool stamped = moment.day != DAY_NONE || fields->layout->shape == SHAPE_REGISTER;
    if (!field_id(fields, FIELD_CLAIM_ID, &base->claim_id))
        return false;
    if (!base->claim_id.size)
        return fail_field(fields->error, "claim_id", "is missing");
    if ((!stamped || layout_has(fields->layout, FIELD_DATE) || fields->layout->constants[FIELD_DATE].size) &&
        !field_moment(fields, FIELD_DATE, true, &moment))
        return false;
    base->day = moment.day;
    bool after_ledger = fields->layout->shape == SHAPE_LOSS_RUN && fields->interpreter->after_payments;
    base->time_us = after_ledger && !moment.time_us ? END_OF_DAY_US : moment.time_us;
    base->category = field_text(fields, FIELD_CATEGORY);
    if (base->category.size > EVENT_MAX_ID_BYTES)
        return fail_field(fields->error, "category", "is over %d bytes", EVENT_MAX_ID_BYTES);
    return take_day(fields, FIELD_LOSS_DATE, HAS_LOSS_DATE, &base->loss_day, base) &&
           field_sequence(fields, base) && fields_money(fields, &making->money);
}

static bool add_transaction_row(Making *making, int kind)
{
    const Fields *fields = &making->fields;
    Interpreter *interpreter = fields->interpreter;
    if (layout_repeats_claims(fields->layout) && !interpreter->beside_register &&
        (kind >= EVENT_TYPES || !event_takes_attributes(kind)) && !add_repeated_facts(making))
        return false;
    name_facts(interpreter, fields->arena);
    if (kind == EVENT_PAYMENT && !fields_check_not_cancelled(fields))
        return false;
    return fields->layout->shape == SHAPE_LEDGER ? add_ledger_row(making) : add_typed_row(making, kind);
}

bool record_interpret(Interpreter *interpreter, const Record *record, Arena *arena, Error *error)
{
    Making making; // the money is large, and cleared only as far as it is used
    making.fields = (Fields){interpreter, record, record->layout, arena, error};
    making.base = event_blank;
    interpreter->events.count = interpreter->facts = 0;
    interpreter->halts = false;
    Shape shape = record->layout->shape;
    int kind = shape == SHAPE_LEDGER ? EVENT_PAYMENT : EVENT_POSITION;
    if (shape == SHAPE_EVENTS && !field_kind(&making.fields, &kind))
        return false;
    interpreter->oddities.ignored += kind == ROW_IGNORED;
    if (kind == ROW_IGNORED)
        return true;
    if (!read_base(&making))
        return false;
    if (shape == SHAPE_REGISTER) {
        bool ok = add_register_row(&making);
        name_facts(interpreter, arena);
        return ok;
    }
    Text id = {0};
    return add_transaction_row(&making, kind) && field_id(&making.fields, FIELD_EVENT_ID, &id) &&
           (!id.size || events_name(interpreter->events.at + interpreter->facts,
                                    interpreter->events.count - interpreter->facts, id, arena, error));
}

void interpreter_free(Interpreter *interpreter)
{
    free(interpreter->events.at);
    buffer_free(&interpreter->scratch);
}
