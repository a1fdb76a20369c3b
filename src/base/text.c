#include "rbnsd/text.h"

#include <math.h>
#define XXH_INLINE_ALL
#include <xxhash.h>

bool text_ends_with(Text text, const char *suffix)
{
    size_t size = strlen(suffix);
    return text.size >= size && text_is((Text){text.at + text.size - size, size}, suffix);
}

int text_order(const void *a, const void *b)
{
    return text_compare(*(const Text *)a, *(const Text *)b);
}

// The run of digits at `*at`, without its leading zeros.
static Text take_number(Text text, size_t *at)
{
    while (*at < text.size && text.at[*at] == '0')
        ++*at;
    size_t start = *at;
    while (*at < text.size && is_digit(text.at[*at]))
        ++*at;
    return (Text){text.at + start, *at - start};
}

int text_compare_natural(Text a, Text b)
{
    size_t i = 0;
    size_t j = 0;
    while (i < a.size && j < b.size) {
        int order = 0;
        if (is_digit(a.at[i]) && is_digit(b.at[j])) {
            Text x = take_number(a, &i);
            Text y = take_number(b, &j);
            order = x.size != y.size ? COMPARE(x.size, y.size) : text_compare(x, y);
        } else {
            order = (unsigned char)a.at[i++] - (unsigned char)b.at[j++];
        }
        if (order)
            return order;
    }
    int longer = COMPARE(a.size - i, b.size - j);
    return longer ? longer : text_compare(a, b);
}

Text text_copy(Arena *arena, Text text)
{
    return (Text){arena_copy(arena, text.at, text.size), text.size};
}

static bool is_space(char c)
{
    return c == ' ' || c == '\t' || c == '\r' || c == '\n';
}

Text text_before(Text text, const char *mark)
{
    const char *found = text.size ? memmem(text.at, text.size, mark, strlen(mark)) : NULL;
    return found ? (Text){text.at, (size_t)(found - text.at)} : text;
}

Text text_trim(Text text)
{
    while (text.size && is_space(text.at[0]))
        text = (Text){text.at + 1, text.size - 1};
    while (text.size && is_space(text.at[text.size - 1]))
        text.size--;
    return text;
}

static bool continues_character(char c)
{
    return (c & 0xc0) == 0x80;
}

Text text_cut(Text text, size_t most)
{
    if (text.size <= most)
        return text;
    while (most && continues_character(text.at[most]))
        most--;
    return (Text){text.at, most};
}

bool text_split(Text *rest, char separator, Text *item)
{
    if (rest->size == 0)
        return false;
    const char *end = memchr(rest->at, separator, rest->size);
    size_t size = end ? (size_t)(end - rest->at) : rest->size;
    *item = text_trim((Text){rest->at, size});
    *rest = end ? (Text){end + 1, rest->size - size - 1} : (Text){0};
    return true;
}

bool text_lists(const char *list, Text item)
{
    Text rest = text_of(list);
    for (Text listed; text_split(&rest, ',', &listed);)
        if (text_equal(listed, item))
            return true;
    return false;
}

size_t text_character_size(Text text)
{
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    unsigned char lead = (unsigned char)text.at[0];
    if (lead < 0x80)
        return 1;
    size_t size = lead >= 0xf0 ? 4 : lead >= 0xe0 ? 3 : 2;
    if (lead < 0xc0 || lead > 0xf4 || size > text.size)
        return 0;
    uint32_t code = lead & (0x7fU >> size);
    for (size_t i = 1; i < size; i++) {
        if (!continues_character(text.at[i]))
            return 0;
        code = code << 6 | (text.at[i] & 0x3f);
    }
    bool surrogate = code >= 0xd800 && code <= 0xdfff;
    return code < smallest[size] || code > 0x10ffff || surrogate ? 0 : size;
}

bool text_is_utf8(Text text)
{
    if (text_is_ascii(text))
        return true;
    for (size_t at = 0, size = 0; at < text.size; at += size) {
        size = text.at[at] & 0x80 ? text_character_size((Text){text.at + at, text.size - at}) : 1;
        if (size == 0)
            return false;
    }
    return true;
}

uint64_t text_hash(Text text, uint64_t seed)
{
    return XXH3_64bits_withSeed(text.size ? text.at : "", text.size, seed);
}

size_t text_distance(Text a, Text b)
{
    size_t *row = NEW(size_t, b.size + 1);
    for (size_t j = 0; j <= b.size; j++)
        row[j] = j;
    for (size_t i = 0; i < a.size; i++) {
        size_t diagonal = row[0]++;
        for (size_t j = 0; j < b.size; j++) {
            size_t replaced = diagonal + (a.at[i] != b.at[j]);
            diagonal = row[j + 1];
            row[j + 1] = MIN(replaced, MIN(row[j], row[j + 1]) + 1);
        }
    }
    size_t distance = row[b.size];
    free(row);
    return distance;
}

bool text_to_integer(Text text, int64_t *value)
{
    bool negative = text.size && text.at[0] == '-';
    size_t start = negative || (text.size && text.at[0] == '+');
    *value = 0;
    for (size_t i = start; i < text.size; i++) {
        int digit = text.at[i] - '0';
        if (!is_digit(text.at[i]) || __builtin_mul_overflow(*value, 10, value) ||
            __builtin_add_overflow(*value, negative ? -digit : digit, value))
            return false;
    }
    return text.size > start;
}

bool text_to_real(Text text, double *value)
{
    char string[64];
    if (text.size == 0 || text.size >= sizeof string)
        return false;
    memcpy(string, text.at, text.size);
    string[text.size] = '\0';
    // strtod alone would also take hexadecimal, "inf" and "nan".
    if (strspn(string, "0123456789+-.eE") != text.size)
        return false;
    char *end = NULL;
    *value = strtod(string, &end);
    return end == string + text.size && isfinite(*value);
}
