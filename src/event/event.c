#include "rbnsd/event.h"

#define NAME(literal)                \
    {                                \
        literal, sizeof(literal) - 1 \
    }
static const Text type_names[EVENT_TYPES] = {
    NAME("report"),   NAME("update"),   NAME("reopen"), NAME("payment"), NAME("recovery"),
    NAME("estimate"), NAME("position"), NAME("close"),  NAME("void"),    NAME("redact"),
};

const Event event_blank;

const char *event_type_name(EventType type)
{
    return type_names[type].at;
}

bool event_type_parse(Text name, EventType *type)
{
    for (*type = 0; *type < EVENT_TYPES; ++*type)
        if (text_equal(name, type_names[*type]))
            return true;
    return false;
}

bool event_takes_attributes(EventType type)
{
    return type == EVENT_REPORT || type == EVENT_UPDATE || type == EVENT_POSITION;
}

int event_compare(const Event *a, const Event *b)
{
    if (a->day != b->day)
        return COMPARE(a->day, b->day);
    if (a->time_us != b->time_us)
        return COMPARE(a->time_us, b->time_us);
    if (a->sequence != b->sequence)
        return COMPARE(a->sequence, b->sequence);
    if (a->type != b->type)
        return COMPARE(a->type, b->type);
    return text_compare_natural(a->event_id, b->event_id);
}

static void add_optional_fields(Value *map, const Event *event)
{
    if (event->has & HAS_AMOUNT)
        value_add_money(map, "amount", event->amount);
    if (event->has & HAS_PAID)
        value_add_money(map, "paid", event->paid);
    if (event->has & HAS_RECOVERED)
        value_add_money(map, "recovered", event->recovered);
    if (event->has & HAS_CASE_RESERVE)
        value_add_money(map, "case_reserve", event->case_reserve);
    if (event->has & HAS_INCURRED)
        value_add_money(map, "incurred", event->incurred);
    if (event->has & HAS_STATUS)
        value_add_string(map, "status", event->closed ? "closed" : "open");
    if (event->has & HAS_LOSS_DATE)
        value_add_day(map, "loss_date", event->loss_day);
    if (event->has & HAS_REPORT_DATE)
        value_add_day(map, "report_date", event->report_day);
    if (event->has & HAS_CLOSE_DATE)
        value_add_day(map, "close_date", event->close_day);
    if (event->has & (HAS_CHANGE | HAS_NET_CHANGE | HAS_OPENING))
        value_add_string(map, "money_basis",
                         event->has & HAS_CHANGE       ? "change"
                         : event->has & HAS_NET_CHANGE ? "net_change"
                                                       : "opening");
    if (event->sequence)
        value_add_integer(map, "sequence", event->sequence);
    if (event->category.size)
        value_add_text(map, "category", event->category);
    if (event->type == EVENT_VOID)
        value_add_text(map, "target", event->target);
}

Value *event_to_value(const Event *event, Arena *arena)
{
    Value *map = value_new(arena, VALUE_MAP);
    value_add_text(map, "event_id", event->event_id);
    value_add_text(map, "claim_id", event->claim_id);
    value_add_text(map, "type", type_names[event->type]);
    int second = (int)(event->time_us / 1000000);
    int minute = MIN(second / 60, 24 * 60 - 1); // a leap second stays in its day
    if (event->time_us)
        value_add_format(map, "date", "%sT%02d:%02d:%02d.%06d", day_text(event->day).at, minute / 60,
                         minute % 60, second - 60 * minute, (int)(event->time_us % 1000000));
    else
        value_add_day(map, "date", event->day);
    add_optional_fields(map, event);

    Value *attributes = event->attribute_count ? value_add_map(map, "attributes") : NULL;
    for (size_t i = 0; i < event->attribute_count; i++) {
        Attribute attribute = event->attributes[i];
        value_append(attributes, attribute.name, attribute.value.size ? VALUE_TEXT : VALUE_NULL)->text =
            attribute.value;
    }
    return map;
}
