#include "rbnsd/money.h"

#include <assert.h>
#include <math.h>
#include <stdio.h>

enum { DECIMALS = 4, LARGEST_EXPONENT = 1000 };
static const int64_t limit = INT64_C(10000000000000) * MONEY_UNIT;

typedef struct {
    bool negative;
    Text digits;      // perhaps with a point among them
    int64_t integral; // how many stand before the point once the exponent has moved it
} Decimal;

static bool split_decimal(Text text, Decimal *decimal)
{
    decimal->negative = text.size && text.at[0] == '-';
    size_t start = decimal->negative || (text.size && text.at[0] == '+');
    size_t at = start;
    while (at < text.size && is_digit(text.at[at]))
        at++;
    decimal->integral = (int64_t)(at - start);
    bool point = at < text.size && text.at[at] == '.';
    at += point;
    while (at < text.size && is_digit(text.at[at]))
        at++;
    if (at - start == point)
        return false;
    decimal->digits = (Text){text.at + start, at - start};
    if (at == text.size)
        return true;

    int64_t exponent = 0;
    if ((text.at[at] | 0x20) != 'e' ||
        !text_to_integer((Text){text.at + at + 1, text.size - at - 1}, &exponent) ||
        exponent > LARGEST_EXPONENT || exponent < -LARGEST_EXPONENT)
        return false;
    decimal->integral += exponent;
    return true;
}

bool money_parse(Text text, Money *amount, Error *error)
{
    Decimal decimal;
    if (!split_decimal(text, &decimal))
        return fail_input(error, "\"%.*s\" is not an amount such as 1250.40", TEXT_SHOWN(text));

    int64_t wanted = decimal.integral + DECIMALS;
    int64_t size = 0;
    for (size_t i = 0; i < decimal.digits.size && wanted >= 0 && size < limit; i++) {
        char digit = decimal.digits.at[i];
        if (digit != '.')
            size = wanted-- > 0 ? size * 10 + (digit - '0') : size + (digit >= '5');
    }
    for (; wanted > 0 && size < limit; wanted--)
        size *= 10;
    if (size >= limit)
        return fail_input(error, "%.*s is too large: amounts are below 10^13", TEXT_SHOWN(text));
    *amount = decimal.negative ? -size : size;
    return true;
}

Money money_round(double units)
{
    assert(fabs(units) < 1e30);
    return (Money)round(units * 100) * MONEY_CENT;
}

static int take_digit(unsigned __int128 *size)
{
    // Dividing 128 bits is a slow library call.
    unsigned __int128 rest = *size >> 64 ? *size / 10 : (uint64_t)*size / 10;
    int digit = (int)(*size - rest * 10);
    *size = rest;
    return digit;
}

static NumberText spell(Money scaled, int decimals, bool grouped)
{
    NumberText text;
    char *end = text.at + sizeof text.at;
    char *at = end;
    unsigned __int128 size = scaled < 0 ? -(unsigned __int128)scaled : (unsigned __int128)scaled;
    *--at = '\0';
    for (int place = -decimals; size || place <= 0; place++) {
        int digit = take_digit(&size);
        if (digit == 0 && place < -2 && !*at)
            continue;
        if (place == 0 && decimals)
            *--at = '.';
        if (place > 0 && place % 3 == 0 && grouped)
            *--at = ',';
        *--at = (char)('0' + digit);
    }
    if (scaled < 0)
        *--at = '-';
    memmove(text.at, at, (size_t)(end - at));
    return text;
}

NumberText money_text(Money amount)
{
    return spell(amount, DECIMALS, false);
}

NumberText money_grouped(Money amount)
{
    return spell(amount, DECIMALS, true);
}

NumberText money_whole(Money amount)
{
    return spell((amount + (amount < 0 ? -MONEY_UNIT : MONEY_UNIT) / 2) / MONEY_UNIT, 0, true);
}

NumberText count_grouped(int64_t count)
{
    return spell(count, 0, true);
}

NumberText real_text(double value)
{
    // Probabilities, which every reserve message carries, have four decimals: spare them printf.
    double scaled = round(value * MONEY_UNIT);
    if (fabs(value) < 1e9 && scaled / MONEY_UNIT == value) {
        NumberText text = spell((int64_t)scaled, DECIMALS, false);
        char *last = text.at + strlen(text.at) - 1;
        if (*last == '0')
            last[last[-1] == '0' ? -2 : 0] = '\0';
        return text;
    }
    NumberText text;
    for (int digits = 15; digits <= 17; digits++) {
        (void)snprintf(text.at, sizeof text.at, "%.*g", digits, value);
        if (strtod(text.at, NULL) == value)
            break;
    }
    return text;
}
