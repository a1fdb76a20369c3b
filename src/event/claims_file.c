#include "claims_file.h"

#include "rbnsd/codec.h"
#include "words.h"

bool claims_file_open(ClaimsFile *file, const Settings *settings, const char *path, Error *error)
{
    enum { SAMPLE_BYTES = 4096 };
    *file = (ClaimsFile){.stated_day = DAY_NONE, .last_line = SIZE_MAX};
    file->input = input_for_file(settings, path, &file->arena);
    file->documents.input = &file->input;
    Source *source = &file->table.source;
    if (!table_file_open(&file->table, path, &file->input, error))
        return false;
    if (!source->zipped) {
        if (!source_want(source, SAMPLE_BYTES, error))
            return false;
        file->empty = source->ended && !text_trim(source_text(source)).size;
        file->syntax = file->empty ? SYNTAX_JSON_LINES : syntax_of(source_text(source));
    }
    return file->syntax != SYNTAX_TABLE || header_find(file, error);
}

bool claims_file_rewind(ClaimsFile *file, Error *error)
{
    file->in_list = file->ragged = false;
    file->total_rows = file->note_rows = 0;
    if (!table_file_rewind(&file->table, error))
        return false;
    for (const Row *row = &file->table.row; file->syntax == SYNTAX_TABLE;) {
        if (!table_file_next(&file->table, error))
            return false;
        if (row->ended || row->line >= file->header_line)
            break;
    }
    return true;
}

typedef enum { ROW_IS_REGULAR, ROW_IS_ODD, ROW_IS_EMPTY, ROW_IS_TOTAL, ROW_IS_NOTE } RowRole;

static bool has_digit(Text text)
{
    for (size_t i = 0; i < text.size; i++)
        if (is_digit(text.at[i]))
            return true;
    return false;
}

// "Total" or "C-17 Total", but not the id SUM-17.
static bool is_label(Text cell)
{
    return cell.size && (!has_digit(cell) || memchr(cell.at, ' ', cell.size)) && is_total_label(cell);
}

// A line in another delimiter is a row gone wrong, not a remark.
static bool is_remark(Text cell)
{
    size_t delimiters = 0;
    for (size_t i = 0; i < cell.size; i++)
        delimiters += strchr(",;\t|", cell.at[i]) != NULL;
    return delimiters < 2 && memchr(cell.at, ' ', cell.size) &&
           (!is_digit(cell.at[0]) || has_word(cell, " rows records row zeilen "));
}

static bool is_rule(Text cell)
{
    for (size_t i = 0; i < cell.size; i++)
        if (!strchr("-=_+:*` ", cell.at[i]))
            return false;
    return true;
}

static RowRole role_of_odd_row(const ClaimsFile *file, const Row *row, Text claim, bool dated)
{
    const Layout *layout = &file->layout;
    size_t filled = 0;
    size_t amounts = 0;
    bool labelled = false;
    Text first = {0};
    for (size_t i = 0; i < row->cells.count; i++) {
        Text cell = row->cells.at[i].text;
        const Column *column = i < layout->column_count ? &layout->columns[i] : NULL;
        Number number;
        if (is_blank_mark(cell) || is_rule(cell))
            continue;
        first = filled++ ? first : cell;
        bool is_field = column && column->use == USE_FIELD;
        amounts += i > 0 && (!is_field || column->meaning.field >= FIELD_AMOUNT) &&
                   i != layout->column_of[FIELD_CLAIM_ID] &&
                   number_read(cell, DECIMAL_AUTO, &number) != NUMBER_INVALID;
        labelled |= !dated && (is_field || !claim.size) && is_label(cell);
    }
    if (!filled)
        return ROW_IS_EMPTY;
    bool is_event = dated && row_cell(row, layout->column_of[FIELD_TYPE]).text.size;
    if (labelled || (is_label(claim) && !is_event) ||
        (!dated && amounts == filled && row->line > file->last_line))
        return ROW_IS_TOTAL;
    bool gives_units =
        row->line == file->header_line + 1 && !claim.size && !dated && !has_digit(row->raw) && !amounts;
    bool repeats_header =
        claim.size && same_name(claim, layout->columns[layout->column_of[FIELD_CLAIM_ID]].name);
    if (gives_units || repeats_header || text_starts_with(first, "# ") || (filled == 1 && is_remark(first)) ||
        (filled <= 2 && (text_ends_with(first, ":") ||
                         (!amounts && !dated && row->line > file->last_line && is_remark(first)))))
        return ROW_IS_NOTE;
    return ROW_IS_ODD;
}

