// Allocation. When memory runs out the process says so and exits: the store makes that safe at any moment.
#pragma once

#include "rbnsd/error.h"

#include <stdalign.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#ifndef MIN
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#endif
#define COMPARE(a, b) (((a) > (b)) - ((a) < (b)))

// Zeroed and never NULL. Release with free().
void *memory_new(size_t count, size_t size) __attribute__((returns_nonnull));
void *memory_resize(void *block, size_t count, size_t size) __attribute__((returns_nonnull));
void memory_give_back(void); // to the system, after large work
void memory_stay_lean(void); // from now on, large blocks go back as soon as they are freed
#define NEW(Type, count) ((Type *)memory_new(count, sizeof(Type)))

// Starts fetching bytes into the processor's cache. It goes on by itself with a long run, once that is read.
static inline void memory_prefetch(const void *bytes, size_t size)
{
    enum { LINE_BYTES = 64, MOST_BYTES = 1024 };
    for (size_t at = 0; at < MIN(size, MOST_BYTES); at += LINE_BYTES)
        __builtin_prefetch((const char *)bytes + at);
    if (size)
        __builtin_prefetch((const char *)bytes + size - 1);
}

// A growing array that starts as {0}. Release with free(list.at).
#define LIST(Type)       \
    struct {             \
        Type *at;        \
        size_t count;    \
        size_t capacity; \
    }
void *memory_grow(void *block, size_t *capacity, size_t needed, size_t size) __attribute__((returns_nonnull));

static inline void *memory_reserve(void *block, size_t *capacity, size_t needed, size_t size)
{
    return block && needed <= *capacity ? block : memory_grow(block, capacity, needed, size);
}

#define LIST_RESERVE(list, needed) \
    ((list)->at = memory_reserve((list)->at, &(list)->capacity, needed, sizeof *(list)->at))
#define LIST_ADD(list, ...) \
    (LIST_RESERVE(list, (list)->count + 1), (list)->at[(list)->count++] = (__VA_ARGS__))

// qsort that accepts an empty array at NULL.
void memory_sort(void *items, size_t count, size_t size, int (*compare)(const void *, const void *));
#define SORT(items, count, compare) memory_sort(items, count, sizeof *(items), compare)

// Many small allocations with one lifetime. Starts as {0}.
typedef struct {
    struct ArenaBlock *block;
    char *next;  // the free part of the newest block
    size_t left; // a multiple of the alignment
} Arena;

void *arena_take_from_new_block(Arena *arena, size_t count, size_t size) __attribute__((returns_nonnull));

// Not zeroed.
static inline void *arena_take(Arena *arena, size_t count, size_t size)
{
    size_t bytes = 0;
    if (__builtin_mul_overflow(count, size, &bytes) || bytes >= arena->left)
        return arena_take_from_new_block(arena, count, size);
    bytes = (bytes + alignof(max_align_t) - 1) & ~(alignof(max_align_t) - 1);
    arena->left -= bytes;
    arena->next += bytes;
    return arena->next - bytes;
}

// Zeroed.
static inline void *arena_new(Arena *arena, size_t count, size_t size)
{
    return memset(arena_take(arena, count, size), 0, count * size);
}

#define ARENA_NEW(arena, Type, count) ((Type *)arena_new(arena, count, sizeof(Type)))
void *arena_copy(Arena *arena, const void *bytes, size_t size); // with a NUL after it
char *arena_format(Arena *arena, const char *format, ...) PRINTF_LIKE(2, 3);
void arena_adopt(Arena *arena, Arena *other); // takes over all that the other holds
void arena_reset(Arena *arena);               // keeps one block for the next round
void arena_free(Arena *arena);
