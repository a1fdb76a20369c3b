// What a file means can depend on the files beside it: a register's totals count only where there is no
// ledger. So all headers are looked at first, and then transactions are read, then loss runs, then registers.
#include "reading.h"

#include "rbnsd/log.h"

typedef struct {
    const char *path;
    ClaimsFile *file; // while it is open
    Shape shape;
    Day stated_day;
    bool open_to_doubt; // nothing but its headers says what it is
} Planned;

typedef struct {
    Planned *at;
    size_t count;
    LIST(SettingEntry) unmet; // input.column settings whose column no file has had yet
    LIST(const char *) met;   // the values of the others
    bool all_native, several_days;
} Plan;

static void close_planned(Planned *planned)
{
    if (planned->file)
        claims_file_close(planned->file);
    free(planned->file);
    planned->file = NULL;
}

static bool open_planned(const Reading *reading, Planned *planned, Error *error)
{
    if (planned->file)
        return true;
    planned->file = NEW(ClaimsFile, 1);
    return claims_file_open(planned->file, reading->settings, planned->path, error);
}

// A table's, or that of the first good document; NULL if there is none. It lasts until rows are read.
static bool first_layout(ClaimsFile *file, const Layout **layout, Error *error)
{
    enum { MOST_TRIED = 100 };
    *layout = file->syntax == SYNTAX_TABLE ? &file->layout : NULL;
    if (!*layout && !claims_file_rewind(file, error))
        return false;
    Entry entry = {0};
    for (int tried = 0; !*layout && !entry.ended && tried < MOST_TRIED; tried++) {
        if (!claims_file_next(file, &entry, error))
            return false;
        *layout = claims_file_lay_out(file, &entry) ? entry.record.layout : NULL;
    }
    return true;
}

static void note_settings_met(Plan *plan, const ClaimsFile *file)
{
    const Layout *layout = &file->layout;
    for (size_t i = 0; i < file->input.columns.count; i++) {
        SettingEntry entry = file->input.columns.at[i];
        Text name = {entry.name, strcspn(entry.name, ".")};
        bool met = !entry.value[0] || file->syntax != SYNTAX_TABLE || strcmp(entry.name, "attributes") == 0 ||
                   layout_find(layout, text_of(entry.value)) != NO_COLUMN;
        for (size_t j = 0; j < layout->bindings.count && strpbrk(entry.value, "+-"); j++)
            met |= layout->bindings.at[j].mapped && layout->bindings.at[j].field == field_named(name);
        if (met)
            LIST_ADD(&plan->met, entry.value);
        else
            LIST_ADD(&plan->unmet, entry);
    }
}

// The settings of a Kafka feed do not stand in the way of files in our own format.
static bool check_settings_met(const Reading *reading, const Plan *plan, Error *error)
{
    for (size_t i = 0; i < plan->unmet.count; i++) {
        SettingEntry entry = plan->unmet.at[i];
        bool met = false;
        for (size_t j = 0; j < plan->met.count; j++)
            met |= plan->met.at[j] == entry.value;
        if (met)
            continue;
        error_set(error, ERROR_INPUT, "", "%s: input.column.%s: %s has %s column \"%s\"", entry.place,
                  entry.name, plan->count > 1 ? "no file" : plan->at[0].path, plan->count > 1 ? "a" : "no",
                  entry.value);
        if (!plan->all_native)
            return false;
        reading_warn(reading, "%s", error->message);
    }
    return true;
}

static bool make_plan(Reading *reading, Plan *plan, Error *error)
{
    Day stated = DAY_NONE;
    size_t empty = 0;
    for (Planned *planned = plan->at; planned < plan->at + plan->count; planned++) {
        const Layout *layout = NULL;
        if (!open_planned(reading, planned, error) || !first_layout(planned->file, &layout, error))
            return false;
        const ClaimsFile *file = planned->file;
        // Among others it may be a quiet day, and gets a warning. With nothing else, an export has failed.
        empty += file->empty;
        if (empty == plan->count)
            return fail_input(error, "%s is empty%s", file->table.name,
                              empty > 1 ? ", and so are the other files" : "");
        Text constant = layout ? layout->constants[FIELD_DATE] : (Text){0};
        Moment moment;
        planned->shape = layout ? layout->shape : SHAPE_EVENTS;
        planned->stated_day = date_read(constant, (DateFormat){file->input.date_order}, &moment) == DATE_READ
                                  ? moment.day
                                  : file->stated_day;
        planned->open_to_doubt = file->syntax == SYNTAX_TABLE && !file->input.type[0];
        if (planned->shape == SHAPE_REGISTER && planned->open_to_doubt && planned->stated_day != DAY_NONE) {
            plan->several_days |= stated != DAY_NONE && stated != planned->stated_day;
            stated = planned->stated_day;
        }
        plan->all_native &= file->empty || (layout && layout->native);
        reading->interpreter.beside_register |= planned->shape == SHAPE_REGISTER;
        if (!file->empty)
            note_settings_met(plan, file);
        if (plan->count > 1 && !file->table.source.once) // there may be more files than descriptors
            close_planned(planned);
    }
    return check_settings_met(reading, plan, error);
}

// Registers of several dates are loss runs; and a loss run of one date, beside a ledger up to it, is a
// register.
static const char *better_type(const Reading *reading, const Plan *plan, const Planned *planned,
                               const Survey *survey, Day latest)
{
    const Layout *layout = &planned->file->layout;
    if (!planned->open_to_doubt)
        return NULL;
    if (layout->shape == SHAPE_REGISTER)
        return !layout_has(layout, FIELD_REPORT_DATE) || (plan->several_days && planned->stated_day >= latest)
                   ? "position"
                   : NULL;
    bool after_ledger = reading->first_payment <= DAY_LAST && latest >= reading->latest;
    return survey->one_date && after_ledger && layout_has(layout, FIELD_REPORT_DATE) ? "register" : NULL;
}

