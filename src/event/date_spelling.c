#include "date_spelling.h"

#include "rbnsd/encoding.h"
#include "words.h"

// English, German, French, Spanish, Italian, Dutch, Portuguese and the Nordic languages. Any start of three
// letters or more counts, if it fits one month only.
static const char *const months[12] = {
    " january januar jänner janvier enero gennaio januari janeiro ",
    " february februar février fevrier febrero febbraio februari fevereiro ",
    " march märz maerz mrz mars marzo maart mrt março marts ",
    " april avril abril aprile ",
    " may mai mayo maggio mei maio maj ",
    " june juni juin junio giugno junho ",
    " july juli juillet julio luglio julho ",
    " august août aout agosto augustus augusti ",
    " september septembre septiembre settembre setembro ",
    " october oktober octobre octubre ottobre outubro ",
    " november novembre noviembre novembro ",
    " december dezember décembre decembre diciembre dicembre dezembro desember "};

static const char fillers[] = " st nd rd th er de del of m 年 月 日 년 월 일 mon tue tues wed thu thur thurs "
                              "fri sat sun monday tuesday "
                              "wednesday thursday friday saturday sunday montag dienstag mittwoch donnerstag "
                              "freitag samstag sonntag lundi "
                              "mardi mercredi jeudi vendredi samedi dimanche ";

static int month_named(const Folded *word)
{
    int found = 0;
    for (int month = 1; word->size >= 3 && month <= 12; month++) {
        const char *at = strstr(months[month - 1], word->at);
        while (at && at[-1] != ' ')
            at = strstr(at + 1, word->at);
        if (at && found)
            return 0;
        found = at ? month : found;
    }
    return found;
}

static void skip(Text *text, size_t size)
{
    *text = (Text){text->at + size, text->size - size};
}

static void skip_space(Text *text)
{
    for (size_t size = 0; (size = space_at_start(*text));)
        skip(text, size);
}

static bool take_one_of(Text *text, const char *marks)
{
    bool found = text->size && text->at[0] && strchr(marks, text->at[0]);
    skip(text, found);
    return found;
}

static DatePart take_number(Text *text, int most_digits)
{
    DatePart part = {0};
    for (; text->size && is_digit(text->at[0]) && part.digits < most_digits; skip(text, 1), part.digits++)
        part.value = 10 * part.value + (text->at[0] - '0');
    return part;
}

static Folded take_letters(Text *text)
{
    Text word = {text->at, 0};
    for (; text->size && !space_at_start(*text); skip(text, 1), word.size++)
        if ((unsigned char)text->at[0] < 0x80 && (unsigned)((text->at[0] | 0x20) - 'a') >= 26)
            break;
    return fold(word);
}

// Z, a name, an offset, and what Java and JavaScript add in brackets. The day is taken as written.
static void skip_zone(Text *text)
{
    skip_space(text);
    Text before = *text;
    if (take_letters(text).size > 4)
        *text = before;
    skip_space(text);
    if (text->size > 1 && is_digit(text->at[1]) && take_one_of(text, "+-")) {
        (void)take_number(text, 4);
        if (take_one_of(text, ":"))
            (void)take_number(text, 2);
    }
    skip_space(text);
    if (text->size > 1 && strchr(")]", text->at[text->size - 1]) && take_one_of(text, "(["))
        skip(text, text->size);
}

static bool take_half_day(Text *text, int *hour)
{
    skip_space(text);
    Text rest = *text;
    bool afternoon = take_one_of(&rest, "pP");
    if (!afternoon && !take_one_of(&rest, "aA"))
        return true;
    (void)take_one_of(&rest, ".");
    skip_space(&rest);
    if (!take_one_of(&rest, "mM"))
        return true;
    (void)take_one_of(&rest, ".");
    *text = rest;
    bool valid = *hour <= 12;
    *hour = *hour % 12 + (afternoon ? 12 : 0);
    return valid;
}

static bool take_time(Text *text, bool compact, int64_t *time_us)
{
    DatePart hour = take_number(text, 2);
    if (!take_one_of(text, ":.h") && !compact)
        return false;
    DatePart minute = take_number(text, 2);
    DatePart second = take_one_of(text, ":.") || compact ? take_number(text, 2) : (DatePart){0};
    int64_t fraction = 0;
    if (second.digits && take_one_of(text, ".,:"))
        for (int64_t scale = 100000; text->size && is_digit(text->at[0]); scale /= 10)
            fraction += scale * take_number(text, 1).value;
    if (!hour.digits || minute.digits != 2 || !take_half_day(text, &hour.value))
        return false;
    *time_us = (int64_t)((hour.value * 60 + minute.value) * 60 + second.value) * 1000000 + fraction;
    skip_zone(text);
    return hour.value < 24 && minute.value < 60 && second.value <= 60;
}

static bool take_word_part(Text *text, DateSpelling *spelling)
{
    Folded word = take_letters(text);
    if (strcmp(word.at, "q") == 0) {
        DatePart quarter = take_number(text, 1);
        spelling->quarter = true;
        spelling->parts[spelling->count++] = (DatePart){quarter.value, 0};
        return quarter.value >= 1 && quarter.value <= 4;
    }
    if (words_hold(fillers, &word))
        return true;
    spelling->parts[spelling->count] = (DatePart){month_named(&word), 0};
    return spelling->parts[spelling->count++].value;
}

static bool take_part(Text *text, DateSpelling *spelling)
{
    if (!is_digit(text->at[0]))
        return take_word_part(text, spelling);
    // C's and Java's order has the time before the year: Tue Jan 17 14:05:00 UTC 2023.
    if (spelling->count == 2 && !spelling->parts[0].digits && text->size > 8 && text->at[2] == ':' &&
        text->at[5] == ':' && is_digit(text->at[text->size - 3]))
        return take_time(text, false, &spelling->time_us);
    DatePart part = take_number(text, 8);
    if (part.digits == 8 && spelling->count == 0) {
        *spelling =
            (DateSpelling){{{part.value / 10000, 4}, {part.value / 100 % 100, 2}, {part.value % 100, 2}}, 3};
        return true;
    }
    spelling->parts[spelling->count++] = part;
    return part.digits <= 2 || part.digits == 4;
}

bool date_spelling_parse(Text text, DateSpelling *spelling)
{
    *spelling = (DateSpelling){0};
    if (text.size > 100)
        return false;
    while (text.size && spelling->count < 3) {
        char mark = text.at[0];
        if (space_at_start(text))
            skip_space(&text);
        else if (spelling->count && take_one_of(&text, "-/.'"))
            spelling->separator = spelling->separator ? spelling->separator : mark;
        else if (!take_one_of(&text, ",") && !take_part(&text, spelling))
            return false;
    }
    if (text_starts_with(text, "日") || text_starts_with(text, "일"))
        skip(&text, 3);
    bool compact = !spelling->separator && spelling->parts[0].digits == 4;
    Text zone = text;
    if (text_is(text, "Z") || (text.size == 6 && text.at[0] == '+') || text_is(text, "."))
        skip(&zone, zone.size);
    if (!zone.size)
        return spelling->count > 0;
    (void)take_one_of(&text, "Tt:,-_");
    skip_space(&text);
    if (text_starts_with(text, "at "))
        skip(&text, 3);
    return take_time(&text, compact, &spelling->time_us) && !text.size;
}
