#include "rbnsd/value.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>

void value_attach(Value *parent, const char *key, Value *child)
{
    value_link(parent, text_of(key), child);
}

Value *value_copy(const Value *value, Arena *arena)
{
    Value *copy = value_new(arena, value->type);
    if (value->type == VALUE_LIST || value->type == VALUE_MAP) {
        VALUE_EACH (child, value)
            value_link(copy, text_copy(arena, child->key), value_copy(child, arena));
    } else if (value->type == VALUE_TEXT || value->type == VALUE_BYTES || value->type == VALUE_DECIMAL) {
        copy->text = text_copy(arena, value->text);
    } else {
        copy->money = value->money; // the widest member
    }
    return copy;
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

static Text integer_text(int64_t integer, Arena *arena)
{
    char digits[24];
    char *at = digits + sizeof digits;
    uint64_t size = integer < 0 ? -(uint64_t)integer : (uint64_t)integer;
    do
        *--at = (char)('0' + size % 10);
    while (size /= 10);
    if (integer < 0)
        *--at = '-';
    return text_copy(arena, (Text){at, (size_t)(digits + sizeof digits - at)});
}

Text value_spelling(const Value *value, Arena *arena)
{
    switch (value ? value->type : VALUE_NULL) {
    case VALUE_BOOL:
        return value->boolean ? TEXT("true") : TEXT("false");
    case VALUE_INTEGER:
        return integer_text(value->integer, arena);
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
