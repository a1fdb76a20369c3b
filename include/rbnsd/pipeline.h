// Pieces of work whose first and last steps belong to the calling thread, in order, and whose middle step any
// thread may take. So no result depends on the thread count, and a store transaction stays with its thread.
#pragma once

#include <stdbool.h>
#include <stddef.h>

enum { PIPELINE_SLOTS = 8 };

// A piece has a slot, below PIPELINE_SLOTS, to itself from its beginning to its finish.
typedef struct {
    bool (*begin)(void *context, size_t slot); // false if no piece is left
    void (*work)(void *context, size_t slot);
    void (*finish)(void *context, size_t slot);
} Pipeline;

// On up to `threads` threads (0: one per processor), and four at most. One or two pieces start no thread.
void pipeline_run(const Pipeline *steps, void *context, int threads);
