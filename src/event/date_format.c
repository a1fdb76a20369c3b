#include "date_format.h"

#include "date_spelling.h"
#include "number_format.h"

#include <math.h>
#include <stdio.h>

enum {
    MICROSECONDS = 1000000,
    CENTURY_PIVOT = 50,          // 49 is 2049, and 50 is 1950
    FIRST_RECENT_SERIAL = 29221, // 1980 in Excel; counted from 1960 or 1970, it is decades ahead
    LAST_SERIAL = 2958465,       // 9999-12-31 in Excel
};

bool day_is_placeholder(Day day)
{
    enum { END_OF_2099 = 47481 };
    if (day > DAY_FIRST && day <= DAY_LAST)
        return day == END_OF_2099;
    Date date = day_date(day);
    bool turn_of_year = (date.month == 1 && date.day == 1) || (date.month == 12 && date.day >= 30);
    return date.year == 9999 ||
           (turn_of_year && (date.year == 1 || date.year == 1753 || (date.year + 1) % 100 <= 1));
}

static DateReading judge(Day day)
{
    return day_is_placeholder(day)             ? DATE_PLACEHOLDER
           : day < DAY_FIRST || day > DAY_LAST ? DATE_OUT_OF_RANGE
                                               : DATE_READ;
}

bool moment_of_ticks(int64_t ticks, int64_t per_second, Moment *moment)
{
    int64_t per_day = per_second * SECONDS_PER_DAY;
    int64_t days = ticks / per_day - (ticks % per_day < 0);
    int64_t within = ticks % per_day + (ticks % per_day < 0 ? per_day : 0);
    *moment = (Moment){(Day)days, (int64_t)((__int128)within * MICROSECONDS / per_second)};
    return days >= day_of(1, 1, 1) && days <= day_of(9999, 12, 31);
}

static Day serial_start(DateSerial serial)
{
    return serial == SERIAL_EXCEL_1904 ? day_of(1904, 1, 1)
           : serial == SERIAL_UNIX     ? 0
           : serial == SERIAL_SAS      ? day_of(1960, 1, 1)
                                       : day_of(1899, 12, 30);
}

bool moment_of_serial(double days, DateSerial serial, Moment *moment)
{
    if (serial == SERIAL_EXCEL && days < 60) // Excel counts a 29 February 1900
        days++;
    return fabs(days) <= 2 * LAST_SERIAL &&
           moment_of_ticks(llround((days + serial_start(serial)) * SECONDS_PER_DAY), 1, moment);
}

Text moment_text(Moment moment, Arena *arena)
{
    int second = (int)(moment.time_us / MICROSECONDS);
    if (!moment.time_us)
        return text_copy(arena, text_of(day_text(moment.day).at));
    return text_of(arena_format(arena, "%sT%02d:%02d:%02d.%06d", day_text(moment.day).at, second / 3600,
                                second / 60 % 60, second % 60, (int)(moment.time_us % MICROSECONDS)));
}

static int full_year(DatePart year)
{
    return year.digits == 4 ? year.value : year.value + (year.value < CENTURY_PIVOT ? 2000 : 1900);
}

static bool day_in_order(const DateSpelling *spelling, DateOrder order, Day *day)
{
    const DatePart *parts = spelling->parts;
    DatePart year = parts[order == ORDER_YMD ? 0 : 2];
    DatePart month = parts[order == ORDER_MDY ? 0 : 1];
    DatePart date = parts[order == ORDER_DMY ? 0 : order == ORDER_MDY ? 1 : 2];
    if (year.digits < 2 || month.digits > 2 || date.digits > 2 || !date.digits || full_year(year) < 1 ||
        month.value < 1 || month.value > 12 || date.value < 1 ||
        date.value > days_in_month(full_year(year), month.value))
        return false;
    *day = day_of(full_year(year), month.value, date.value);
    return true;
}

