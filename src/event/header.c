// Finding a table's header among its titles, and the date that they or the file's name state.
#include "claims_file.h"

#include "words.h"

enum { MOST_TITLE_ROWS = 100, MOST_COLUMNS = 2048 };

static bool is_word_character(char c)
{
    return is_digit(c) || (unsigned char)c >= 0x80 || (unsigned)((c | 0x20) - 'a') < 26;
}

static bool is_boundary(Text text, size_t at)
{
    return at == 0 || at == text.size || !is_word_character(text.at[at - 1]) ||
           !is_word_character(text.at[at]);
}

static bool has_year(Text text)
{
    for (size_t i = 0; i + 4 <= text.size; i++)
        if ((!memcmp(text.at + i, "19", 2) || !memcmp(text.at + i, "20", 2)) && is_digit(text.at[i + 2]) &&
            is_digit(text.at[i + 3]))
            return true;
    return false;
}

// The longest stretch of words that is a date with its year in full.
static Day day_within(Text given, const InputSettings *input)
{
    enum { SHORTEST = 6, LONGEST = 32 };
    char copy[160];
    Text text = {copy, MIN(given.size, sizeof copy)};
    for (size_t i = 0; i < text.size; i++)
        copy[i] = given.at[i] == '_' ? '-' : given.at[i];
    for (size_t size = LONGEST; size >= SHORTEST; size--) {
        for (size_t at = 0; at + size <= text.size; at++) {
            Text part = {text.at + at, size};
            Moment moment;
            bool after_letters = at && is_digit(text.at[at]) && !is_digit(text.at[at - 1]);
            if (!(is_boundary(text, at) || after_letters) || !is_boundary(text, at + size) ||
                !has_year(part) || (number_is_plain(part) && size > 8))
                continue;
            DateReading reading = date_read(part, (DateFormat){input->date_order, .periods = true}, &moment);
            if (reading == DATE_READ || reading == DATE_UNSURE_ORDER)
                return reading == DATE_READ ? moment.day : DAY_NONE;
        }
    }
    return DAY_NONE;
}

static void read_title(ClaimsFile *file, const Row *row)
{
    Buffer title = {0};
    for (size_t i = 0; i < row->cells.count && title.size < 200; i++)
        if (row->cells.at[i].text.size)
            buffer_format(&title, "%.*s ", TEXT_SHOWN(row->cells.at[i].text));
    Text rest = buffer_text(&title);
    file->in_thousands |= has_word(rest, " thousands 000s teur millions ");
    for (Folded word; file->stated_day == DAY_NONE && take_word(&rest, &word);)
        if (words_hold(" as valued valuation evaluated evaluation stichtag stand ", &word))
            file->stated_day = day_within(rest, &file->input);
    buffer_free(&title);
}

static void keep_header(ClaimsFile *file, const Row *row)
{
    file->header.count = 0;
    file->header_line = row->line;
    for (size_t i = 0; i < row->cells.count; i++)
        LIST_ADD(&file->header, text_copy(&file->arena, row->cells.at[i].text));
    file->header_cells = row->cells.count;
    file->width = SIZE_MAX;
    while (file->header.count && !file->header.at[file->header.count - 1].size)
        file->header.count--;
}

static bool build_layout(ClaimsFile *file, Error *error)
{
    layout_free(&file->layout);
    if (file->header.count > MOST_COLUMNS)
        return fail_input(error, "there are over %d columns, and a claim may have %d attributes",
                          MOST_COLUMNS, CLAIM_MAX_ATTRIBUTES);
    return layout_build(&file->layout, file->header.at, file->header.count,
                        (LayoutRules){&file->input, .inside = file->header.count}, error);
}

static size_t count_words(const Row *row)
{
    size_t words = 0;
    for (size_t i = 0; i < row->cells.count; i++)
        words += row->cells.at[i].text.size && !is_digit(row->cells.at[i].text.at[0]);
    return words;
}

static size_t count_known(const Layout *layout)
{
    size_t known = 0;
    for (size_t i = 0; i < layout->column_count; i++)
        known += layout->columns[i].meaning.field != FIELDS || layout->columns[i].use == USE_FIELD;
    return known;
}

static bool explain(ClaimsFile *file, Error *error)
{
    Buffer names = {0};
    for (size_t i = 0; i < file->header.count && names.size < 300; i++)
        buffer_format(&names, "%s%.*s", i ? ", " : "", TEXT_SHOWN(text_cut(file->header.at[i], 40)));
    error_set(error, error->kind, error->field, "%s (the header has: %s%s)", error->message,
              buffer_string(&names), names.size < 300 ? "" : "...");
    buffer_free(&names);
    return fail_at(error, "%s:%zu", file->table.name, file->header_line);
}

typedef struct {
    ClaimsFile *file;
    size_t best; // how many fields the likeliest header that failed has, and one more
    Error failure;
    bool last_look;
} Search;

static bool probe(TableFile *table, void *context, bool *found, Error *error)
{
    Search *search = context;
    ClaimsFile *file = search->file;
    const Row *row = &table->row;
    for (size_t tried = 0; tried < MOST_TITLE_ROWS && !*found; tried++) {
        if (!table_file_next(table, error))
            return false;
        if (row->ended)
            break;
        if (row->fault && !search->best) {
            error_set(&search->failure, ERROR_INPUT, "", "%s:%zu: %s", table->name, row->line, row->fault);
            search->best = 1;
        }
        if (!count_words(row))
            continue;
        Error failure;
        keep_header(file, row);
        *found = build_layout(file, &failure);
        size_t known = count_known(&file->layout);
        size_t score = 1 + 100 * known + MIN(count_words(row), 99);
        if (!*found && score > search->best && (search->best != 1 || known)) {
            (void)explain(file, &failure);
            search->failure = failure;
            search->best = score;
        }
        if (!*found && search->last_look)
            read_title(file, row);
        if (file->header.count > MOST_COLUMNS)
            break;
    }
    return true;
}

bool header_find(ClaimsFile *file, Error *error)
{
    Search search = {file};
    bool found = false;
    if (!table_file_choose(&file->table, &file->input, probe, &search, error))
        return false;
    search.last_look = true;
    if (!probe(&file->table, &search, &found, error))
        return false;
    const char *slash = strrchr(file->table.name, '/');
    const char *sheet = file->table.source.zipped ? file->table.book.sheets.at[file->table.sheet].name : "";
    if (file->stated_day == DAY_NONE)
        file->stated_day = day_within(text_of(sheet), &file->input);
    if (file->stated_day == DAY_NONE)
        file->stated_day = day_within(text_of(slash ? slash + 1 : file->table.name), &file->input);
    if (!found && search.best)
        *error = search.failure;
    return found || (!search.best && fail_input(error, "%s has no header and no events", file->table.name));
}

bool claims_file_retype(ClaimsFile *file, const char *type, Error *error)
{
    file->input.type = type;
    return build_layout(file, error) || explain(file, error);
}