static bool date_undated_rows(Reading *reading, const Planned *planned, const Layout *layout, Day latest,
                              Error *error)
{
    FileTally *tally = &reading->tally;
    if (layout_has(layout, FIELD_DATE) || layout->constants[FIELD_DATE].size)
        return true;
    if (layout->shape == SHAPE_REGISTER) {
        tally->stamp_is_guess = planned->stated_day < latest;
        tally->stamp = tally->stamp_is_guess ? MAX(latest, reading->latest) : planned->stated_day;
        return true;
    }
    tally->stamp = planned->stated_day;
    return tally->stamp != DAY_NONE || planned->file->syntax != SYNTAX_TABLE ||
           fail_input(error,
                      "%s: date: no column, title or file name says when these totals held: set "
                      "input.column.date or input.constant.date%s",
                      planned->file->table.name,
                      planned->open_to_doubt ? ", or for a register input.column.report_date" : "");
}

static bool prepare_claims(Reading *reading, const Plan *plan, Planned *planned, Survey *survey, Error *error)
{
    ClaimsFile *file = planned->file;
    Interpreter *interpreter = &reading->interpreter;
    Day latest = DAY_NONE;
    if ((planned->shape == SHAPE_REGISTER || survey->one_date) &&
        !survey_latest_day(file, interpreter, &latest, error))
        return false;
    const char *type = better_type(reading, plan, planned, survey, latest);
    if (type && !(claims_file_retype(file, type, error) && survey_file(file, survey, interpreter, error)))
        return false;
    interpreter->after_payments = reading->first_payment <= DAY_LAST;
    interpreter->history_start = reading->first_balance;
    interpreter->has_history_start =
        reading->first_balance <= reading->first_payment && interpreter->after_payments;
    const Layout *layout = NULL;
    return first_layout(file, &layout, error) &&
           (!layout || date_undated_rows(reading, planned, layout, latest, error));
}

static bool read_file(Reading *reading, const Plan *plan, Planned *planned, Error *error)
{
    Interpreter *interpreter = &reading->interpreter;
    bool beside_register = interpreter->beside_register;
    const Layout *layout = NULL;
    Survey survey;
    reading->tally = (FileTally){.stamp = DAY_NONE};
    interpreter->oddities = (Oddities){0};
    if (!open_planned(reading, planned, error))
        return false;
    ClaimsFile *file = planned->file;
    bool ok = survey_file(file, &survey, interpreter, error) &&
              (planned->shape < SHAPE_LOSS_RUN || prepare_claims(reading, plan, planned, &survey, error));
    Error later;
    if (!first_layout(file, &layout, ok ? error : &later))
        return false;
    reading->tally.shape = layout ? layout->shape : SHAPE_EVENTS;
    interpreter->beside_register |= survey.has_reports;
    describe_file(reading, file, layout, &survey);
    ok = ok && reading_rows(reading, file, error) && !bad_rows_have_stopped(reading);
    if (ok)
        describe_oddities(reading, file);
    interpreter->beside_register = beside_register;
    close_planned(planned);
    return ok;
}

static bool read_all(Reading *reading, const char *const *paths, size_t count, Error *error)
{
    Plan plan = {NEW(Planned, count), count, .all_native = true};
    for (size_t i = 0; i < count; i++)
        plan.at[i].path = paths[i];
    reading->file_count = count;
    reading->latest = DAY_NONE;
    reading->first_payment = reading->first_balance = DAY_LAST + 1;
    bool ok = make_plan(reading, &plan, error) && bad_rows_start(reading, paths, count, error);
    for (Shape shape = SHAPE_LEDGER; shape <= SHAPE_REGISTER; shape++)
        for (size_t i = 0; ok && i < count; i++)
            if (MAX(plan.at[i].shape, SHAPE_LEDGER) == shape)
                ok = read_file(reading, &plan, &plan.at[i], error);
    progress_clear();
    ok = bad_rows_finish(reading, ok, error);

    for (size_t i = 0; i < count; i++)
        close_planned(&plan.at[i]);
    free(plan.at);
    free(plan.met.at);
    free(plan.unmet.at);
    counter_free(&reading->counter);
    buffer_free(&reading->scratch);
    interpreter_free(&reading->interpreter);
    arena_free(&reading->arena);
    return ok;
}

bool events_read(const Settings *settings, const char *const *paths, size_t count, EventSink *sink,
                 void *context, Error *error)
{
    return read_all(&(Reading){settings, sink, context}, paths, count, error);
}

bool events_read_hinting(const Settings *settings, const char *const *paths, size_t count, EventSink *sink,
                         EventHint *hint, void *context, Error *error)
{
    return read_all(&(Reading){settings, sink, context, .hint = hint}, paths, count, error);
}

bool events_inspect(const Settings *settings, const char *const *paths, size_t count, EventSink *sink,
                    void *context, Value *report, Error *error)
{
    static const char *const lists[] = {"files", "columns", "bad_rows", "warnings", "settings"};
    for (size_t i = 0; i < COUNT_OF(lists); i++)
        (void)value_add_list(report, lists[i]);
    for (size_t i = 0; i < settings->given.count; i++) {
        SettingEntry given = settings->given.at[i];
        if (text_starts_with(text_of(given.name), "input.") && strcmp(given.name, "input.bad_rows") != 0)
            value_add_format((Value *)value_get(report, "settings"), NULL, "%s = %s",
                             given.name + strlen("input."), given.value);
    }
    return read_all(&(Reading){settings, sink, context, report}, paths, count, error);
}
