#include "rbnsd/memory.h"

#include <assert.h>
#include <malloc.h>
#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

enum { FIRST_BLOCK_BYTES = 4096, LARGEST_BLOCK_BYTES = 1 << 20 };

struct ArenaBlock {
    struct ArenaBlock *previous;
    size_t size;
    alignas(max_align_t) char bytes[];
};

static _Noreturn void out_of_memory(void)
{
    (void)fputs("rbnsd: out of memory; nothing stored is lost: allow more, or lower model.sample_claims\n",
                stderr);
    _exit(ERROR_FAILURE);
}

static size_t bytes_for(size_t count, size_t size)
{
    size_t bytes = 0;
    if (__builtin_mul_overflow(count, size, &bytes) || bytes > SIZE_MAX / 4)
        out_of_memory();
    return bytes ? bytes : 1;
}

void *memory_new(size_t count, size_t size)
{
    void *block = calloc(1, bytes_for(count, size));
    if (!block)
        out_of_memory();
    return block;
}

void *memory_resize(void *block, size_t count, size_t size)
{
    void *resized = realloc(block, bytes_for(count, size));
    if (!resized)
        out_of_memory();
    return resized;
}

void memory_give_back(void)
{
#ifdef __GLIBC__
    (void)malloc_trim(0);
#endif
}

// Left alone, glibc raises both bounds to fit the largest block it has seen, and each thread keeps its peak.
void memory_stay_lean(void)
{
#ifdef __GLIBC__
    (void)mallopt(M_MMAP_THRESHOLD, 1 << 20);
    (void)mallopt(M_TRIM_THRESHOLD, 256 << 10);
#endif
}

void *memory_grow(void *block, size_t *capacity, size_t needed, size_t size)
{
    *capacity = MAX(needed, *capacity + *capacity / 2 + 8);
    return memory_resize(block, *capacity, size);
}

void memory_sort(void *items, size_t count, size_t size, int (*compare)(const void *, const void *))
{
    if (count > 1)
        qsort(items, count, size, compare);
}

void *arena_take_from_new_block(Arena *arena, size_t count, size_t size)
{
    size_t bytes = (bytes_for(count, size) + alignof(max_align_t) - 1) & ~(alignof(max_align_t) - 1);
    size_t usual = arena->block ? MIN(2 * arena->block->size, LARGEST_BLOCK_BYTES) : FIRST_BLOCK_BYTES;
    size_t room = MAX(bytes + alignof(max_align_t), usual); // so that it serves again after a reset
    struct ArenaBlock *block = memory_resize(NULL, 1, sizeof *block + room);
    block->previous = arena->block;
    block->size = room;
    *arena = (Arena){block, block->bytes + bytes, room - bytes};
    return block->bytes;
}

void *arena_copy(Arena *arena, const void *bytes, size_t size)
{
    char *copy = arena_take(arena, size + 1, 1);
    if (size)
        memcpy(copy, bytes, size);
    copy[size] = '\0';
    return copy;
}

char *arena_format(Arena *arena, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    int size = vsnprintf(NULL, 0, format, arguments);
    va_end(arguments);
    assert(size >= 0);

    char *string = arena_take(arena, (size_t)size + 1, 1);
    va_start(arguments, format);
    (void)vsnprintf(string, (size_t)size + 1, format, arguments);
    va_end(arguments);
    return string;
}

void arena_adopt(Arena *arena, Arena *other)
{
    struct ArenaBlock **oldest = &arena->block;
    while (*oldest)
        oldest = &(*oldest)->previous;
    *oldest = other->block;
    *other = (Arena){0};
}

void arena_reset(Arena *arena)
{
    struct ArenaBlock *kept = arena->block;
    if (!kept)
        return;
    while (kept->previous) {
        struct ArenaBlock *older = kept->previous;
        kept->previous = older->previous;
        free(older);
    }
    *arena = (Arena){kept, kept->bytes, kept->size};
}

void arena_free(Arena *arena)
{
    arena_reset(arena);
    free(arena->block);
    *arena = (Arena){0};
}
