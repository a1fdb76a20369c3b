// What the reader took for what: a line in the log, or tables and settings for `rbnsd inspect`.
#include "reading.h"

#include "rbnsd/log.h"
#include "words.h"

#include <stdarg.h>
#include <stdio.h>

static const char *const shape_names[] = {"events", "ledger", "loss run", "register"};

static Value *report_list(const Reading *reading, const char *name)
{
    return (Value *)value_get(reading->report, name);
}

void reading_warn(const Reading *reading, const char *format, ...)
{
    char message[1024];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    if (reading->report)
        value_add_format(report_list(reading, "warnings"), NULL, "%s", message);
    else
        log_warning("%s", message);
}

// As input.column names it: paid, or paid.expense.
static const char *binding_name(const Layout *layout, Binding binding, Arena *arena)
{
    Text category = layout->accounts[binding.account];
    return arena_format(arena, "%s%s%.*s", field_name(binding.field), category.size ? "." : "",
                        TEXT_SHOWN(category));
}

static const char *order_name(DateOrder order)
{
    static const char *const names[DATE_ORDERS] = {"", "dmy", "mdy", "ymd"};
    return names[order];
}

static const char *format_name(const Reading *reading, const Survey *survey, Field field)
{
    static const char *const orders[DATE_ORDERS] = {"spelled out", "day first", "month first", "year first"};
    const DateEvidence *dates = &survey->dates[field];
    if (field_is_money(field))
        return !survey->numbers[field].local && reading->interpreter.marks[field] != DECIMAL_COMMA ? "plain"
               : reading->interpreter.marks[field] == DECIMAL_COMMA ? "decimal comma"
                                                                    : "decimal point";
    if (!dates->dates)
        return "";
    return dates->iso == dates->dates ? "ISO 8601"
           : dates->serials           ? "serial numbers"
           : dates->periods           ? "period ends"
           : dates->unsure_order && !reading->interpreter.dates[field].order
               ? "in doubt"
               : orders[dates->numeric ? reading->interpreter.dates[field].order : ORDER_AUTO];
}

static void list_columns(const Layout *layout, ColumnUse use, bool (*chosen)(Text name), Buffer *names)
{
    names->size = 0;
    for (size_t i = 0; i < layout->column_count && names->size < 500; i++)
        if (layout->columns[i].use == use && (!chosen || chosen(layout->columns[i].name)))
            buffer_format(names, "%s%.*s", names->size ? ", " : "", TEXT_SHOWN(layout->columns[i].name));
}

static void log_mapping(Reading *reading, const ClaimsFile *file, const Layout *layout, const Survey *survey)
{
    Buffer line = {0};
    for (size_t i = layout->bindings.count; i-- > 0;) {
        Binding binding = layout->bindings.at[i];
        Text name = layout->columns[binding.column].name;
        const char *format = format_name(reading, survey, binding.field);
        bool local = format[0] && !text_lists("plain,ISO 8601,spelled out", text_of(format));
        if (local || (!binding.mapped && !same_name(name, text_of(field_name(binding.field)))))
            buffer_format(&line, "%s\"%.*s\" is %s%s%s%s", line.size ? ", " : ": ", TEXT_SHOWN(name),
                          binding_name(layout, binding, &reading->arena), local ? " (" : "",
                          local ? format : "", local ? ")" : "");
    }
    Day stamp = reading->tally.stamp;
    if (line.size || (layout->shape != SHAPE_EVENTS && !file->input.type[0]) || stamp != DAY_NONE)
        log_info("%s is read as %s%s%s%s%s", file->table.name, layout->shape == SHAPE_EVENTS ? "" : "a ",
                 shape_names[layout->shape], stamp == DAY_NONE ? "" : " at ",
                 stamp == DAY_NONE ? "" : day_text(stamp).at, buffer_string(&line));
    buffer_free(&line);
}

