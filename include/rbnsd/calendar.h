// Days, quarters and fiscal years, in the proleptic Gregorian calendar and with no time zones.
#pragma once

#include "rbnsd/text.h"

typedef int32_t Day; // since 1970-01-01

enum {
    DAY_NONE = -1000000, // before every real day
    DAY_FIRST = -25567,  // 1900-01-01
    DAY_LAST = 84005,    // 2199-12-31
};
enum { SECONDS_PER_DAY = 86400 };
#define DAYS_PER_YEAR 365.25

typedef struct {
    int year, month, day;
} Date;

typedef struct {
    char at[16];
} DayText;

Day day_of(int year, int month, int day);
Date day_date(Day day);
int days_in_month(int year, int month);
DayText day_text(Day day);
Day day_today(void); // in UTC

// YYYY-MM-DD, with a time or not. The day and the time are taken as written, whatever zone follows.
// `time_us` may be NULL.
MUST_CHECK bool day_parse(Text text, Day *day, int64_t *time_us, Error *error);

// A month's last day stays a month's last day.
Day day_add_months(Day day, int months);

static inline Day day_add_quarters(Day day, int quarters)
{
    return day_add_months(day, 3 * quarters);
}

// Counting quarters that end on `end`, how many before the last one the day falls: 0 in the last, -1 just
// after.
int quarters_before(Day end, Day day);
int months_before(Day end, Day day); // likewise

// The end of the quarter that holds the day, where the fiscal year ends with month `year_end`.
Day quarter_end(Day day, int year_end);
// The calendar year in which the day's fiscal year ends.
int fiscal_year(Day day, int year_end);

double clock_seconds(void); // monotonic
void clock_sleep(double seconds);
