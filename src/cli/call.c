#include "cli.h"

#include "rbnsd/log.h"

#include <sys/stat.h>

static const Option common_options[] = {
    {"config", "FILE", "Read settings from this file"},
    {"set", "NAME=VALUE", "Give one setting, such as model.seed=2; may be repeated"},
    {"format", "FORMAT", "table (the default), json or csv"},
    {"help", NULL, "Show this help"},
    {0},
};

static const Option reading_options[] = {
    {"skip-bad-rows", "FILE", "Go on past bad rows, and write them to this file", "input.bad_rows"},
    {0},
};

const Option *command_option(const Command *command, size_t index)
{
    const Option *lists[] = {command->options, command->reads_events ? reading_options : NULL,
                             common_options};
    for (size_t i = 0; i < COUNT_OF(lists); i++)
        for (const Option *option = lists[i]; option && option->name; option++)
            if (index-- == 0)
                return option;
    return NULL;
}

static const Option *find_option(const Command *command, Text name, Error *error)
{
    const Option *nearest = command_option(command, 0);
    const Option *option = NULL;
    for (size_t i = 0; (option = command_option(command, i)); i++)
        if (text_distance(name, text_of(option->name)) < text_distance(name, text_of(nearest->name)))
            nearest = option;
    if (text_is(name, nearest->name))
        return nearest;
    error_set(error, ERROR_INPUT, "", "%s has no option --%.*s; did you mean --%s?", command->name,
              TEXT_SHOWN(name), nearest->name);
    return NULL;
}

static bool take_option(Call *call, char ***next, char **end, Error *error)
{
    const char *given = **next + 2;
    const char *equals = strchr(given, '=');
    const Option *option = find_option(call->command, (Text){given, strcspn(given, "=")}, error);
    if (!option)
        return false;
    if (equals && !option->argument)
        return fail_input(error, "--%s takes no value", option->name);
    if (option->argument && !equals && *next + 1 == end)
        return fail_input(error, "--%s needs a value: %s", option->name, option->argument);
    const char *value = "";
    if (option->argument)
        value = equals ? equals + 1 : *++*next;
    LIST_ADD(&call->options, (SettingEntry){option->name, value, option->setting});
    return true;
}

static bool apply_option(Settings *settings, SettingEntry option, Error *error)
{
    const char *setting = option.place;
    if (setting)
        return settings_set(settings, text_of(setting), text_of(option.value),
                            arena_format(&settings->arena, "--%s", option.name), error);
    if (strcmp(option.name, "set") != 0)
        return true;
    const char *equals = strchr(option.value, '=');
    if (!equals)
        return fail_input(error, "--set takes section.key=value, and one was given no \"=\"");
    Text name = {option.value, (size_t)(equals - option.value)};
    return settings_set(settings, text_trim(name), text_trim(text_of(equals + 1)), "--set", error);
}

Settings *call_read_settings(const Call *call, Error *error)
{
    Settings *settings = settings_new();
    bool ok = true;
    for (size_t i = 0; ok && i < call->options.count; i++)
        if (strcmp(call->options.at[i].name, "config") == 0)
            ok = settings_read_file(settings, call->options.at[i].value, error);
    for (size_t i = 0; ok && i < call->options.count; i++)
        ok = apply_option(settings, call->options.at[i], error);
    if (ok && settings_check(settings, error))
        return settings;
    settings_free(settings);
    return NULL;
}

static bool read_format(Call *call, Error *error)
{
    static const char *const names[] = {"table", "json", "csv"};
    const char *format = call_option(call, "format");
    for (call->format = 0; call->format < COUNT_OF(names); call->format++)
        if (!format || strcmp(format, names[call->format]) == 0)
            return true;
    return fail_input(error, "--format: \"%s\" is not one of: table, json, csv", format);
}

static bool is_same_file(const char *one, const char *other)
{
    struct stat first;
    struct stat second;
    return stat(one, &first) == 0 && stat(other, &second) == 0 && S_ISREG(first.st_mode) &&
           first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}

static bool check_outputs(const Call *call, Error *error)
{
    for (const SettingEntry *option = call->options.at;
         option && option < call->options.at + call->options.count; option++)
        for (size_t i = 0; i < call->operands.count; i++)
            if (text_lists("claims,report,out", text_of(option->name)) &&
                is_same_file(option->value, call->operands.at[i]))
                return fail_input(error, "--%s would overwrite the input %s; name another file", option->name,
                                  option->value);
    return true;
}

bool call_parse(Call *call, int count, char **arguments, bool *help, Error *error)
{
    const Command *command = call->command;
    bool options_ended = false;
    for (char **next = arguments; next < arguments + count; next++) {
        const char *argument = *next;
        if (options_ended || argument[0] != '-' || !argument[1])
            LIST_ADD(&call->operands, argument);
        else if (strcmp(argument, "--") == 0)
            options_ended = true;
        else if (strcmp(argument, "-h") == 0 || strcmp(argument, "--help") == 0)
            *help = true;
        else if (argument[1] != '-')
            return fail_input(error, "%s has no option %s; see `rbnsd %s --help`", command->name, argument,
                              command->name);
        else if (!take_option(call, &next, arguments + count, error))
            return false;
    }
    if (*help)
        return true;
    if (call->operands.count < command->least_operands || call->operands.count > command->most_operands)
        return fail_input(error, "too %s arguments; usage: rbnsd %s %s",
                          call->operands.count < command->least_operands ? "few" : "many", command->name,
                          command->operands ? command->operands : "[OPTION...]");
    call->settings =
        read_format(call, error) && check_outputs(call, error) ? call_read_settings(call, error) : NULL;
    if (call->settings)
        log_configure(call->settings->daemon.log_level, false);
    return call->settings;
}

void call_free(Call *call)
{
    settings_free(call->settings);
    free(call->operands.at);
    free(call->options.at);
    arena_free(&call->arena);
}

const char *call_option(const Call *call, const char *name)
{
    for (size_t i = call->options.count; i-- > 0;)
        if (strcmp(call->options.at[i].name, name) == 0)
            return call->options.at[i].value;
    return NULL;
}

bool call_day(const Call *call, const char *name, bool required, Day *day, Error *error)
{
    const char *given = call_option(call, name);
    if (!given)
        return !required || fail_input(error, "%s needs --%s YYYY-MM-DD", call->command->name, name);
    return day_parse(text_of(given), day, NULL, error) || fail_at(error, "--%s", name);
}

bool call_integer(const Call *call, const char *name, int64_t least, int64_t most, int64_t *value,
                  Error *error)
{
    const char *given = call_option(call, name);
    if (given && (!text_to_integer(text_of(given), value) || *value < least || *value > most))
        return fail_input(error, "--%s: \"%s\" is not a whole number from %s to %s", name, given,
                          count_grouped(least).at, count_grouped(most).at);
    return true;
}
