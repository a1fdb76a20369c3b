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

// Stored beside the HAS_ bits, so that what most events lack takes no bytes.
enum {
    STORED_TIME = 1 << 0,
    STORED_SEQUENCE = 1 << 1,
    STORED_CATEGORY = 1 << 2,
    STORED_ATTRIBUTES = 1 << 3,
    STORED_FLAG_BITS = 4,
};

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

ARCHIVE_INLINE void archive_optional_fields(Archive *archive, Event *event)
{
    if (event->has & HAS_AMOUNT)
        archive_money(archive, &event->amount);
    if (event->has & HAS_LOSS_DATE)
        archive_int(archive, &event->loss_day);
    if (event->has & HAS_PAID)
        archive_money(archive, &event->paid);
    if (event->has & HAS_RECOVERED)
        archive_money(archive, &event->recovered);
    if (event->has & HAS_CASE_RESERVE)
        archive_money(archive, &event->case_reserve);
    if (event->has & HAS_INCURRED)
        archive_money(archive, &event->incurred);
    if (event->has & HAS_STATUS)
        archive_bool(archive, &event->closed);
    if (event->has & HAS_REPORT_DATE)
        archive_int(archive, &event->report_day);
    if (event->has & HAS_CLOSE_DATE)
        archive_int(archive, &event->close_day);
    if (event->type == EVENT_VOID)
        archive_text(archive, &event->target);
}

static void archive_attributes(Archive *archive, Event *event, Arena *arena)
{
    event->attribute_count =
        (size_t)archive_choice(archive, (int)event->attribute_count, CLAIM_MAX_ATTRIBUTES + 1);
    if (archive_is_loading(archive))
        event->attributes = ARENA_NEW(arena, Attribute, event->attribute_count);
    for (size_t i = 0; i < event->attribute_count; i++) {
        archive_text(archive, &event->attributes[i].name);
        archive_text(archive, &event->attributes[i].value);
    }
}

void event_archive(Archive *archive, Event *event, Arena *arena)
{
    uint64_t flags = event->has << STORED_FLAG_BITS | (event->time_us ? STORED_TIME : 0) |
                     (event->sequence ? STORED_SEQUENCE : 0) | (event->category.size ? STORED_CATEGORY : 0) |
                     (event->attribute_count ? STORED_ATTRIBUTES : 0);
    archive_text(archive, &event->event_id); // first, so that a search for a duplicate reads no more
    event->type = archive_choice(archive, (int)event->type, EVENT_TYPES);
    archive_int(archive, &event->day);
    archive_u64(archive, &flags);
    event->has = (unsigned)(flags >> STORED_FLAG_BITS);
    if (flags & STORED_TIME)
        archive_i64(archive, &event->time_us);
    if (flags & STORED_SEQUENCE)
        archive_i64(archive, &event->sequence);
    if (flags & STORED_CATEGORY)
        archive_text(archive, &event->category);
    archive_optional_fields(archive, event);
    if (flags & STORED_ATTRIBUTES)
        archive_attributes(archive, event, arena);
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
