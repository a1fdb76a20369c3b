#include "delimited.h"

#include "rbnsd/event.h"

#include <csv.h>
#include <endian.h>

static const char too_long[] = "the row is over 1 MiB";

static char declared_delimiter(Text line)
{
    if (text_starts_with(line, "\""))
        line = (Text){line.at + 1, line.size - 1};
    return line.size > 4 && strncasecmp(line.at, "sep=", 4) == 0 && line.at[4] != '"' ? line.at[4] : (char)0;
}

size_t delimiters_rank(Text start, char ranked[DELIMITERS])
{
    static const char candidates[DELIMITERS] = {'\t', ';', '|', ','};
    enum { FULL_WEIGHT = 4, LINE_WEIGHT = 8, MOST_PER_LINE = 64 };
    ranked[0] = declared_delimiter((Text){start.at, line_size(start)});
    if (ranked[0])
        return 1;
    size_t scores[DELIMITERS] = {[DELIMITERS - 1] = 1};
    size_t in_line[DELIMITERS] = {0};
    bool quoted = false;
    for (size_t at = 0; at < start.size; at++) {
        char c = start.at[at];
        char before = at ? start.at[at - 1] : '\n';
        if (c == '"' && (quoted || strchr("\t;|, \r\n\"=", before)))
            quoted = !quoted;
        if (!quoted && (c == '\n' || c == '\r'))
            memset(in_line, 0, sizeof in_line);
        const char *found = quoted ? NULL : memchr(candidates, c, DELIMITERS);
        if (!found || (c == '\t' && strchr(";|,", before))) // a tab after another delimiter is padding
            continue;
        size_t which = (size_t)(found - candidates);
        bool in_number = c == ',' && is_digit(before) && at + 1 < start.size && is_digit(start.at[at + 1]);
        if (in_line[which]++ < MOST_PER_LINE)
            scores[which] += in_number ? 1 : FULL_WEIGHT + (in_line[which] == 1 ? LINE_WEIGHT : 0);
    }
    for (size_t count = 0;; count++) {
        size_t best = 0;
        for (size_t i = 1; i < DELIMITERS; i++)
            best = scores[i] > scores[best] ? i : best;
        if (scores[best] == 0)
            return count;
        ranked[count] = candidates[best];
        scores[best] = 0;
    }
}

// Takes off padding, and what makes a spreadsheet keep a cell as text: ="007" and '007.
static Text tidy(Text cell)
{
    cell = text_trim_unicode(cell);
    if (cell.size >= 3 && text_starts_with(cell, "=\"") && text_ends_with(cell, "\""))
        return (Text){cell.at + 2, cell.size - 3};
    if (cell.size >= 2 && cell.at[0] == '\'' && cell.at[cell.size - 1] != '\'' &&
        strchr("0123456789=+-@", cell.at[1]))
        return (Text){cell.at + 1, cell.size - 1};
    return cell;
}

static inline void set_cell(Cell *cell, Text text)
{
    *cell = (Cell){text};
    if (text.size && !(((signed char)text.at[0] > '=' || is_digit(text.at[0])) &&
                       (signed char)text.at[text.size - 1] > ' '))
        cell->text = tidy(text);
}

static void add_cell(Row *row, Text text)
{
    if (row->cells.count >= ROW_MAX_CELLS) {
        row->fault = "the row has over 16,384 cells";
        return;
    }
    LIST_RESERVE(&row->cells, row->cells.count + 1);
    set_cell(&row->cells.at[row->cells.count++], text);
}

// Lines are searched eight bytes at a time, with the first in the lowest bits of a word.
static const uint64_t low_bits = UINT64_MAX / 0xff;
static const uint64_t high_bits = UINT64_MAX / 0xff * 0x80;

static inline uint64_t word_at(const char *bytes)
{
    uint64_t word = 0;
    memcpy(&word, bytes, sizeof word);
    return le64toh(word);
}

// A bit for each of eight bytes, set where it is the delimiter.
static inline uint64_t find_in_word(const char *bytes, char delimiter)
{
    uint64_t word = word_at(bytes) ^ (low_bits * (unsigned char)delimiter);
    uint64_t zeros = ~(((word & ~high_bits) + ~high_bits) | word) & high_bits;
    return (zeros >> 7) * UINT64_C(0x0102040810204080) >> 56;
}

// The same for up to 64 bytes.
static inline uint64_t find_delimiters(Text text, char delimiter)
{
    uint64_t found = 0;
    if (text.size < 8) {
        for (size_t at = 0; at < text.size; at++)
            found |= (uint64_t)(text.at[at] == delimiter) << at;
        return found;
    }
    for (size_t at = 0; at + 8 < text.size; at += 8)
        found |= find_in_word(text.at + at, delimiter) << at;
    return found | find_in_word(text.at + text.size - 8, delimiter) << (text.size - 8);
}

// Most lines have no quotes, and need no copy.
static void split_plain(Text line, char delimiter, Row *row)
{
    enum { STRIDE = 64 };
    const char *start = line.at;
    size_t count = 0;
    for (size_t from = 0; from < line.size && count < ROW_MAX_CELLS; from += STRIDE) {
        Cell *cells = LIST_RESERVE(&row->cells, count + STRIDE + 1);
        uint64_t found = find_delimiters((Text){line.at + from, MIN(STRIDE, line.size - from)}, delimiter);
        for (; found; found &= found - 1) {
            const char *end = line.at + from + __builtin_ctzll(found);
            set_cell(&cells[count++], (Text){start, (size_t)(end - start)});
            start = end + 1;
        }
    }
    row->cells.count = count;
    add_cell(row, (Text){start, (size_t)(line.at + line.size - start)});
}

