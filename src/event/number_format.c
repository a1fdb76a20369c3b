#include "number_format.h"

#include "rbnsd/encoding.h"
#include "words.h"

#include <stdio.h>

// Longer signs first, each with the codes that it can stand for.
static const char *const currency_signs[][2] = {
    {"US$", "USD"},
    {"AU$", "AUD"},
    {"CA$", "CAD"},
    {"NZ$", "NZD"},
    {"HK$", "HKD"},
    {"MX$", "MXN"},
    {"A$", "AUD"},
    {"C$", "CAD"},
    {"S$", "SGD"},
    {"R$", "BRL"},
    {"$", "USD,CAD,AUD,NZD,SGD,HKD,TWD,MXN,ARS,CLP,COP,BMD,KYD,JMD,TTD,NAD,XCD"},
    {"€", "EUR"},
    {"£", "GBP"},
    {"¥", "JPY,CNY"},
    {"￥", "JPY,CNY"},
    {"円", "JPY"},
    {"₹", "INR"},
    {"Rs.", "INR,PKR,LKR"},
    {"₩", "KRW"},
    {"₽", "RUB"},
    {"₺", "TRY"},
    {"₪", "ILS"},
    {"₱", "PHP"},
    {"₦", "NGN"},
    {"฿", "THB"},
    {"zł", "PLN"},
    {"Kč", "CZK"},
    {"Ft", "HUF"},
    {"SFr.", "CHF"},
    {"Fr.", "CHF"},
    {"kr.", "DKK,SEK,NOK,ISK"},
    {"kr", "DKK,SEK,NOK,ISK"},
    {"R", "ZAR"}};

static Text codes_of(Text currency)
{
    for (size_t i = 0; i < COUNT_OF(currency_signs); i++)
        if (text_is(currency, currency_signs[i][0]))
            return text_of(currency_signs[i][1]);
    return currency;
}

bool currencies_agree(Text a, Text b)
{
    if (text_equal(a, b))
        return true;
    Text these = codes_of(a);
    for (Text code; text_split(&these, ',', &code);) {
        Text those = codes_of(b);
        for (Text other; text_split(&those, ',', &other);)
            if (same_name(code, other))
                return true;
    }
    return false;
}

static bool take_start(Text *text, const char *start)
{
    if (!text->size || text->at[0] != start[0] || !text_starts_with(*text, start))
        return false;
    *text = (Text){text->at + strlen(start), text->size - strlen(start)};
    return true;
}

static bool take_currency(Text *text, Text *currency)
{
    Text before = *text;
    size_t capitals = 0;
    while (capitals < text->size && text->at[capitals] >= 'A' && text->at[capitals] <= 'Z')
        capitals++;
    if (capitals == 3)
        *text = (Text){text->at + 3, text->size - 3};
    for (size_t i = 0; text->at == before.at && i < COUNT_OF(currency_signs); i++)
        (void)take_start(text, currency_signs[i][0]);
    if (text->at != before.at)
        *currency = (Text){before.at, before.size - text->size};
    return text->at != before.at;
}

typedef struct {
    int minuses, pluses, opened, closed, currencies;
} Affixes;

// Takes signs, brackets and currencies, in whatever order they come.
static void take_affixes(Text *text, bool after, Affixes *affixes, Number *number)
{
    while (text->size && !is_digit(text->at[0])) {
        size_t space = space_at_start(*text);
        if (space)
            *text = (Text){text->at + space, text->size - space};
        else if (take_start(text, "-") || take_start(text, "\u2212") || take_start(text, "\u2013") ||
                 (after && text->size == 2 && (take_start(text, "CR") || take_start(text, "Cr"))))
            affixes->minuses++;
        else if (take_start(text, "+") ||
                 (after && text->size == 2 && (take_start(text, "DR") || take_start(text, "Dr"))))
            affixes->pluses++;
        else if (take_start(text, after ? ")" : "("))
            ++*(after ? &affixes->closed : &affixes->opened);
        else if (after && !number->percent && take_start(text, "%"))
            number->percent = true;
        else if (take_currency(text, &number->currency))
            affixes->currencies++;
        else
            return;
    }
}

static size_t take_digits(Text *text, Number *number)
{
    size_t count = 0;
    while (count < text->size && is_digit(text->at[count]))
        number->plain[number->size++] = text->at[count++];
    *text = (Text){text->at + count, text->size - count};
    return count;
}