// A bit for each order that the spelling can be in. A short year comes first only between hyphens.
static unsigned possible_orders(const DateSpelling *spelling, Day days[DATE_ORDERS])
{
    bool year_may_lead =
        spelling->parts[0].digits == 4 || (spelling->separator == '-' && spelling->parts[1].digits);
    unsigned orders = 0;
    for (DateOrder order = ORDER_DMY; order < DATE_ORDERS; order++)
        if ((order != ORDER_YMD || year_may_lead) && day_in_order(spelling, order, &days[order]))
            orders |= 1U << order;
    return orders;
}

static bool is_numeric(const DateSpelling *spelling)
{
    return spelling->count == 3 && spelling->parts[0].digits != 4 && spelling->parts[0].digits &&
           spelling->parts[1].digits;
}

static DateReading read_period(const DateSpelling *spelling, DateFormat format, Moment *moment)
{
    bool year_first = spelling->parts[0].digits == 4;
    DatePart year = spelling->parts[!year_first];
    DatePart part = spelling->parts[year_first];
    int month = part.value * (spelling->quarter ? 3 : 1);
    if (spelling->count != 2 || year.digits < (part.digits ? 4 : 2) || month < 1 || month > 12 ||
        full_year(year) < 1)
        return DATE_INVALID;
    moment->day = day_of(full_year(year), month, days_in_month(full_year(year), month));
    return format.periods ? judge(moment->day) : DATE_PERIOD;
}

static DateReading read_spelling(const DateSpelling *spelling, DateFormat format, Moment *moment)
{
    const DatePart *parts = spelling->parts;
    *moment = (Moment){.time_us = spelling->time_us};
    if (spelling->count < 3 || spelling->quarter)
        return read_period(spelling, format, moment);
    if (!(parts[0].value && parts[1].value) && (!parts[2].value || parts[2].value == 1900))
        return DATE_PLACEHOLDER; // MySQL's 0000-00-00, and Excel's 00/01/1900
    bool ordered =
        format.order && (is_numeric(spelling) || (format.order == ORDER_YMD && parts[2].digits == 2));
    if (ordered && day_in_order(spelling, format.order, &moment->day))
        return judge(moment->day);
    Day days[DATE_ORDERS];
    unsigned orders = possible_orders(spelling, days);
    if (!orders)
        return DATE_IMPOSSIBLE;
    moment->day = days[__builtin_ctz(orders)];
    if (day_is_placeholder(moment->day))
        return DATE_PLACEHOLDER;
    if (ordered && is_numeric(spelling))
        return DATE_OTHER_ORDER;
    for (DateOrder order = ORDER_DMY; order < DATE_ORDERS; order++)
        if (orders >> order & 1 && days[order] != moment->day)
            return DATE_UNSURE_ORDER;
    return judge(moment->day);
}

// Seconds, or thousandths, millionths or billionths of them: only one puts the date between 1973 and 5138.
static DateReading read_ticks(double ticks, DateSerial serial, Moment *moment)
{
    double size = fabs(ticks);
    double per_second = size < 1e11                               ? 1
                        : size < 1e14 || ticks == 253402214400000 ? 1e3
                        : size < 1e17                             ? 1e6
                                                                  : 1e9;
    if (size > 1e19 || !moment_of_ticks(llround(ticks / per_second * MICROSECONDS), MICROSECONDS, moment))
        return DATE_INVALID;
    moment->day += serial == SERIAL_SAS ? serial_start(serial) : 0;
    return judge(moment->day);
}

// Eight digits with the year last, the first of them perhaps lost as a leading zero.
static bool spell_digits(Text cell, DateSpelling *spelling)
{
    int64_t digits = 0;
    Day day = 0;
    if (!is_digit(cell.at[0]) || !text_to_integer(cell, &digits))
        return false;
    if ((cell.size == 8 || cell.size == 14) && date_spelling_parse(cell, spelling) &&
        (!digits || (day_in_order(spelling, ORDER_YMD, &day) && judge(day) != DATE_OUT_OF_RANGE)))
        return true;
    if (cell.size != 8 && (cell.size != 7 || digits == LAST_SERIAL))
        return false;
    *spelling = (DateSpelling){
        {{(int)(digits / 1000000), 2}, {(int)(digits / 10000 % 100), 2}, {(int)(digits % 10000), 4}}, 3};
    return true;
}

