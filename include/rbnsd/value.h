// A tree of data: what a message decodes to, and what every output is made from.
// Nodes live in an arena. Keys and texts are borrowed, so they must live as long.
#pragma once

#include "rbnsd/archive.h"
#include "rbnsd/calendar.h"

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

Value *value_new(Arena *arena, ValueType type);
Value *value_append(Value *parent, Text key, ValueType type);
void value_attach(Value *parent, const char *key, Value *child); // the child must have no other parent

// Each appends to a map, or with a NULL key to a list.
Value *value_add_map(Value *parent, const char *key);
Value *value_add_list(Value *parent, const char *key);
void value_add_null(Value *parent, const char *key);
void value_add_bool(Value *parent, const char *key, bool boolean);
void value_add_integer(Value *parent, const char *key, int64_t integer);
void value_add_real(Value *parent, const char *key, double real); // null unless finite
void value_add_money(Value *parent, const char *key, Money money);
void value_add_text(Value *parent, const char *key, Text text);
void value_add_string(Value *parent, const char *key, const char *string);
void value_add_format(Value *parent, const char *key, const char *format, ...) PRINTF_LIKE(3, 4);
void value_add_day(Value *parent, const char *key, Day day); // null for DAY_NONE

// These accept NULL, and answer NULL, zero or empty where the value is of another type.
const Value *value_first(const Value *parent);
const Value *value_get(const Value *map, const char *key);
const Value *value_at_path(const Value *map, Text path); // a key, or keys joined by dots
size_t value_count(const Value *parent);
Text value_text(const Value *value);
Money value_money(const Value *value);
double value_real(const Value *value); // any number; NaN otherwise

// A text as it is, and a number or a boolean as it would be written.
Text value_spelling(const Value *value, Arena *arena);

Value *value_copy(const Value *value, Arena *arena); // with all its texts and children

// Stored form. Loading needs an arena.
void value_archive(Archive *archive, Value **value);