static void warn_of_columns(const Reading *reading, const ClaimsFile *file, const Layout *layout)
{
    const char *name = file->table.name;
    Buffer names = {0};
    list_columns(layout, USE_OUTCOME, NULL, &names);
    if (names.size)
        reading_warn(reading,
                     "%s: left out, as they may tell what happened after the report: %s (input.column can "
                     "map one, and input.attributes keep one)",
                     name, buffer_string(&names));
    list_columns(layout, USE_ATTRIBUTE, names_money, &names);
    if (names.size && !layout->native)
        reading_warn(reading, "%s: read as attributes, not as money: %s (input.column can map them)", name,
                     buffer_string(&names));
    list_columns(layout, USE_ATTRIBUTE, is_outcome_field, &names);
    if (names.size && layout->native && !file->input.attributes[0])
        reading_warn(
            reading,
            "%s: if these attributes were not known on their row's date, put them in input.ignore: %s", name,
            buffer_string(&names));
    if (strcmp(file->input.type, "report") == 0 && layout->shape == SHAPE_EVENTS &&
        (layout_has(layout, FIELD_CLOSE_DATE) || layout_has(layout, FIELD_PAID)))
        reading_warn(reading,
                     "%s: a report has no close date and no totals; input.type = register would read them",
                     name);
    list_columns(layout, USE_ATTRIBUTE, names_person, &names);
    if (names.size && !file->input.attributes[0] && (reading->report || !layout->native))
        reading_warn(reading,
                     "%s: these may name people, and input.ignore would keep them out of the store: %s", name,
                     buffer_string(&names));
    if (layout->shape >= SHAPE_LOSS_RUN && !layout->rules.document && !layout_has(layout, FIELD_STATUS) &&
        !layout_has(layout, FIELD_CLOSE_DATE))
        reading_warn(reading, "%s has no status and no close date, so it closes no claim", name);
    if (file->in_thousands)
        reading_warn(reading,
                     "%s: its title speaks of thousands or millions, but amounts are read as they stand",
                     name);
    buffer_free(&names);
}

static void report_columns(Reading *reading, const ClaimsFile *file, const Layout *layout,
                           const Survey *survey)
{
    static const char *const uses[] = {[USE_NONE] = "not used",
                                       [USE_FIELD] = "",
                                       [USE_ATTRIBUTE] = "attribute",
                                       [USE_IGNORED] = "ignored",
                                       [USE_OUTCOME] = "left out: an outcome",
                                       [USE_VARYING] = "left out: varies within a claim"};
    for (size_t i = 0; i < layout->rules.inside; i++) {
        const Column *column = &layout->columns[i];
        const char *use = uses[column->use];
        const char *format = column->mark == DECIMAL_COMMA ? "decimal comma"
                             : column->numeric             ? "numbers"
                                                           : "";
        for (size_t j = 0; j < layout->bindings.count; j++) {
            Binding binding = layout->bindings.at[j];
            if (binding.column == i) {
                use = arena_format(&reading->arena, "%s%s%s", use, use[0] ? ", " : "",
                                   binding_name(layout, binding, &reading->arena));
                format = format_name(reading, survey, binding.field);
            }
        }
        Value *row = value_add_map(report_list(reading, "columns"), NULL);
        value_add_format(row, "file", "%s", file->table.name);
        value_add_format(row, "column", "%.*s", TEXT_SHOWN(column->name));
        value_add_format(row, "read_as", "%s", use);
        value_add_format(row, "format", "%s", format);
    }
}

typedef struct {
    Value *lines;
    const char *prefix;
} Section;

static void add_setting(Section section, const char *name, const char *value)
{
    const char *line = arena_format(section.lines->arena, "%s%s = %s", section.prefix, name, value);
    VALUE_EACH (earlier, section.prefix[0] ? NULL : section.lines)
        if (text_is(earlier->text, line))
            return;
    if (value[0])
        value_add_string(section.lines, NULL, line);
}

static void add_column_settings(Section section, const Layout *layout, Field field, Arena *arena)
{
    Buffer sum = {0};
    for (size_t i = 0; i < layout->bindings.count; i++) {
        Binding binding = layout->bindings.at[i];
        if (binding.field != field)
            continue;
        Text name = layout->columns[binding.column].name;
        buffer_add(&sum, text_of(!sum.size ? "" : binding.subtracts ? " - " : " + "));
        for (size_t at = 0; at < name.size; at++) // names match in any spacing, and a setting is one line
            buffer_add_byte(&sum, (unsigned char)name.at[at] < ' ' || name.at[at] == ';' ? ' ' : name.at[at]);
        const Binding *next = i + 1 < layout->bindings.count ? &layout->bindings.at[i + 1] : NULL;
        if (next && next->field == binding.field && next->account == binding.account)
            continue;
        if (!layout->native || !text_is(buffer_text(&sum), field_name(binding.field)))
            add_setting(section, arena_format(arena, "column.%s", binding_name(layout, binding, arena)),
                        buffer_string(&sum));
        sum.size = 0;
    }
    buffer_free(&sum);
}

