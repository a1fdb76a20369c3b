#include "table_file.h"

#include "delimited.h"

#include <unistd.h>

bool table_file_open(TableFile *file, const char *path, const InputSettings *input, Error *error)
{
    *file = (TableFile){.sheet_wanted = input->sheet};
    const char *mark = strcasestr(path, ".xlsx#");
    if (mark && access(path, F_OK) != 0) {
        file->sheet_wanted = mark + strlen(".xlsx#");
        path = arena_copy(&file->arena, path, (size_t)(file->sheet_wanted - 1 - path));
    }
    if (!source_open(&file->source, path, input->encoding, error))
        return false;
    file->name = file->source.path;
    return !file->source.zipped ||
           workbook_open(&file->book, file->source.descriptor, file->source.size, error) ||
           fail_at(error, "%s", file->name);
}

bool table_file_rewind(TableFile *file, Error *error)
{
    if (!file->source.zipped)
        return source_rewind(&file->source, error);
    return worksheet_start(&file->book, file->sheet, error) || fail_at(error, "%s", file->name);
}

bool table_file_next(TableFile *file, Error *error)
{
    if (!file->source.zipped)
        return delimited_next(&file->source, file->delimiter, &file->row_arena, &file->row, error);
    return worksheet_next(&file->book, &file->row, error) || fail_at(error, "%s", file->name);
}

static bool choose_delimiter(TableFile *file, const InputSettings *input, TableProbe *probe, void *context,
                             Error *error)
{
    enum { SAMPLE_BYTES = 1 << 16 };
    if (!source_rewind(&file->source, error) || !source_want(&file->source, SAMPLE_BYTES, error))
        return false;
    char ranked[DELIMITERS] = {input_delimiter(input)};
    size_t count =
        ranked[0] ? 1 : delimiters_rank(text_cut(source_text(&file->source), SAMPLE_BYTES), ranked);
    bool found = false;
    for (size_t i = 0; i < count && !found; i++) {
        file->delimiter = ranked[i];
        if (!table_file_rewind(file, error) || !probe(file, context, &found, error))
            return false;
    }
    file->delimiter = found ? file->delimiter : ranked[0];
    return true;
}

static bool choose_sheet(TableFile *file, TableProbe *probe, void *context, Error *error)
{
    const char *wanted = file->sheet_wanted;
    const char *names = "";
    size_t chosen = SIZE_MAX;
    size_t tables = 0;
    for (size_t i = 0; i < file->book.sheets.count; i++) {
        Worksheet sheet = file->book.sheets.at[i];
        if (i < 20)
            names = arena_format(&file->arena, "%s%s%s", names, i ? ", " : "", sheet.name);
        if (!sheet.part || (wanted[0] ? strcasecmp(wanted, sheet.name) != 0 : sheet.hidden) || tables > 1)
            continue;
        bool found = false;
        file->sheet = i;
        if (!table_file_rewind(file, error) || !probe(file, context, &found, error))
            return false;
        chosen = found || chosen == SIZE_MAX ? i : chosen;
        tables += found;
    }
    if (chosen == SIZE_MAX)
        return fail_input(error, "%s has no sheet %s; it has: %s", file->name, wanted[0] ? wanted : "on show",
                          names);
    if (tables > 1)
        return fail_input(error,
                          "%s has tables on several sheets (%s): name each as %s#SHEET, or set input.sheet",
                          file->name, names, file->name);
    file->sheet = chosen;
    if (file->book.sheets.count > 1)
        file->name = arena_format(&file->arena, "%s#%s", file->name, file->book.sheets.at[chosen].name);
    return true;
}

bool table_file_choose(TableFile *file, const InputSettings *input, TableProbe *probe, void *context,
                       Error *error)
{
    return (file->source.zipped ? choose_sheet(file, probe, context, error)
                                : choose_delimiter(file, input, probe, context, error)) &&
           table_file_rewind(file, error);
}

void table_file_close(TableFile *file)
{
    workbook_close(&file->book);
    source_close(&file->source);
    free(file->row.cells.at);
    arena_free(&file->arena);
    arena_free(&file->row_arena);
    *file = (TableFile){0};
}