typedef struct {
    bool is_number;
    double number;
    DateSpelling spelling;
} DateCell;

static bool take_apart(Text cell, DateCell *date)
{
    Number number;
    *date = (DateCell){0};
    if (text_starts_with(cell, "/Date(") && text_ends_with(cell, ")/")) // from .NET
        cell = (Text){cell.at + 6, cell.size - 8};
    if (!cell.size || spell_digits(cell, &date->spelling))
        return cell.size;
    size_t digits = 0;
    while (digits < cell.size && is_digit(cell.at[digits]))
        digits++;
    if (digits == 8 && text_ends_with(cell, ".0") &&
        spell_digits((Text){cell.at, cell.size - 2}, &date->spelling))
        return true;
    bool whole = digits == cell.size || (cell.at[0] == '-' && number_is_plain(cell));
    date->is_number = (whole || digits >= 5) && number_read(cell, DECIMAL_AUTO, &number) == NUMBER_READ &&
                      !number.currency.size && text_to_real(number_text(&number), &date->number);
    return date->is_number || date_spelling_parse(cell, &date->spelling);
}

static bool is_year_and_month(double number)
{
    return number >= 190001 && number <= 219912 && number == floor(number) && (int)number % 100 >= 1 &&
           (int)number % 100 <= 12;
}

static DateReading read_number(double number, DateFormat format, Moment *moment)
{
    if (number == 0 || number == LAST_SERIAL || (number == 1 && format.serial <= SERIAL_EXCEL))
        return DATE_PLACEHOLDER;
    if (fabs(number) >= 1e8)
        return read_ticks(number, format.serial, moment);
    if (is_year_and_month(number))
        return read_period(&(DateSpelling){{{(int)number / 100, 4}, {(int)number % 100, 2}}, 2}, format,
                           moment);
    bool excel = format.serial <= SERIAL_EXCEL;
    if (excel && number < 10000) // a year, or an amount in the wrong column
        return DATE_INVALID;
    if (!format.serial && number < FIRST_RECENT_SERIAL)
        return DATE_UNSURE_SERIAL;
    return moment_of_serial(number, excel ? SERIAL_EXCEL : format.serial, moment) ? judge(moment->day)
                                                                                  : DATE_INVALID;
}

bool date_is_iso(Text cell)
{
    return cell.size >= 10 && cell.at[4] == '-' && cell.at[7] == '-' && is_digit(cell.at[2]);
}

DateReading date_read(Text cell, DateFormat format, Moment *moment)
{
    DateCell date;
    *moment = (Moment){0};
    if (!take_apart(cell, &date))
        return DATE_INVALID;
    return date.is_number ? read_number(date.number, format, moment)
                          : read_spelling(&date.spelling, format, moment);
}

static void add_orders(DateEvidence *evidence, const DateSpelling *spelling)
{
    Day days[DATE_ORDERS];
    unsigned orders = possible_orders(spelling, days);
    evidence->numeric++;
    evidence->dotted += spelling->separator == '.';
    for (DateOrder order = ORDER_DMY; order < DATE_ORDERS; order++)
        evidence->against[order] += !(orders >> order & 1);
}