static RowRole role_of(const ClaimsFile *file, const Row *row)
{
    const Layout *layout = &file->layout;
    Text claim = row_cell(row, layout->column_of[FIELD_CLAIM_ID]).text;
    Field date = layout_has(layout, FIELD_DATE) ? FIELD_DATE : FIELD_REPORT_DATE;
    bool dated = has_digit(row_cell(row, layout->column_of[date]).text);
    bool plain_id = has_digit(claim) && !memchr(claim.at, ' ', claim.size);
    if (plain_id && (dated || !layout_has(layout, date)) && !text_starts_with(row->cells.at[0].text, "# "))
        return ROW_IS_REGULAR;
    RowRole role = role_of_odd_row(file, row, claim, dated);
    return role == ROW_IS_ODD && claim.size && dated ? ROW_IS_REGULAR : role;
}

// A comma without quotes shifts the cells after it, and a copy cut short leaves an amount's first digits.
static bool check_width(ClaimsFile *file, const Row *row, Error *error)
{
    size_t cells = row->cells.count;
    size_t columns = file->layout.column_count;
    bool overflows = cells > file->width;
    for (size_t i = columns; i < cells; i++)
        overflows |= i >= file->header_cells && row->cells.at[i].text.size;
    if (file->table.delimiter && (overflows || (cells < columns && row->unfinished && !file->ragged)))
        return fail_input(error, "the row has %zu cells, and the header %zu", cells, file->header_cells);
    file->ragged |= cells < columns;
    return true;
}

static bool next_row(ClaimsFile *file, Entry *entry, Error *error)
{
    Row *row = &file->table.row;
    RowRole role = ROW_IS_EMPTY;
    while (role >= ROW_IS_EMPTY) {
        if (!table_file_next(&file->table, error))
            return false;
        entry->ended = row->ended;
        if (row->ended || row->fault)
            return true;
        role = role_of(file, row);
        file->total_rows += role == ROW_IS_TOTAL;
        file->note_rows += role == ROW_IS_NOTE;
    }
    entry->regular = role == ROW_IS_REGULAR;
    entry->cells = row->cells.count;
    entry->bad = !check_width(file, row, error);
    while (row->cells.count < file->layout.column_count)
        LIST_ADD(&row->cells, (Cell){TEXT("")});
    entry->record = (Record){&file->layout, row->cells.at, .stamp = {DAY_NONE}};
    return true;
}

static bool next_document(ClaimsFile *file, Entry *entry, Error *error)
{
    const Row *row = &file->table.row;
    Text text = {0};
    while (!text.size) {
        if (!json_next(file, error))
            return false;
        entry->ended = row->ended;
        if (row->ended || row->fault)
            return true;
        text = text_trim_unicode(row->raw);
        // Kafka's tools print a tombstone as null.
        text.size = text_is(text, "null") || is_json_comment(text) ? 0 : text.size;
    }
    entry->document = json_decode(text, &file->row_arena, error);
    entry->bad = !entry->document;
    return true;
}

bool claims_file_next(ClaimsFile *file, Entry *entry, Error *error)
{
    *entry = (Entry){0};
    arena_reset(&file->row_arena);
    if (!(file->syntax == SYNTAX_TABLE ? next_row(file, entry, error) : next_document(file, entry, error)))
        return false;
    if (file->table.row.fault)
        entry->bad = !fail_input(error, "%s", file->table.row.fault);
    return true;
}

bool claims_file_lay_out(ClaimsFile *file, Entry *entry)
{
    Change change;
    Error ignored;
    if (entry->bad || !entry->document)
        return !entry->bad && entry->regular;
    return change_unwrap(entry->document, &change, &ignored) && change.row &&
           document_record(&file->documents, &change, change.row, &file->row_arena, &entry->record, &ignored);
}

void claims_file_close(ClaimsFile *file)
{
    table_file_close(&file->table);
    layout_free(&file->layout);
    document_reader_free(&file->documents);
    free(file->header.at);
    arena_free(&file->arena);
    arena_free(&file->row_arena);
    *file = (ClaimsFile){0};
}
