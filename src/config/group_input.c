#include "setting.h"

#include "rbnsd/encoding.h"

#include <assert.h>
#include <fnmatch.h>

#define EVENT_WORDS "report, update, reopen, payment, recovery, estimate, position, close, void, redact"

static const Setting table[] = {
    {"input.type", SETTING_TEXT, FIELD(input.type), "",
     "The type of every row: a type of event (position for loss runs), or register for one row per claim. "
     "Unset: a column gives it, or the headers show it."},
    {"input.column.*", SETTING_FAMILY, FIELD(input.columns),
     "column.claim_id = Policy + Claim Number\ncolumn.paid.expense = ALAE Paid\n"
     "column.attributes.region = after.address.state",
     "The column or dotted path that holds a field, one category of a money field, or an attribute. A plus "
     "joins ids and adds money. Empty: no column. Common headers need no setting."},
    {"input.constant.*", SETTING_FAMILY, FIELD(input.constants),
     "constant.date = 2024-06-30\nconstant.attributes.line = motor",
     "The value of a field or an attribute that has no column."},
    {"input.word.*", SETTING_FAMILY, FIELD(input.words), "word.payment = PMT, CHQ\nword.closed = F, Denied",
     "Your words for a type of event, for reversal, opening_balance or ignore (such rows are left out), and "
     "for the statuses open and closed."},
    {"input.negate", SETTING_TEXT, FIELD(input.negate), "",
     "Money that is booked with the opposite sign, separated by commas: payment, recovery, estimate."},
    {"input.estimates", SETTING_CHOICE, FIELD(input.estimates), "auto",
     "What a reserve row's amount is: the outstanding reserve; a change, with payments drawing the reserve "
     "down as well; a net_change, where the changes alone add up to the reserve; or the total incurred. auto "
     "is outstanding, but refuses rows that look like changes.",
     .choices = "auto, outstanding, change, net_change, incurred"},
    {"input.ignore", SETTING_TEXT, FIELD(input.ignore), "",
     "Columns and attributes that are neither read nor stored, separated by commas. * stands for any text."},
    {"input.attributes", SETTING_TEXT, FIELD(input.attributes), "",
     "The only attributes to keep, in the same form; those named in full pass the guard against leaks. "
     "Unset: all others."},
    {"input.currency", SETTING_TEXT, FIELD(input.currency), "",
     "The currency's code, such as EUR. Money in another is refused. Unset: files must keep to one, and "
     "messages must name none."},
    {"input.encoding", SETTING_TEXT, FIELD(input.encoding), "",
     "The encoding of files with no byte-order mark, such as windows-1250. Unset: detected."},
    {"input.delimiter", SETTING_CHOICE, FIELD(input.delimiter), "auto", "What separates cells.",
     .choices = "auto, comma, semicolon, tab, bar"},
    {"input.decimal", SETTING_CHOICE, FIELD(input.decimal), "auto", "The decimal mark.",
     .choices = "auto, point, comma"},
    {"input.date_order", SETTING_CHOICE, FIELD(input.date_order), "auto",
     "Whether the day, the month or the year comes first in a date such as 03/04/23.",
     .choices = "auto, dmy, mdy, ymd"},
    {"input.date_serial", SETTING_CHOICE, FIELD(input.date_serial), "auto",
     "What a date that is a bare number counts from: 1900, 1904, 1970 (also R and Debezium) or 1960 (also "
     "Stata).",
     .choices = "auto, excel, excel1904, unix, sas"},
    {"input.decimal_scale", SETTING_INTEGER, FIELD(input.decimal_scale), "",
     "The decimals of amounts that a change feed sends in Base64 with no schema.", 1, 18},
    {"input.sheet", SETTING_TEXT, FIELD(input.sheet), "",
     "The sheet to read from a workbook, as FILE.xlsx#SHEET also says. Unset: the only one that has a "
     "table."},
    {"input.file.*", SETTING_FAMILY, FIELD(input.files),
     "file.ledger.column.date = Posted\nfile.ledger.match = pay-*.csv",
     "file.NAME.SETTING holds for the files with NAME in their name, or for those that fit file.NAME.match."},
    {"input.bad_rows", SETTING_TEXT, FIELD(input.bad_rows), "",
     "Skip bad rows of files and write them to this file. Unset: a bad row stops the run."},
};

static const char *const field_names[FIELDS] = {
    "event_id", "claim_id",    "type",      "sequence",     "category",    "target",        "currency",
    "status",   "money_basis", "date",      "loss_date",    "report_date", "close_date",    "reopen_date",
    "amount",   "paid",        "recovered", "case_reserve", "incurred",    "reserve_change"};

const char *field_name(Field field)
{
    return field_names[field];
}

Field field_named(Text name)
{
    Field field = 0;
    while (field < FIELDS && !text_is(name, field_names[field]))
        field++;
    return field;
}

char input_delimiter(const InputSettings *input)
{
    return "\0,;\t|"[input->delimiter];
}

