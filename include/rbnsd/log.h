// One line per fact on standard error. Under journald a line carries its priority instead of a time.
#pragma once

#include "rbnsd/error.h"

#include <stdint.h>

typedef enum { LOG_LEVEL_ERROR, LOG_LEVEL_WARNING, LOG_LEVEL_INFO, LOG_LEVEL_DEBUG } LogLevel;

void log_configure(LogLevel level, bool timestamps);             // before any thread starts
void log_set_subject(const char *format, ...) PRINTF_LIKE(1, 2); // leads each further line of this thread
void log_line(LogLevel level, const char *format, ...) PRINTF_LIKE(2, 3);
#define log_error(...) log_line(LOG_LEVEL_ERROR, __VA_ARGS__)
#define log_warning(...) log_line(LOG_LEVEL_WARNING, __VA_ARGS__)
#define log_info(...) log_line(LOG_LEVEL_INFO, __VA_ARGS__)
#define log_debug(...) log_line(LOG_LEVEL_DEBUG, __VA_ARGS__)

// A line that rewrites itself, shown only on a terminal and not beside timestamps. `total` 0 means unknown.
void progress_show(const char *task, uint64_t done, uint64_t total);
void progress_clear(void);
