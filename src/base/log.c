#include "rbnsd/log.h"

#include "rbnsd/calendar.h"
#include "rbnsd/money.h"

#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#define CLEAR_LINE "\r\033[K"

static const double progress_interval_seconds = 0.1;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static LogLevel shown_level = LOG_LEVEL_INFO;
static bool with_timestamps;
static bool to_journal;
static bool progress_visible;
static double progress_due;
static _Thread_local char subject[32];

// The variable is inherited, so it counts only if it names the stream that we write to.
static bool writes_to_journal(void)
{
    const char *stream = getenv("JOURNAL_STREAM");
    struct stat status;
    char ours[64];
    if (!stream || fstat(STDERR_FILENO, &status) != 0)
        return false;
    (void)snprintf(ours, sizeof ours, "%ju:%ju", (uintmax_t)status.st_dev, (uintmax_t)status.st_ino);
    return strcmp(stream, ours) == 0;
}

void log_configure(LogLevel level, bool timestamps)
{
    shown_level = level;
    with_timestamps = timestamps;
    to_journal = writes_to_journal();
}

static void add_prefix(Buffer *line, LogLevel level)
{
    static const char *const priorities[] = {"<3>", "<4>", "<6>", "<7>"};
    static const char *const names[] = {"error: ", "warning: ", "", "debug: "};
    time_t now = time(NULL);
    struct tm utc;
    char stamp[32];
    if (to_journal) {
        buffer_add(line, text_of(priorities[level]));
        return;
    }
    if (with_timestamps && gmtime_r(&now, &utc) && strftime(stamp, sizeof stamp, "%FT%TZ ", &utc))
        buffer_add(line, text_of(stamp));
    else if (level <= LOG_LEVEL_WARNING)
        buffer_add(line, TEXT("rbnsd: "));
    buffer_add(line, text_of(names[level]));
}

void log_set_subject(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(subject, sizeof subject, format, arguments);
    va_end(arguments);
}

void log_line(LogLevel level, const char *format, ...)
{
    if (level > shown_level)
        return;
    char message[2048];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);

    Buffer line = {0};
    add_prefix(&line, level);
    if (subject[0])
        buffer_format(&line, "%s: ", subject);
    buffer_add_printable(&line, text_of(message));
    buffer_add_byte(&line, '\n');
    progress_clear();
    (void)fputs(buffer_string(&line), stderr);
    buffer_free(&line);
}

void progress_show(const char *task, uint64_t done, uint64_t total)
{
    if (with_timestamps)
        return;
    pthread_mutex_lock(&lock);
    double now = clock_seconds();
    if (now >= progress_due) {
        progress_due = now + progress_interval_seconds;
        progress_visible = isatty(STDERR_FILENO);
        if (progress_visible && total)
            (void)fprintf(stderr, CLEAR_LINE "%s %.0f%%", task, 100 * (double)done / (double)total);
        else if (progress_visible)
            (void)fprintf(stderr, CLEAR_LINE "%s %s", task, count_grouped((int64_t)done).at);
    }
    pthread_mutex_unlock(&lock);
}

void progress_clear(void)
{
    pthread_mutex_lock(&lock);
    if (progress_visible)
        (void)fputs(CLEAR_LINE, stderr);
    progress_visible = false;
    pthread_mutex_unlock(&lock);
}