static bool check_field(const SettingEntry *entry, const char *family, Error *error)
{
    Text part = text_of(entry->name);
    Text name = {0};
    (void)text_split(&part, '.', &name);
    Field field = field_named(name);
    if (text_is(name, "attributes") || (field < FIELDS && (!part.size || field_is_money(field))))
        return true;
    Field nearest = 0;
    name = text_cut(name, 80);
    for (field = 1; field < FIELDS; field++)
        if (text_distance(name, text_of(field_names[field])) <
            text_distance(name, text_of(field_names[nearest])))
            nearest = field;
    return fail_input(error, "%s: input.%s.%s names no field; did you mean %s, or attributes.%s?",
                      entry->place, family, entry->name, field_names[nearest], entry->name);
}

static bool check_families(const InputSettings *input, Error *error)
{
    static const char meanings[] = EVENT_WORDS ", reversal, opening_balance, ignore, open, closed";
    for (size_t i = 0; i < input->columns.count; i++)
        if (!check_field(&input->columns.at[i], "column", error))
            return false;
    for (size_t i = 0; i < input->constants.count; i++)
        if (!check_field(&input->constants.at[i], "constant", error))
            return false;
    for (size_t i = 0; i < input->words.count; i++)
        if (!text_lists(meanings, text_of(input->words.at[i].name)))
            return fail_input(error, "%s: input.word.%s is not one of: %s", input->words.at[i].place,
                              input->words.at[i].name, meanings);
    return true;
}

static bool check_input(const InputSettings *input, Error *error)
{
    if (input->type[0] && !text_lists(EVENT_WORDS ", register", text_of(input->type)))
        return fail_input(error, "input.type: \"%s\" is not one of: " EVENT_WORDS ", register", input->type);
    if (input->encoding[0] && !encoding_is_known(input->encoding))
        return fail_input(error, "input.encoding: \"%s\" is unknown; `iconv -l` lists the names",
                          input->encoding);
    if (input->currency[0] &&
        (strlen(input->currency) != 3 || strspn(input->currency, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") != 3))
        return fail_input(error, "input.currency: \"%s\" is not a code such as EUR", input->currency);
    Text rest = text_of(input->negate);
    for (Text money; text_split(&rest, ',', &money);)
        if (!text_lists("payment,recovery,estimate", money))
            return fail_input(error, "input.negate: \"%.*s\" is not one of: payment, recovery, estimate",
                              TEXT_SHOWN(money));
    return check_families(input, error);
}

// Puts one input.file.NAME.SETTING in force.
static bool lay_over(Settings *settings, SettingEntry entry, Arena *arena, Error *error)
{
    const char *dot = strchr(entry.name, '.');
    if (dot && strcmp(dot, ".match") == 0)
        return true;
    const char *name = arena_format(arena, "input%s", dot ? dot : "");
    const Setting *setting = setting_find(text_of(name));
    if (!setting || setting->offset == FIELD(input.files) || setting->offset == FIELD(input.bad_rows) ||
        setting->offset == FIELD(input.currency))
        return fail_input(error, "%s: input.file.%s is not file.NAME and then a setting that a file can have",
                          entry.place, entry.name);
    void *field = (char *)settings + setting->offset;
    if (setting->type != SETTING_FAMILY)
        return setting_parse(setting, entry.value, field, error) ||
               fail_at(error, "%s: input.file.%s", entry.place, entry.name);

    SettingFamily *family = field;
    SettingFamily merged = {ARENA_NEW(arena, SettingEntry, family->count + 1), 0};
    entry.name = name + strlen(setting->name) - 1;
    for (size_t i = 0; i < family->count; i++)
        if (strcmp(family->at[i].name, entry.name) != 0)
            merged.at[merged.count++] = family->at[i];
    merged.at[merged.count++] = entry;
    *family = merged;
    return true;
}

static bool applies(SettingFamily files, SettingEntry entry, const char *path, Arena *arena)
{
    const char *file = strrchr(path, '/') ? strrchr(path, '/') + 1 : path;
    const char *name = arena_copy(arena, entry.name, strcspn(entry.name, "."));
    const SettingEntry *match = family_find(files, arena_format(arena, "%s.match", name));
    if (!match)
        return strcasestr(file, name);
    return fnmatch(match->value, strchr(match->value, '/') ? path : file, FNM_CASEFOLD) == 0;
}

InputSettings input_for_file(const Settings *settings, const char *path, Arena *arena)
{
    Settings copy = *settings;
    SettingFamily files = settings->input.files;
    for (size_t i = 0; i < files.count; i++) {
        Error error;
        bool checked =
            !applies(files, files.at[i], path, arena) || lay_over(&copy, files.at[i], arena, &error);
        assert(checked);
    }
    return copy.input;
}

static bool check(const Settings *settings, Error *error)
{
    Arena arena = {0};
    bool ok = check_input(&settings->input, error);
    for (size_t i = 0; ok && i < settings->input.files.count; i++) {
        Settings copy = *settings;
        ok = lay_over(&copy, settings->input.files.at[i], &arena, error) && check_input(&copy.input, error);
    }
    arena_free(&arena);
    return ok;
}

const SettingGroup input_settings = {table, COUNT_OF(table), SCOPE_LOCAL, check};
