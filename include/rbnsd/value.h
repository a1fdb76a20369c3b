// A tree of data: what a message decodes to, and what every output is made from.
// Nodes live in an arena. Keys and texts are borrowed, so they must live as long.
#pragma once

#include "rbnsd/archive.h"
#include "rbnsd/calendar.h"

#include <math.h>

typedef enum {
    VALUE_NULL,
    VALUE_BOOL,
    VALUE_INTEGER,
    VALUE_REAL,
    VALUE_DECIMAL, // a JSON number, in `text` as it was written
    VALUE_MONEY,
    VALUE_TEXT,
    VALUE_BYTES,
    VALUE_LIST,
    VALUE_MAP,
} ValueType;

typedef struct Value Value;
struct Value {
    union {
        bool boolean;
        int64_t integer;
        double real;
        Money money;
        Text text;
        struct {
            Value *first, *last;
        };
    };
    Text key; // within a map
    Value *next;
    Arena *arena;
    ValueType type;
};

enum { VALUE_MAX_DEPTH = 16 };

#define VALUE_EACH(item, parent) for (const Value *item = value_first(parent); item; item = item->next)

// What builds a tree is inline, so that the length of a literal key costs nothing.

static inline Value *value_new(Arena *arena, ValueType type)
{
    Value *value = ARENA_NEW(arena, Value, 1);
    value->arena = arena;
    value->type = type;
    return value;
}

static inline Value *value_link(Value *parent, Text key, Value *child)
{
    child->key = key;
    *(parent->last ? &parent->last->next : &parent->first) = child;
    parent->last = child;
    return child;
}

static inline Value *value_append(Value *parent, Text key, ValueType type)
{
    return value_link(parent, key, value_new(parent->arena, type));
}

void value_attach(Value *parent, const char *key, Value *child); // the child must have no other parent

// Each appends to a map, or with a NULL key to a list.

static inline Value *value_add_map(Value *parent, const char *key)
{
    return value_append(parent, text_of(key), VALUE_MAP);
}

static inline Value *value_add_list(Value *parent, const char *key)
{
    return value_append(parent, text_of(key), VALUE_LIST);
}

static inline void value_add_null(Value *parent, const char *key)
{
    value_append(parent, text_of(key), VALUE_NULL);
}

static inline void value_add_bool(Value *parent, const char *key, bool boolean)
{
    value_append(parent, text_of(key), VALUE_BOOL)->boolean = boolean;
}

static inline void value_add_integer(Value *parent, const char *key, int64_t integer)
{
    value_append(parent, text_of(key), VALUE_INTEGER)->integer = integer;
}

static inline void value_add_real(Value *parent, const char *key, double real)
{
    value_append(parent, text_of(key), isfinite(real) ? VALUE_REAL : VALUE_NULL)->real = real;
}

static inline void value_add_money(Value *parent, const char *key, Money money)
{
    value_append(parent, text_of(key), VALUE_MONEY)->money = money;
}

static inline void value_add_text(Value *parent, const char *key, Text text)
{
    value_append(parent, text_of(key), VALUE_TEXT)->text = text;
}

static inline void value_add_string(Value *parent, const char *key, const char *string)
{
    value_add_text(parent, key, text_of(string));
}

void value_add_format(Value *parent, const char *key, const char *format, ...) PRINTF_LIKE(3, 4);
void value_add_day(Value *parent, const char *key, Day day); // null for DAY_NONE

// These accept NULL, and answer NULL, zero or empty where the value is of another type.

static inline const Value *value_first(const Value *parent)
{
    return parent && (parent->type == VALUE_LIST || parent->type == VALUE_MAP) ? parent->first : NULL;
}

static inline Text value_text(const Value *value)
{
    return value && value->type == VALUE_TEXT ? value->text : TEXT("");
}

const Value *value_get(const Value *map, const char *key);
const Value *value_at_path(const Value *map, Text path); // a key, or keys joined by dots
size_t value_count(const Value *parent);
Money value_money(const Value *value);
double value_real(const Value *value); // any number; NaN otherwise

// A text as it is, and a number or a boolean as it would be written.
Text value_spelling(const Value *value, Arena *arena);

Value *value_copy(const Value *value, Arena *arena); // with all its texts and children

// Stored form. Loading needs an arena.
void value_archive(Archive *archive, Value **value);
