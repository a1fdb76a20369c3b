// cmocka, and the few assertions that it lacks.
#pragma once

#include "rbnsd/calendar.h"
#include "rbnsd/money.h"

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>

#undef fail // cmocka has its own
#include <cmocka.h>

#define TEST(name) static void name(__attribute__((unused)) void **state)

#define assert_near(got, expected, tolerance)                                                            \
    do {                                                                                                 \
        double got_ = (got);                                                                             \
        double expected_ = (expected);                                                                   \
        if (!(fabs(got_ - expected_) <= (tolerance)))                                                    \
            fail_msg("%s is %.12g, not within %g of %.12g", #got, got_, (double)(tolerance), expected_); \
    } while (0)

#define assert_contains(string, part)                              \
    do {                                                           \
        if (!strstr(string, part))                                 \
            fail_msg("\"%s\" does not hold \"%s\"", string, part); \
    } while (0)

// For a call that takes `&error`.
#define assert_works(call)                            \
    do {                                              \
        Error error = {0};                            \
        if (!(call))                                  \
            fail_msg("%s: %s", #call, error.message); \
    } while (0)

#define assert_refused(call, cause)            \
    do {                                       \
        Error error = {0};                     \
        assert_false(call);                    \
        assert_contains(error.message, cause); \
    } while (0)

#define assert_money(got, expected) assert_string_equal(money_text(got).at, expected)
#define assert_day(got, expected) assert_string_equal(day_text(got).at, expected)

static inline Day day_from(const char *date)
{
    Day day = DAY_NONE;
    assert_works(day_parse(text_of(date), &day, NULL, &error));
    return day;
}