static size_t group_mark_size(Text text, char other_mark)
{
    if (!text.size)
        return 0;
    size_t size = text.at[0] == other_mark || text.at[0] == '\'' ? 1
                  : text_starts_with(text, "\u2019")             ? 3
                                                                 : space_at_start(text);
    return size < text.size && is_digit(text.at[size]) ? size : 0;
}

// Groups of three digits, or of two before the last as in India, with one mark throughout.
static bool take_whole_part(Text *text, char other_mark, Number *number)
{
    const char *first = text->at;
    size_t lead = take_digits(text, number);
    size_t last = 0;
    size_t middle = 0;
    char used = 0;
    for (size_t size = 0; lead && (size = group_mark_size(*text, other_mark));) {
        if ((used && used != text->at[0]) || (last && last != 2 && last != 3) || (middle && last != middle))
            return false;
        used = text->at[0];
        middle = last;
        *text = (Text){text->at + size, text->size - size};
        last = take_digits(text, number);
    }
    return !used || (last == 3 && *first != '0' && lead <= (middle == 2 ? 2 : 3));
}

static void take_exponent(Text *text, Number *number)
{
    size_t signed_size = text->size > 2 && (text->at[1] == '-' || text->at[1] == '+') ? 2 : 1;
    if (text->size <= signed_size || (text->at[0] | 0x20) != 'e' || !is_digit(text->at[signed_size]))
        return;
    memcpy(number->plain + number->size, text->at, signed_size);
    number->size += signed_size;
    *text = (Text){text->at + signed_size, text->size - signed_size};
    (void)take_digits(text, number);
}

static bool read_with(Text text, DecimalMark mark, Number *number)
{
    Affixes affixes = {0};
    *number = (Number){.plain = "-", .size = 1};
    if (text.size > sizeof number->plain - 4)
        return false;
    take_affixes(&text, false, &affixes, number);
    if (!text.size && affixes.minuses == 1 && affixes.currencies == 1) { // accountants write zero as "$ -"
        number->plain[0] = '0';
        return true;
    }
    if (!take_whole_part(&text, mark == DECIMAL_POINT ? ',' : '.', number))
        return false;
    size_t digits = number->size - 1;
    if (take_start(&text, mark == DECIMAL_POINT ? "." : ",")) {
        number->plain[number->size++] = '.';
        size_t decimals = take_digits(&text, number);
        digits += decimals;
        number->size -= !decimals;
        if (!decimals) // in 250.- the dash stands for no cents, and is no sign
            (void)(take_start(&text, "--") || take_start(&text, "-") || take_start(&text, "\u2013"));
    }
    take_exponent(&text, number);
    take_affixes(&text, true, &affixes, number);
    if (!affixes.minuses && !affixes.opened)
        memmove(number->plain, number->plain + 1, --number->size);
    return digits && !text.size && affixes.opened == affixes.closed && affixes.currencies <= 1 &&
           affixes.minuses + affixes.pluses + affixes.opened <= 1;
}

// The digits before and after the point of a plain number.
static bool measure_plain(Text cell, size_t *whole, size_t *decimals)
{
    size_t start = cell.size && cell.at[0] == '-';
    size_t at = start;
    while (at < cell.size && is_digit(cell.at[at]))
        at++;
    *whole = at - start;
    *decimals = 0;
    if (at + 1 < cell.size && cell.at[at] == '.')
        for (at++; at < cell.size && is_digit(cell.at[at]); at++)
            ++*decimals;
    return at == cell.size && *whole;
}

bool number_is_plain(Text cell)
{
    size_t whole = 0;
    size_t decimals = 0;
    return measure_plain(cell, &whole, &decimals);
}

NumberReading number_read(Text cell, DecimalMark mark, Number *number)
{
    Number other;
    if (mark != DECIMAL_AUTO) {
        if (read_with(cell, mark, number))
            return NUMBER_READ;
        return read_with(cell, mark == DECIMAL_POINT ? DECIMAL_COMMA : DECIMAL_POINT, &other)
                   ? NUMBER_OTHER_MARK
                   : NUMBER_INVALID;
    }
    if (!read_with(cell, DECIMAL_POINT, number))
        return read_with(cell, DECIMAL_COMMA, number) ? NUMBER_READ : NUMBER_INVALID;
    bool differs =
        read_with(cell, DECIMAL_COMMA, &other) && !text_equal(number_text(number), number_text(&other));
    return differs ? NUMBER_UNSURE : NUMBER_READ;
}

