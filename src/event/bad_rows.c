#include "reading.h"

#include "rbnsd/log.h"
#include "rbnsd/table.h"
#include "words.h"

#include <sys/stat.h>

enum { MOST_LISTED = 5 };

static Value *describe_row(const char *name, size_t line, const Error *error, Text row, Arena *arena)
{
    Value *map = value_new(arena, VALUE_MAP);
    value_add_format(map, "file", "%s", name);
    value_add_integer(map, "line", (int64_t)line);
    value_add_format(map, "field", "%s", error->field);
    value_add_format(map, "cause", "%s", error->message);
    if (row.at)
        value_add_text(map, "row", row);
    return map;
}

static void write_row(Reading *reading, const Value *row, void (*write)(const Value *, Buffer *))
{
    Buffer out = {0};
    write(row, &out);
    output_file_write(reading->skipped, buffer_text(&out));
    buffer_free(&out);
    arena_reset(&reading->arena);
}

// `--skip-bad-rows *.csv`, with the option taken for a switch, must not destroy the first file.
static bool may_overwrite(const char *path)
{
    static const char header[] = "file,line,field,cause,row";
    char start[sizeof header];
    struct stat status;
    if (stat(path, &status) != 0 || !S_ISREG(status.st_mode) || status.st_size == 0)
        return true;
    gzFile file = gzopen(path, "rbe");
    if (!file)
        return false;
    bool ours = gzgets(file, start, sizeof start) && strcmp(start, header) == 0;
    (void)gzclose(file);
    return ours;
}

bool bad_rows_start(Reading *reading, const char *const *paths, size_t count, Error *error)
{
    const char *path = reading->settings->input.bad_rows;
    struct stat ours;
    struct stat theirs;
    if (!path[0])
        return true;
    for (size_t i = 0; i < count && stat(path, &ours) == 0; i++)
        if (stat(paths[i], &theirs) == 0 && S_ISREG(ours.st_mode) && ours.st_dev == theirs.st_dev &&
            ours.st_ino == theirs.st_ino)
            return fail_input(error, "%s is being read, so the bad rows cannot be written to it", path);
    if (!may_overwrite(path))
        return fail_input(error,
                          "%s holds something other than bad rows, and would be overwritten: --skip-bad-rows "
                          "takes the name of a new file",
                          path);
    reading->skipped = output_file_open(path, error);
    if (reading->skipped)
        write_row(reading, describe_row("", 0, &(Error){0}, TEXT(""), &reading->arena),
                  table_write_csv_header);
    return reading->skipped;
}

bool bad_rows_have_stopped(const Reading *reading)
{
    return reading->bad_rows && !reading->skipped && !reading->report;
}

static void write_skipped(Reading *reading, const ClaimsFile *file, const ReadRow *row, const Error *error)
{
    Buffer text = {0};
    if (text_is_utf8(row->text))
        buffer_add(&text, row->text);
    else
        buffer_add_printable(&text, row->text);
    (void)buffer_string(&text);
    write_row(reading, describe_row(file->table.name, row->line, error, buffer_text(&text), &reading->arena),
              table_write_csv_row);
    buffer_free(&text);
}

// The fault may be ours, for having taken the column for that field.
static void name_column(const ClaimsFile *file, Error *error)
{
    Field field = field_named(text_of(error->field));
    const Binding *only = NULL;
    size_t count = 0;
    for (size_t i = 0; i < file->layout.bindings.count; i++) {
        count += file->layout.bindings.at[i].field == field;
        only = file->layout.bindings.at[i].field == field ? &file->layout.bindings.at[i] : only;
    }
    Text name = count == 1 ? file->layout.columns[only->column].name : (Text){0};
    if (name.size && !same_name(name, text_of(error->field)))
        error_set(error, error->kind, error->field, "%s (column \"%.*s\")", error->message, TEXT_SHOWN(name));
}

bool bad_row_take(Reading *reading, const ClaimsFile *file, const ReadRow *row, Error *error)
{
    if (error->kind != ERROR_INPUT)
        return false;
    name_column(file, error);
    size_t line = row->line;
    if (row->halts)
        return fail_at(error, "%s:%zu", file->table.name, line);
    reading->tally.bad_rows++;
    if (reading->skipped)
        write_skipped(reading, file, row, error);
    if (++reading->bad_rows > MOST_LISTED)
        return !bad_rows_have_stopped(reading);
    if (reading->report) {
        value_attach((Value *)value_get(reading->report, "bad_rows"), NULL,
                     describe_row(file->table.name, line, error, (Text){0}, reading->report->arena));
        return true;
    }
    error_locate(error, "%s:%zu", file->table.name, line);
    if (reading->bad_rows == 1)
        reading->first_bad = *error;
    if (reading->skipped) {
        log_warning("skipped %s", error->message);
    } else if (reading->bad_rows > 1) { // a lone one is the run's own error
        if (reading->bad_rows == 2)
            log_error("%s", reading->first_bad.message);
        log_error("%s", error->message);
    }
    return true;
}

bool bad_rows_finish(Reading *reading, bool ok, Error *error)
{
    static const char remedy[] = "--skip-bad-rows FILE sets bad rows aside and goes on";
    size_t count = reading->bad_rows;
    if (bad_rows_have_stopped(reading) && count == 1)
        return fail_input(error, "%s (%s)", reading->first_bad.message, remedy);
    if (bad_rows_have_stopped(reading))
        return fail_input(error, "%s%zu rows are bad, starting with %s (%s)",
                          count > MOST_LISTED ? "over " : "", MIN(count, MOST_LISTED),
                          reading->first_bad.message, remedy);
    if (!reading->skipped)
        return ok;
    if (count && ok)
        reading_warn(reading, "skipped %s bad row%s: see %s", count_grouped((int64_t)count).at,
                     count == 1 ? "" : "s", reading->settings->input.bad_rows);
    Error later;
    return output_file_close(reading->skipped, ok ? error : &later) && ok;
}