void date_evidence_add(DateEvidence *evidence, Text cell)
{
    DateCell date;
    Moment moment;
    if (date_is_iso(cell)) {
        evidence->dates++;
        evidence->iso++;
        return;
    }
    if (!take_apart(cell, &date))
        return;
    DateReading reading = date.is_number ? read_number(date.number, (DateFormat){0}, &moment)
                                         : read_spelling(&date.spelling, (DateFormat){0}, &moment);
    // A placeholder is often written by other code than the real dates, so it says nothing of them.
    if (reading == DATE_PLACEHOLDER || reading > DATE_PERIOD)
        return;
    evidence->dates++;
    evidence->periods += reading == DATE_PERIOD;
    if (date.is_number && reading != DATE_PERIOD && date.number < LAST_SERIAL) {
        evidence->serials++;
        evidence->recent_serials += date.number >= FIRST_RECENT_SERIAL;
    } else if (!date.is_number && is_numeric(&date.spelling)) {
        add_orders(evidence, &date.spelling);
    }
    evidence->unsure_order += reading == DATE_UNSURE_ORDER;
    evidence->unsure_serial += reading == DATE_UNSURE_SERIAL;
    if ((reading == DATE_UNSURE_ORDER || reading == DATE_UNSURE_SERIAL) && !evidence->example[0])
        (void)snprintf(evidence->example, sizeof evidence->example, "%.*s", TEXT_SHOWN(text_cut(cell, 40)));
}

void date_evidence_pool(DateEvidence *pool, const DateEvidence *evidence)
{
    for (DateOrder order = ORDER_DMY; order < DATE_ORDERS; order++)
        pool->against[order] += evidence->against[order];
    pool->serials += evidence->serials;
    pool->recent_serials += evidence->recent_serials;
}

// The order that every other one fits ten times worse than.
static DateOrder clear_order(const DateEvidence *evidence)
{
    for (DateOrder order = ORDER_DMY; order < DATE_ORDERS; order++) {
        int beaten = 0;
        for (DateOrder other = ORDER_DMY; other < DATE_ORDERS; other++)
            beaten += evidence->against[other] > 10 * evidence->against[order];
        if (beaten == 2)
            return order;
    }
    return ORDER_AUTO;
}

DateFormat date_format_decide(const DateEvidence *evidence, const DateEvidence *pool,
                              const InputSettings *input)
{
    DateFormat format = {input->date_order, input->date_serial, 2 * evidence->periods > evidence->dates};
    if (!format.order)
        format.order = clear_order(evidence);
    DateOrder of_file = clear_order(pool);
    if (!format.order && of_file && !evidence->against[of_file])
        format.order = of_file;
    // No country that writes dates with dots puts the month first.
    if (!format.order && evidence->numeric && evidence->dotted == evidence->numeric &&
        !pool->against[ORDER_DMY])
        format.order = ORDER_DMY;
    if (!format.serial && 2 * pool->recent_serials > pool->serials)
        format.serial = SERIAL_EXCEL;
    return format;
}

DateReading date_format_doubt(const DateEvidence *evidence, DateFormat format)
{
    if (!format.order && evidence->unsure_order)
        return DATE_UNSURE_ORDER;
    // A stray number among dates is one bad row.
    return !format.serial && 2 * evidence->unsure_serial > evidence->dates ? DATE_UNSURE_SERIAL : DATE_READ;
}

bool date_refuse(DateReading reading, Text cell, DateFormat format, Error *error)
{
    static const char *const causes[] = {
        [DATE_PLACEHOLDER] = "is a placeholder, not a real day of the years 1900 to 2199",
        [DATE_UNSURE_ORDER] = "may have its day or month first: set input.date_order to dmy, mdy or ymd",
        [DATE_UNSURE_SERIAL] =
            "may count from 1900, 1960 or 1970: set input.date_serial to excel, sas or unix",
        [DATE_OTHER_ORDER] = "does not fit its column's input.date_order, which is ",
        [DATE_PERIOD] = "is a month or a quarter, not a day",
        [DATE_OUT_OF_RANGE] = "is outside the years 1900 to 2199",
        [DATE_IMPOSSIBLE] = "is not a day of the calendar",
        [DATE_INVALID] = "is not a date such as 2024-03-31"};
    static const char *const orders[DATE_ORDERS] = {"", "dmy", "mdy", "ymd"};
    return fail_input(error, "\"%.*s\" %s%s", TEXT_SHOWN(cell), causes[reading],
                      reading == DATE_OTHER_ORDER ? orders[format.order] : "");
}
