// Borrowed bytes with a length, and a buffer that grows.
#pragma once

#include "rbnsd/memory.h"

#include <string.h>

typedef struct {
    const char *at; // not NUL-terminated
    size_t size;
} Text;

#define TEXT(literal) ((Text){"" literal, sizeof(literal) - 1})
// For "%.*s" in a message: a user's value, cut short.
#define TEXT_SHOWN(text) (int)text_cut(text, 80).size, ((text).at ? (text).at : "")

static inline Text text_of(const char *string)
{
    return (Text){string, string ? strlen(string) : 0};
}

static inline bool text_equal(Text a, Text b)
{
    return a.size == b.size &&
           (a.size == 0 || (a.at[a.size - 1] == b.at[a.size - 1] && memcmp(a.at, b.at, a.size) == 0));
}

static inline bool text_is(Text text, const char *string)
{
    return text_equal(text, text_of(string));
}

static inline bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

static inline bool text_starts_with(Text text, const char *prefix)
{
    size_t size = strlen(prefix);
    return text.size >= size && text_equal((Text){text.at, size}, (Text){prefix, size});
}

// Most texts that differ do so at once, which spares a call.
static inline int text_compare(Text a, Text b)
{
    size_t shared = MIN(a.size, b.size);
    if (shared && a.at[0] != b.at[0])
        return (unsigned char)a.at[0] - (unsigned char)b.at[0];
    int order = shared ? memcmp(a.at, b.at, shared) : 0;
    return order ? order : COMPARE(a.size, b.size);
}

static inline bool text_is_ascii(Text text)
{
    uint64_t bits = 0;
    size_t at = 0;
    for (uint64_t word = 0; at + sizeof word <= text.size; at += sizeof word) {
        memcpy(&word, text.at + at, sizeof word);
        bits |= word;
    }
    for (; at < text.size; at++)
        bits |= (unsigned char)text.at[at];
    return !(bits & UINT64_C(0x8080808080808080));
}

bool text_ends_with(Text text, const char *suffix);
int text_compare_natural(Text a, Text b);     // digit runs as numbers; 0 only for equal bytes
int text_order(const void *a, const void *b); // text_compare, for SORT and bsearch
Text text_copy(Arena *arena, Text text);      // NUL-terminated
Text text_trim(Text text);
Text text_before(Text text, const char *mark); // all of it, if the mark is not there
Text text_cut(Text text, size_t most);         // between characters
// Takes the next trimmed item off a separated list; false when none is left.
bool text_split(Text *rest, char separator, Text *item);
bool text_lists(const char *list, Text item); // whether a comma-separated list holds the item
size_t text_character_size(Text text);        // of the first UTF-8 character; 0 if it is malformed
bool text_is_utf8(Text text);
uint64_t text_hash(Text text, uint64_t seed); // the same on every machine and in every release
size_t text_distance(Text a, Text b);         // edits, to suggest the nearest name
MUST_CHECK bool text_to_integer(Text text, int64_t *value);
MUST_CHECK bool text_to_real(Text text, double *value); // finite decimals only

// Starts as {0}.
typedef struct {
    char *at;
    size_t size;
    size_t capacity;
} Buffer;

// The new bytes, not zeroed.
static inline char *buffer_extend(Buffer *buffer, size_t size)
{
    buffer->at = memory_reserve(buffer->at, &buffer->capacity, buffer->size + size, 1);
    buffer->size += size;
    return buffer->at + buffer->size - size;
}

static inline void buffer_add(Buffer *buffer, Text text)
{
    if (text.size)
        memcpy(buffer_extend(buffer, text.size), text.at, text.size);
}

void buffer_format(Buffer *buffer, const char *format, ...) PRINTF_LIKE(2, 3);
// With control characters and malformed UTF-8 written as \xNN, for a log or a terminal.
void buffer_add_printable(Buffer *buffer, Text text);
const char *buffer_string(Buffer *buffer); // NUL-terminated, valid until the next change
void buffer_free(Buffer *buffer);

static inline void buffer_add_byte(Buffer *buffer, int byte)
{
    *buffer_extend(buffer, 1) = (char)byte;
}

static inline Text buffer_text(const Buffer *buffer)
{
    return (Text){buffer->at, buffer->size};
}
