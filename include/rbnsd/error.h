// A function that can fail returns false (or NULL) and fills the caller's Error.
#pragma once

#include <stdbool.h>

#define PRINTF_LIKE(at, from) __attribute__((format(printf, at, from)))
#define MUST_CHECK __attribute__((warn_unused_result))

// The values are the exit codes.
typedef enum { ERROR_NONE, ERROR_FAILURE, ERROR_INPUT } ErrorKind;

typedef struct {
    ErrorKind kind;
    char field[64]; // the event field at fault, if there is one
    char message[1024];
} Error;

// Each returns false, so that a caller can write `return fail(...)`.
#define fail(error, ...) (error_set(error, ERROR_FAILURE, "", __VA_ARGS__), false)
#define fail_input(error, ...) (error_set(error, ERROR_INPUT, "", __VA_ARGS__), false)
#define fail_field(error, field, ...) (error_set(error, ERROR_INPUT, field, __VA_ARGS__), false)
// Puts "place: " before the message, and the field between them.
#define fail_at(error, ...) (error_locate(error, __VA_ARGS__), false)

void error_set(Error *error, ErrorKind kind, const char *field, const char *format, ...) PRINTF_LIKE(4, 5);
void error_locate(Error *error, const char *format, ...) PRINTF_LIKE(2, 3);