// What was worked out, so that a file with too few rows to tell is read in the same way.
static void report_settings(Reading *reading, const ClaimsFile *file, const Layout *layout,
                            const Survey *survey)
{
    static const char *const types[] = {"", "payment", "position", "register"};
    Arena *arena = &reading->arena;
    Section section = {report_list(reading, "settings"), ""};
    if (reading->file_count > 1) {
        const char *slash = strrchr(file->table.name, '/');
        section.prefix = arena_format(arena, "file.%zu.", value_count(report_list(reading, "files")));
        add_setting(section, "match", file->table.source.once ? "-" : slash ? slash + 1 : file->table.name);
    }
    add_setting(section, "type", layout->shape == SHAPE_EVENTS ? file->input.type : types[layout->shape]);
    for (Field field = 0; field < FIELDS; field++)
        add_column_settings(section, layout, field, arena);
    DateOrder order = ORDER_AUTO;
    bool mixed = false;
    const char *decimal = "";
    for (Field field = FIELD_DATE; field < FIELDS; field++) {
        DateOrder own = survey->dates[field].numeric ? reading->interpreter.dates[field].order : ORDER_AUTO;
        mixed |= order && own && own != order;
        order = own ? own : order;
        if (survey->numbers[field].local && reading->interpreter.marks[field])
            decimal = reading->interpreter.marks[field] == DECIMAL_COMMA ? "comma" : "point";
    }
    add_setting(section, "date_order", mixed ? "" : order_name(order));
    add_setting(section, "decimal", decimal);
    add_setting(section, "encoding",
                file->table.source.decoder.guessed ? file->table.source.decoder.name : "");
    Buffer names = {0};
    list_columns(layout, USE_ATTRIBUTE, names_person, &names);
    if (names.size && !file->input.attributes[0])
        add_setting(section, "ignore",
                    arena_format(arena, "%s%s%s", file->input.ignore, file->input.ignore[0] ? ", " : "",
                                 buffer_string(&names)));
    buffer_free(&names);
}

static const char *syntax_name(const ClaimsFile *file)
{
    if (file->syntax != SYNTAX_TABLE)
        return file->syntax == SYNTAX_JSON ? "JSON" : "JSON Lines";
    switch (file->table.delimiter) {
    case 0:
        return "workbook";
    case ',':
        return "commas";
    case ';':
        return "semicolons";
    case '\t':
        return "tabs";
    default:
        return file->table.delimiter == '|' ? "bars" : "delimited";
    }
}

void describe_file(Reading *reading, const ClaimsFile *file, const Layout *layout, const Survey *survey)
{
    const Decoder *decoder = &file->table.source.decoder;
    if (reading->report) {
        Value *row = value_add_map(report_list(reading, "files"), NULL);
        value_add_format(row, "file", "%s", file->table.name);
        value_add_string(row, "shape", shape_names[reading->tally.shape]);
        value_add_format(row, "format", "%s%s", syntax_name(file),
                         file->table.source.gzipped ? ", gzipped" : "");
        value_add_format(row, "encoding", "%s", decoder->name ? decoder->name : "UTF-8");
    }
    if (decoder->guessed)
        reading_warn(reading,
                     "%s is not UTF-8, and is read as %s; if its letters look wrong, set input.encoding",
                     file->table.name, decoder->name);
    if (layout && reading->report) {
        report_columns(reading, file, layout, survey);
        report_settings(reading, file, layout, survey);
    } else if (layout) {
        log_mapping(reading, file, layout, survey);
    }
    if (layout)
        warn_of_columns(reading, file, layout);
    arena_reset(&reading->arena);
}
