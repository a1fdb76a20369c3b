// Independent tasks side by side. Each task runs on one thread, so no result depends on the thread count.
#pragma once

#include "rbnsd/error.h"

#include <stddef.h>

typedef bool ParallelTask(void *context, size_t index, Error *error);

// Runs tasks 0 to count - 1 on up to `threads` threads (0: one per processor), and reports the first failure.
MUST_CHECK bool parallel_run(int threads, size_t count, ParallelTask *task, void *context, Error *error);
