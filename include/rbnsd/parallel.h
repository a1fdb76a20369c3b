// Independent tasks side by side. Each task runs on one thread, so no result depends on the thread count.
#pragma once

#include "rbnsd/memory.h"

typedef bool ParallelTask(void *context, size_t index, Error *error);

// Runs tasks 0 to count - 1 on up to `threads` threads (0: one per processor), and reports the first failure.
// Task 0 runs on the calling thread. Tasks may start tasks, which share the outermost call's threads.
MUST_CHECK bool parallel_run(int threads, size_t count, ParallelTask *task, void *context, Error *error);
size_t parallel_threads(int threads); // how many such a call may use

// The same for tasks that cannot fail.
typedef void ParallelStep(void *context, size_t index);
void parallel_each(int threads, size_t count, ParallelStep *step, void *context);

// And for many small items, a range at a time.
enum { PARALLEL_RANGE_ITEMS = 4096 };
typedef void ParallelRange(void *context, size_t first, size_t end);
void parallel_ranges(int threads, size_t count, ParallelRange *range, void *context);
// Where each range has an arena of its own, which `arena` takes over at the end.
typedef void ParallelFilling(void *context, size_t first, size_t end, Arena *own);
void parallel_ranges_into(Arena *arena, int threads, size_t count, ParallelFilling *fill, void *context);