typedef struct {
    Row *row;
    Arena *arena;
    bool complete;
} Quoted;

static void take_cell(void *bytes, size_t size, void *context)
{
    Quoted *quoted = context;
    add_cell(quoted->row, text_copy(quoted->arena, (Text){bytes, size}));
}

static void take_end(__attribute__((unused)) int mark, void *context)
{
    ((Quoted *)context)->complete = true;
}

// Feeds libcsv up to `most_lines` lines. Returns the size of the row, or 0 if its quotes do not work out.
static size_t split_quoted(Text text, char delimiter, size_t most_lines, Quoted *quoted, size_t *lines)
{
    struct csv_parser parser;
    if (csv_init(&parser, most_lines > 1 ? CSV_STRICT : 0) != 0)
        return 0;
    csv_set_delim(&parser, (unsigned char)delimiter);
    csv_set_blk_size(&parser, 1 << 10);
    quoted->row->cells.count = 0;
    size_t end = 0;
    bool ok = true;
    *lines = 0;
    for (size_t at = 0; ok && !quoted->complete && at < text.size && *lines < most_lines; ++*lines) {
        end = at + line_size((Text){text.at + at, text.size - at});
        ok = end <= EVENT_MAX_BYTES &&
             csv_parse(&parser, text.at + at, end - at, take_cell, take_end, quoted) == end - at &&
             csv_parse(&parser, "\n", 1, take_cell, take_end, quoted) == 1;
        at = end + line_end_size(text, end);
    }
    csv_free(&parser);
    return quoted->complete ? end : 0;
}

// Whether all bytes are from 1 to 127. A short text is left in doubt.
static bool is_plain_ascii(Text text)
{
    if (text.size < 8)
        return false;
    uint64_t word = word_at(text.at + text.size - 8);
    uint64_t seen = word | (word - low_bits);
    for (size_t at = 0; at + 8 < text.size; at += 8) {
        word = word_at(text.at + at);
        seen |= word | (word - low_bits);
    }
    return !(seen & high_bits);
}

static void check_bytes(Row *row)
{
    if (is_plain_ascii(row->raw))
        return;
    if (memchr(row->raw.at, 0, row->raw.size))
        row->fault = "the row holds a zero byte: the file is not text, or needs input.encoding";
    else if (!text_is_utf8(row->raw))
        row->fault =
            "the row does not fit the file's encoding: set input.encoding, for example to windows-1252";
}

static void take_raw(Source *source, size_t size, size_t lines, Row *row)
{
    Text text = source_text(source);
    row->raw = (Text){text.at, size};
    row->unfinished = size == text.size;
    source->used += size + line_end_size(text, size);
    source->line += lines;
    check_bytes(row);
}

// Brings the next line into the window and measures it. A line over the limit is dropped.
static bool find_line(Source *source, Row *row, size_t *size, Error *error)
{
    row_start(row, source->line);
    for (;;) {
        Text text = source_text(source);
        *size = line_size(text);
        if (*size > EVENT_MAX_BYTES) {
            row->fault = too_long;
            return source_skip_line(source, error);
        }
        if (*size + 1 < text.size || source->ended) {
            row->ended = !text.size || text_is(text, "\x1a"); // DOS marks the end of a file
            return true;
        }
        if (!source_want(source, text.size + 1, error))
            return false;
    }
}

bool line_next(Source *source, Row *row, Error *error)
{
    size_t size = 0;
    if (!find_line(source, row, &size, error))
        return false;
    if (!row->fault && !row->ended)
        take_raw(source, size, 1, row);
    return true;
}

bool delimited_next(Source *source, char delimiter, Arena *arena, Row *row, Error *error)
{
    enum { MOST_LINES = 1000 }; // of one row: it bounds the work that each stray quote can cause
    size_t size = 0;
    size_t lines = 1;
    if (!find_line(source, row, &size, error))
        return false;
    if (row->fault || row->ended)
        return true;
    Text line = {source_text(source).at, size};
    if (row->line == 1 && declared_delimiter(line)) {
        row->cells.count = 0;
    } else if (!memchr(line.at, '"', size)) {
        split_plain(line, delimiter, row);
    } else {
        // Within a line a stray quote is just a character, as in 5" pipe. Across lines it would swallow rows.
        arena_reset(arena);
        Quoted quoted = {row, arena};
        size_t whole = split_quoted(line, delimiter, 1, &quoted, &lines);
        if (!whole && source_text(source).size < EVENT_MAX_BYTES + 2 &&
            !source_want(source, 2 * (size_t)EVENT_MAX_BYTES, error))
            return false;
        whole = whole ? whole : split_quoted(source_text(source), delimiter, MOST_LINES, &quoted, &lines);
        if (!whole)
            row->fault = "a quote is not closed properly within 1,000 lines and 1 MiB";
        size = whole ? whole : size;
        lines = whole ? lines : 1;
    }
    take_raw(source, size, lines, row);
    if (row->fault)
        row->cells.count = 0;
    return true;
}
