#include "rbnsd/error.h"

#include <stdarg.h>
#include <stdio.h>

void error_set(Error *error, ErrorKind kind, const char *field, const char *format, ...)
{
    // Built aside, since the arguments may point into the error that is being replaced.
    Error fresh = {.kind = kind};
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(fresh.message, sizeof fresh.message, format, arguments);
    va_end(arguments);
    (void)snprintf(fresh.field, sizeof fresh.field, "%s", field);
    *error = fresh;
}

void error_locate(Error *error, const char *format, ...)
{
    char place[512];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(place, sizeof place, format, arguments);
    va_end(arguments);
    error_set(error, error->kind, "", "%s: %s%s%s", place, error->field, error->field[0] ? ": " : "",
              error->message);
}
