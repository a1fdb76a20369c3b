#include "rbnsd/calendar.h"

#include <assert.h>
#include <errno.h>
#include <time.h>

enum { MICROSECONDS = 1000000, DAYS_BEFORE_1970 = 719162 };

static bool is_leap(int year)
{
    return year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
}

static int days_before_month(int year, int month)
{
    static const int common[] = {0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365};
    assert(month >= 1 && month <= 13);
    return common[month - 1] + (month > 2 && is_leap(year));
}

int days_in_month(int year, int month)
{
    return days_before_month(year, month + 1) - days_before_month(year, month);
}

Day day_of(int year, int month, int day)
{
    int past = year - 1;
    int leap_days = past / 4 - past / 100 + past / 400;
    return 365 * past + leap_days + days_before_month(year, month) + day - 1 - DAYS_BEFORE_1970;
}

// In years that start with March, so that a leap day comes last: each five months then have 153 days.
Date day_date(Day day)
{
    enum { DAYS_IN_400_YEARS = 146097, DAYS_IN_4_YEARS = 1461, MARCH_TO_DECEMBER = 306, YEARS_BEFORE = 1200 };
    uint32_t days =
        (uint32_t)(day + DAYS_BEFORE_1970 + MARCH_TO_DECEMBER + YEARS_BEFORE / 400 * DAYS_IN_400_YEARS);
    uint32_t centuries = (4 * days + 3) / DAYS_IN_400_YEARS;
    uint32_t in_century = (4 * days + 3) % DAYS_IN_400_YEARS / 4;
    uint32_t years = 100 * centuries + (4 * in_century + 3) / DAYS_IN_4_YEARS;
    uint32_t in_year = (4 * in_century + 3) % DAYS_IN_4_YEARS / 4;
    uint32_t months = (5 * in_year + 2) / 153;
    bool next_year = in_year >= MARCH_TO_DECEMBER;
    return (Date){(int)years - YEARS_BEFORE + next_year, (int)months + (next_year ? -9 : 3),
                  (int)(in_year - (153 * months + 2) / 5 + 1)};
}

DayText day_text(Day day)
{
    Date date = day_date(day);
    DayText text = {"0000-00-00"};
    int digits = date.year * 10000 + date.month * 100 + date.day;
    for (int at = 9; at >= 0; at--) {
        if (text.at[at] == '0') {
            text.at[at] = (char)('0' + digits % 10);
            digits /= 10;
        }
    }
    return text;
}

Day day_today(void)
{
    return (Day)(time(NULL) / SECONDS_PER_DAY);
}

static bool take_mark(Text *text, char mark)
{
    if (text->size == 0 || text->at[0] != mark)
        return false;
    *text = (Text){text->at + 1, text->size - 1};
    return true;
}

static bool take_digits(Text *text, size_t count, int *value)
{
    *value = 0;
    for (size_t i = 0; i < count; i++) {
        if (i >= text->size || !is_digit(text->at[i]))
            return false;
        *value = *value * 10 + text->at[i] - '0';
    }
    *text = (Text){text->at + count, text->size - count};
    return true;
}

static bool is_zone(Text text)
{
    int part = 0;
    text = text_trim(text);
    if (text.size == 0 || text_is(text, "Z") || text_is(text, "z") || text_is(text, "UTC"))
        return true;
    if (!(take_mark(&text, '+') || take_mark(&text, '-')) || !take_digits(&text, 2, &part))
        return false;
    if (text.size == 0)
        return true;
    (void)take_mark(&text, ':');
    return take_digits(&text, 2, &part) && text.size == 0;
}

static bool parse_time(Text text, int64_t *time_us)
{
    int hour = 0;
    int minute = 0;
    int second = 0;
    if (!(take_mark(&text, 'T') || take_mark(&text, 't') || take_mark(&text, ' ')) ||
        !take_digits(&text, 2, &hour) || !take_mark(&text, ':') || !take_digits(&text, 2, &minute) ||
        (take_mark(&text, ':') && !take_digits(&text, 2, &second)))
        return false;
    *time_us = (int64_t)((hour * 60 + minute) * 60 + second) * MICROSECONDS;
    if (take_mark(&text, '.'))
        for (int digit = 0, scale = MICROSECONDS / 10; take_digits(&text, 1, &digit); scale /= 10)
            *time_us += (int64_t)digit * scale;
    return hour < 24 && minute < 60 && second <= 60 && is_zone(text);
}

bool day_parse(Text text, Day *day, int64_t *time_us, Error *error)
{
    Text rest = text;
    Date date;
    int64_t time = 0;
    if (!take_digits(&rest, 4, &date.year) || !take_mark(&rest, '-') || !take_digits(&rest, 2, &date.month) ||
        !take_mark(&rest, '-') || !take_digits(&rest, 2, &date.day) ||
        (rest.size && !parse_time(rest, &time)))
        return fail_input(error, "\"%.*s\" is not a date such as 2024-03-31 or 2024-03-31T14:05:00Z",
                          TEXT_SHOWN(text));
    if (date.month < 1 || date.month > 12 || date.day < 1 || date.day > days_in_month(date.year, date.month))
        return fail_input(error, "%.*s is not a day of the calendar", TEXT_SHOWN(text));
    *day = day_of(date.year, date.month, date.day);
    if (*day < DAY_FIRST || *day > DAY_LAST)
        return fail_input(error, "%.*s is outside the years 1900 to 2199", TEXT_SHOWN(text));
    if (time_us)
        *time_us = time;
    return true;
}

static int month_number(Date date)
{
    return date.year * 12 + date.month - 1;
}

static Day month_end(int number)
{
    return day_of((number + 1) / 12, (number + 1) % 12 + 1, 1) - 1;
}

Day day_add_months(Day day, int months)
{
    Date date = day_date(day);
    int number = month_number(date) + months;
    Day end = month_end(number);
    if (date.day == days_in_month(date.year, date.month))
        return end;
    return MIN(end, day_of(number / 12, number % 12 + 1, date.day));
}

// Whether a date comes later in its month than `end` would, if day_add_months moved it there.
static bool is_later_in_month(Date date, Date end)
{
    return date.day > end.day && end.day != days_in_month(end.year, end.month);
}

int months_before(Day end, Day day)
{
    Date last = day_date(end);
    Date date = day_date(day);
    return month_number(last) - month_number(date) - is_later_in_month(date, last);
}

int quarters_before(Day end, Day day)
{
    int months = months_before(end, day);
    return months >= 0 ? months / 3 : -((2 - months) / 3);
}

Day quarter_end(Day day, int year_end)
{
    Date date = day_date(day);
    return month_end(month_number(date) + (year_end + 12 - date.month) % 3);
}

int fiscal_year(Day day, int year_end)
{
    Date date = day_date(day);
    return date.year + (date.month > year_end);
}

double clock_seconds(void)
{
    struct timespec now = {0};
    (void)clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

void clock_sleep(double seconds)
{
    struct timespec left = {(time_t)seconds, (long)((seconds - (double)(time_t)seconds) * 1e9)};
    while (nanosleep(&left, &left) != 0 && errno == EINTR)
        continue;
}
