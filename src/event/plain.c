#include "plain.h"

#include "date_format.h"
#include "layout.h"
#include "number_format.h"

// The members of a message; NULL where one is absent.
typedef struct {
    const Value *event_id, *claim_id, *type, *date, *amount, *category, *loss_date, *sequence, *attributes;
} Members;

static const Value **member_named(Members *members, Text key)
{
    return text_equal(key, TEXT("event_id"))     ? &members->event_id
           : text_equal(key, TEXT("claim_id"))   ? &members->claim_id
           : text_equal(key, TEXT("type"))       ? &members->type
           : text_equal(key, TEXT("date"))       ? &members->date
           : text_equal(key, TEXT("amount"))     ? &members->amount
           : text_equal(key, TEXT("category"))   ? &members->category
           : text_equal(key, TEXT("loss_date"))  ? &members->loss_date
           : text_equal(key, TEXT("sequence"))   ? &members->sequence
           : text_equal(key, TEXT("attributes")) ? &members->attributes
                                                 : NULL;
}

static bool find_members(const Value *document, Members *members)
{
    VALUE_EACH (item, document) {
        const Value **member = member_named(members, item->key);
        if (!member || *member)
            return false;
        *member = item;
    }
    return true;
}

static bool is_given(const Value *value)
{
    return value && value->type != VALUE_NULL;
}

static bool is_number(const Value *value)
{
    return value->type == VALUE_INTEGER || value->type == VALUE_REAL || value->type == VALUE_DECIMAL;
}

static bool read_id(const Value *value, Text *id)
{
    *id = value_text(value);
    return id->size && id->size <= EVENT_MAX_ID_BYTES && !memchr(id->at, 0, id->size);
}

static bool read_dates(const Members *members, Event *event)
{
    Error unused;
    if (!day_parse(value_text(members->date), &event->day, &event->time_us, &unused))
        return false;
    if (!is_given(members->loss_date))
        return true;
    event->has |= HAS_LOSS_DATE;
    return day_parse(value_text(members->loss_date), &event->loss_day, NULL, &unused) &&
           !day_is_placeholder(event->loss_day);
}

static bool read_transaction(const Members *members, Arena *arena, Event *event)
{
    Error unused;
    if (!members->amount || is_given(members->attributes) ||
        (is_given(members->category) && !read_id(members->category, &event->category)))
        return false;
    event->has |= HAS_AMOUNT;
    if (is_number(members->amount))
        return money_parse(value_spelling(members->amount, arena), &event->amount, &unused);
    Text amount = value_text(members->amount);
    return number_is_plain(amount) && money_parse(amount, &event->amount, &unused);
}

// False if the name is there already.
static bool insert_attribute(Event *event, Attribute attribute)
{
    Attribute *at = event->attributes + event->attribute_count++;
    int order = 1;
    for (; at > event->attributes && (order = text_compare(attribute.name, at[-1].name)) < 0; at--)
        *at = at[-1];
    *at = attribute;
    return order != 0;
}

static bool read_attributes(const Value *map, const InputSettings *input, Arena *arena, Event *event)
{
    size_t count = value_count(map);
    if (map->type != VALUE_MAP || count > CLAIM_MAX_ATTRIBUTES || !event_takes_attributes(event->type))
        return false;
    event->attributes = ARENA_NEW(arena, Attribute, count);
    VALUE_EACH (item, map) {
        if (item->key.size > EVENT_MAX_ID_BYTES || item->type == VALUE_MAP || item->type == VALUE_LIST ||
            item->type == VALUE_BYTES)
            return false;
        if (attribute_is_wanted(input, item->key) &&
            !insert_attribute(event, (Attribute){item->key, value_spelling(item, arena)}))
            return false;
    }
    return true;
}

bool plain_event_read(const Value *document, const InputSettings *input, Arena *arena, Event *event)
{
    Members members = {0};
    *event = event_blank;
    if (!find_members(document, &members) || !event_type_parse(value_text(members.type), &event->type) ||
        !read_id(members.event_id, &event->event_id) || !read_id(members.claim_id, &event->claim_id) ||
        !read_dates(&members, event) ||
        (is_given(members.sequence) &&
         !(is_number(members.sequence) &&
           text_to_integer(value_spelling(members.sequence, arena), &event->sequence))))
        return false;
    switch (event->type) {
    case EVENT_PAYMENT:
    case EVENT_RECOVERY:
    case EVENT_ESTIMATE:
        return read_transaction(&members, arena, event);
    case EVENT_REPORT:
    case EVENT_UPDATE:
    case EVENT_REOPEN:
    case EVENT_CLOSE:
        return !is_given(members.amount) && !is_given(members.category) &&
               (!is_given(members.attributes) || read_attributes(members.attributes, input, arena, event));
    default:
        return false;
    }
}
