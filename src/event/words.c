#include "words.h"

#include <fnmatch.h>

static bool is_upper(char c)
{
    return c >= 'A' && c <= 'Z';
}

static bool is_lower(char c)
{
    return c >= 'a' && c <= 'z';
}

// The size of the punctuation or space at the start of a text; 0 at a letter or a digit.
static size_t gap_size(const char *at, size_t size)
{
    unsigned char c = (unsigned char)at[0];
    if (c < 0x80)
        return !is_upper(at[0]) && !is_lower(at[0]) && !is_digit(at[0]);
    // The blocks of Latin-1 signs, of general punctuation and of currency signs.
    return MIN(size, c == 0xc2 ? 2 : c == 0xe2 ? 3 : 0);
}

static Folded fold_keeping(Text text, char kept)
{
    Folded folded;
    folded.size = 0;
    for (size_t i = 0; i < text.size && folded.size < sizeof folded.at - 3; i++) {
        char c = text.at[i];
        size_t gap = kept && c == kept ? 0 : gap_size(text.at + i, text.size - i);
        bool accented_capital = i && text.at[i - 1] == '\xc3' && (unsigned char)c <= 0x9e;
        if (c == '#') { // "Claim #" is not "Claim"
            memcpy(folded.at + folded.size, "no", 2);
            folded.size += 2;
        } else if (gap) {
            i += gap - 1;
        } else {
            folded.at[folded.size++] = (char)(is_upper(c) || accented_capital ? c | 0x20 : c);
        }
    }
    folded.at[folded.size] = '\0';
    return folded;
}

Folded fold(Text text)
{
    return fold_keeping(text, 0);
}

bool same_name(Text a, Text b)
{
    if (text_equal(a, b))
        return true;
    Folded folded = fold(a);
    return folded.size && strcmp(folded.at, fold(b).at) == 0;
}

bool words_hold(const char *words, const Folded *word)
{
    for (const char *at = words; word->size && (at = strstr(at, word->at)); at++)
        if (at[-1] == ' ' && at[word->size] == ' ')
            return true;
    return false;
}

bool list_holds(const char *list, Text name, bool patterns)
{
    Text rest = text_of(list);
    for (Text item; text_split(&rest, ',', &item);)
        if (same_name(item, name) || (patterns && item.size && memchr(item.at, '*', item.size) &&
                                      fnmatch(fold_keeping(item, '*').at, fold(name).at, 0) == 0))
            return true;
    return false;
}

bool take_word(Text *name, Folded *word)
{
    size_t start = 0;
    for (size_t gap = 0; start < name->size && name->at[start] != '#' &&
                         (gap = gap_size(name->at + start, name->size - start));)
        start += gap;
    size_t end = start + (start < name->size);
    while (end < name->size && name->at[start] != '#' && !gap_size(name->at + end, name->size - end) &&
           !(is_upper(name->at[end]) && is_lower(name->at[end - 1])))
        end++;
    if (end == start)
        return false;
    *word = fold((Text){name->at + start, end - start});
    *name = (Text){name->at + end, name->size - end};
    return true;
}

bool has_word(Text name, const char *words)
{
    for (Folded word; take_word(&name, &word);)
        if (words_hold(words, &word))
            return true;
    return false;
}

bool is_dash(Text cell)
{
    return cell.size && cell.size <= 3 && (cell.at[0] == '-' || cell.at[0] == '\xe2') &&
           text_lists("-,--,---,\u2013,\u2014,\u2212", cell);
}

unsigned blank_mark_bit(Text cell)
{
    static const char *const marks[] = {"NA",  "N/A", "#N/A", "#NV", "<NA>", "n.a.",   "NULL",   "\\N",
                                        "NaN", "NaT", "None", "nil", ".",    "(null)", "<null>", "[null]"};
    if (!cell.size || cell.size > 6 || is_digit(cell.at[0]) || is_digit(cell.at[cell.size - 1]))
        return 0;
    for (size_t i = 0; i < COUNT_OF(marks); i++)
        if ((marks[i][0] | 0x20) == (cell.at[0] | 0x20) && strlen(marks[i]) == cell.size &&
            strncasecmp(marks[i], cell.at, cell.size) == 0)
            return 2U << i;
    return is_dash(cell);
}

bool is_formula_error(Text cell)
{
    return cell.size && cell.at[0] == '#' &&
           text_lists("#N/A,#NV,#DIV/0!,#VALUE!,#WERT!,#REF!,#BEZUG!,#NAME?,#NUM!,#NULL!,#UNCALCULATED",
                      cell);
}

bool is_total_label(Text cell)
{
    return cell.size < 80 &&
           has_word(cell,
                    " total totals subtotal subtotals grandtotal sum summe gesamt gesamtsumme gesamtergebnis "
                    "ergebnis zwischensumme insgesamt totaal totale totales totaux totalt somme suma summa "
                    "razem ");
}
