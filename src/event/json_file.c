// JSON Lines, and objects that span lines, in a list or not.
#include "claims_file.h"

#include "delimited.h"

bool is_json_comment(Text line)
{
    return text_starts_with(line, "#") || text_starts_with(line, "//") || text_starts_with(line, "```");
}

Syntax syntax_of(Text start)
{
    for (start = text_trim(start); is_json_comment(start);)
        start = text_trim((Text){start.at + line_size(start), start.size - line_size(start)});
    if (!text_starts_with(start, "{") && !text_starts_with(start, "["))
        return SYNTAX_TABLE;
    Text rest = text_trim((Text){start.at + 1, start.size - 1});
    if (start.at[0] == '[')
        return text_starts_with(rest, "{") || text_is(rest, "]") ? SYNTAX_JSON : SYNTAX_TABLE;
    return text_is(text_trim((Text){start.at, line_size(start)}), "{") ? SYNTAX_JSON : SYNTAX_JSON_LINES;
}

// Up to the brace that closes the first; 0 if there is none.
static size_t object_size(Text text, size_t *lines)
{
    bool quoted = false;
    for (size_t at = 0, depth = 0; at < text.size; at++) {
        char c = text.at[at];
        *lines += c == '\n';
        if (quoted && c == '\\')
            at++;
        else if (c == '"')
            quoted = !quoted;
        else if (!quoted && c == '{')
            depth++;
        else if (!quoted && c == '}' && --depth == 0)
            return at + 1;
    }
    return 0;
}

static bool skip_to_object(ClaimsFile *file, Error *error)
{
    Source *source = &file->table.source;
    for (; source_want(source, 1, error); source->used++) {
        Text text = source_text(source);
        if (!text.size)
            return !file->in_list || fail_input(error, "%s ends before its list does", file->table.name);
        char c = text.at[0];
        if (c == '{')
            return true;
        source->line += c == '\n';
        if (c == (file->in_list ? ']' : '['))
            file->in_list = !file->in_list;
        else if (!c || !strchr(", \t\r\n", c))
            return fail_input(error, "%s:%zu: expected a JSON object", file->table.name, source->line);
    }
    return false;
}

bool json_next(ClaimsFile *file, Error *error)
{
    Source *source = &file->table.source;
    Row *row = &file->table.row;
    if (file->syntax == SYNTAX_JSON_LINES)
        return line_next(source, row, error);
    if (!skip_to_object(file, error))
        return false;
    row_start(row, source->line);
    row->ended = !source_text(source).size;
    while (!row->ended) {
        size_t lines = 0;
        Text text = source_text(source);
        size_t size = object_size((Text){text.at, MIN(text.size, EVENT_MAX_BYTES)}, &lines);
        if (size) {
            row->raw = (Text){text.at, size};
            source->used += size;
            source->line += lines;
            return true;
        }
        if (source->ended || text.size > EVENT_MAX_BYTES)
            return fail_input(error, "%s:%zu: the object %s", file->table.name, row->line,
                              text.size > EVENT_MAX_BYTES ? "is over 1 MiB" : "is not closed");
        if (!source_want(source, text.size + 1, error))
            return false;
    }
    return true;
}
