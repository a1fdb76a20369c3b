#include "rbnsd/value.h"

#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>

Value *value_new(Arena *arena, ValueType type)
{
    Value *value = ARENA_NEW(arena, Value, 1);
    value->arena = arena;
    value->type = type;
    return value;
}

static Value *link_child(Value *parent, Text key, Value *child)
{
    child->key = key;
    *(parent->last ? &parent->last->next : &parent->first) = child;
    parent->last = child;
    return child;
}

Value *value_append(Value *parent, Text key, ValueType type)
{
    return link_child(parent, key, value_new(parent->arena, type));
}

void value_attach(Value *parent, const char *key, Value *child)
{
    link_child(parent, text_of(key), child);
}

Value *value_copy(const Value *value, Arena *arena)
{
    Value *copy = value_new(arena, value->type);
    if (value->type == VALUE_LIST || value->type == VALUE_MAP) {
        VALUE_EACH (child, value)
            link_child(copy, text_copy(arena, child->key), value_copy(child, arena));
    } else if (value->type == VALUE_TEXT || value->type == VALUE_BYTES || value->type == VALUE_DECIMAL) {
        copy->text = text_copy(arena, value->text);
    } else {
        copy->money = value->money; // the widest member
    }
    return copy;
}

Value *value_add_map(Value *parent, const char *key)
{
    return value_append(parent, text_of(key), VALUE_MAP);
}

Value *value_add_list(Value *parent, const char *key)
{
    return value_append(parent, text_of(key), VALUE_LIST);
}

void value_add_null(Value *parent, const char *key)
{
    value_append(parent, text_of(key), VALUE_NULL);
}

void value_add_bool(Value *parent, const char *key, bool boolean)
{
    value_append(parent, text_of(key), VALUE_BOOL)->boolean = boolean;
}

void value_add_integer(Value *parent, const char *key, int64_t integer)
{
    value_append(parent, text_of(key), VALUE_INTEGER)->integer = integer;
}

void value_add_real(Value *parent, const char *key, double real)
{
    value_append(parent, text_of(key), isfinite(real) ? VALUE_REAL : VALUE_NULL)->real = real;
}

void value_add_money(Value *parent, const char *key, Money money)
{
    value_append(parent, text_of(key), VALUE_MONEY)->money = money;
}

void value_add_text(Value *parent, const char *key, Text text)
{
    value_append(parent, text_of(key), VALUE_TEXT)->text = text;
}

void value_add_string(Value *parent, const char *key, const char *string)
{
    value_add_text(parent, key, text_of(string));
}

void value_add_format(Value *parent, const char *key, const char *format, ...)
{
    char string[2048];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(string, sizeof string, format, arguments);
    va_end(arguments);
    value_add_text(parent, key, text_copy(parent->arena, text_cut(text_of(string), sizeof string - 8)));
}

void value_add_day(Value *parent, const char *key, Day day)
{
    if (day == DAY_NONE)
        value_add_null(parent, key);
    else
        value_add_text(parent, key, text_copy(parent->arena, text_of(day_text(day).at)));
}

const Value *value_first(const Value *parent)
{
    return parent && (parent->type == VALUE_LIST || parent->type == VALUE_MAP) ? parent->first : NULL;
}

static const Value *find(const Value *map, Text key)
{
    VALUE_EACH (item, map)
        if (text_equal(item->key, key))
            return item;
    return NULL;
}

const Value *value_get(const Value *map, const char *key)
{
    return find(map, text_of(key));
}

const Value *value_at_path(const Value *map, Text path)
{
    const Value *found = find(map, path);
    for (Text key; !found && map && text_split(&path, '.', &key) && path.size;) {
        map = find(map, key);
        found = find(map, path);
    }
    return found;
}

size_t value_count(const Value *parent)
{
    size_t count = 0;
    VALUE_EACH (item, parent)
        count++;
    return count;
}

Text value_text(const Value *value)
{
    return value && value->type == VALUE_TEXT ? value->text : TEXT("");
}

Money value_money(const Value *value)
{
    return value && value->type == VALUE_MONEY ? value->money : 0;
}

double value_real(const Value *value)
{
    double real = 0;
    switch (value ? value->type : VALUE_NULL) {
    case VALUE_INTEGER:
        return (double)value->integer;
    case VALUE_REAL:
        return value->real;
    case VALUE_MONEY:
        return money_units(value->money);
    case VALUE_DECIMAL:
        return text_to_real(value->text, &real) ? real : NAN;
    default:
        return NAN;
    }
}

Text value_spelling(const Value *value, Arena *arena)
{
    switch (value ? value->type : VALUE_NULL) {
    case VALUE_BOOL:
        return value->boolean ? TEXT("true") : TEXT("false");
    case VALUE_INTEGER:
        return text_of(arena_format(arena, "%" PRId64, value->integer));
    case VALUE_REAL:
        return text_copy(arena, text_of(real_text(value->real).at));
    case VALUE_MONEY:
        return text_copy(arena, text_of(money_text(value->money).at));
    case VALUE_DECIMAL:
    case VALUE_TEXT:
    case VALUE_BYTES:
        return value->text;
    default:
        return TEXT("");
    }
}

static void archive_node(Archive *archive, Value *value, int depth);

static void archive_children(Archive *archive, Value *parent, int depth)
{
    size_t count = value_count(parent);
    archive_size(archive, &count);
    archive->damaged |= depth > VALUE_MAX_DEPTH;
    Value *child = NULL;
    for (size_t i = 0; i < count && !archive->damaged; i++) {
        if (archive_is_loading(archive))
            child = value_append(parent, (Text){0}, VALUE_NULL);
        else
            child = child ? child->next : parent->first;
        if (parent->type == VALUE_MAP)
            archive_text(archive, &child->key);
        archive_node(archive, child, depth + 1);
    }
}

static void archive_node(Archive *archive, Value *value, int depth)
{
    value->type = archive_choice(archive, (int)value->type, VALUE_MAP + 1);
    switch (value->type) {
    case VALUE_NULL:
        break;
    case VALUE_BOOL:
        archive_bool(archive, &value->boolean);
        break;
    case VALUE_INTEGER:
        archive_i64(archive, &value->integer);
        break;
    case VALUE_REAL:
        archive_real(archive, &value->real);
        break;
    case VALUE_MONEY:
        archive_money(archive, &value->money);
        break;
    case VALUE_DECIMAL:
    case VALUE_TEXT:
    case VALUE_BYTES:
        archive_text(archive, &value->text);
        break;
    case VALUE_LIST:
    case VALUE_MAP:
        archive_children(archive, value, depth);
        break;
    }
}

void value_archive(Archive *archive, Value **value)
{
    if (archive_is_loading(archive))
        *value = value_new(archive->arena, VALUE_NULL);
    archive_node(archive, *value, 1);
}