static void add_local(NumberEvidence *evidence, Text cell)
{
    Number number;
    Number other;
    bool point = read_with(cell, DECIMAL_POINT, &number);
    bool comma = read_with(cell, DECIMAL_COMMA, point ? &other : &number);
    if (!point && !comma) {
        evidence->others++;
        return;
    }
    evidence->numbers++;
    evidence->local += !number_is_plain(cell);
    evidence->lettered |= number.currency.size && number.currency.at[0] >= 'A' &&
                          number.currency.at[0] <= 'z' && !memchr(cell.at, ' ', cell.size);
    evidence->dollars |= text_is(number.currency, "$") || text_is(number.currency, "£");
    if (point != comma) {
        evidence->sure[point ? DECIMAL_POINT : DECIMAL_COMMA]++;
    } else if (!text_equal(number_text(&number), number_text(&other))) {
        bool holds_point = memchr(number.plain, '.', number.size);
        evidence->unsure[holds_point ? DECIMAL_POINT : DECIMAL_COMMA]++;
        evidence->round_thousands |= holds_point && number.plain[number.size - 1] == '0';
        if (!evidence->example[0])
            (void)snprintf(evidence->example, sizeof evidence->example, "%.*s",
                           TEXT_SHOWN(text_cut(cell, 40)));
    }
}

void number_evidence_add(NumberEvidence *evidence, Text cell)
{
    size_t whole = 0;
    size_t decimals = 0;
    if (!measure_plain(cell, &whole, &decimals) || (whole <= 3 && decimals == 3)) {
        add_local(evidence, cell);
        return;
    }
    evidence->numbers++;
    evidence->sure[DECIMAL_POINT] += decimals > 0;
    evidence->small_whole |= !decimals && whole <= 3 && !text_is(cell, "0");
    evidence->ungrouped_thousands |= !decimals && whole > 3;
}

void number_evidence_pool(NumberEvidence *pool, const NumberEvidence *evidence)
{
    pool->sure[DECIMAL_POINT] += evidence->sure[DECIMAL_POINT];
    pool->sure[DECIMAL_COMMA] += evidence->sure[DECIMAL_COMMA];
}

// A few cells against ten times as many are mistakes, to be refused one by one.
static DecimalMark clear_majority(const NumberEvidence *evidence)
{
    size_t points = evidence->sure[DECIMAL_POINT];
    size_t commas = evidence->sure[DECIMAL_COMMA];
    return points > 10 * commas ? DECIMAL_POINT : commas > 10 * points ? DECIMAL_COMMA : DECIMAL_AUTO;
}

DecimalMark decimal_mark_decide(const NumberEvidence *evidence, const NumberEvidence *pool, char delimiter)
{
    if (evidence->sure[DECIMAL_POINT] || evidence->sure[DECIMAL_COMMA])
        return clear_majority(evidence);
    if (pool->sure[DECIMAL_POINT] || pool->sure[DECIMAL_COMMA])
        return clear_majority(pool);
    // Nobody writes 12.000 for twelve beside 999 with no decimals.
    bool points_may_group =
        evidence->round_thousands && evidence->small_whole && !evidence->ungrouped_thousands;
    // Where the comma is the decimal mark, programs do not separate cells with it.
    return (delimiter == ',' || evidence->dollars) && !points_may_group ? DECIMAL_POINT : DECIMAL_AUTO;
}

bool number_refuse(NumberReading reading, Text cell, DecimalMark mark, Error *error)
{
    if (reading == NUMBER_UNSURE)
        return fail_input(
            error,
            "\"%.*s\" may have decimals or thousands, and the other values do not settle it: set "
            "input.decimal to point or comma",
            TEXT_SHOWN(cell));
    if (reading == NUMBER_OTHER_MARK)
        return fail_input(error,
                          "\"%.*s\" is not a number with a decimal %s, as the others are (input.decimal)",
                          TEXT_SHOWN(cell), mark == DECIMAL_POINT ? "point" : "comma");
    return fail_input(error, "\"%.*s\" is not a number such as 1250.40", TEXT_SHOWN(cell));
}
