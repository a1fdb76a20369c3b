#include "setting.h"

enum { HELP_COLUMNS = 100 };

static bool is_secret(const Settings *settings, const char *name)
{
    static const char *const marks[] = {"password",           "secret",    "token", "jaas", "key.pem",
                                        "oauthbearer.config", "passphrase"};
    if (text_starts_with(text_of(name), "secrets.")) // a file's name
        return false;
    for (size_t i = 0; i < COUNT_OF(marks); i++)
        if (strstr(name, marks[i]))
            return true;
    return family_find(settings->daemon.secrets, name);
}

static void describe(const Settings *settings, const char *name, const char *value, Value *map)
{
    value_add_format(map, name, "%s", value[0] && is_secret(settings, name) ? "********" : value);
}

static void describe_setting(const Settings *settings, const Setting *setting, Value *map)
{
    if (setting->type == SETTING_FAMILY) {
        const SettingFamily *family = (const void *)((const char *)settings + setting->offset);
        int prefix = (int)strlen(setting->name) - 1;
        for (const SettingEntry *entry = family->at; entry && entry < family->at + family->count; entry++)
            describe(settings, arena_format(map->arena, "%.*s%s", prefix, setting->name, entry->name),
                     entry->value, map);
        return;
    }
    const char *value = setting->initial;
    for (size_t i = 0; i < settings->given.count; i++)
        if (strcmp(settings->given.at[i].name, setting->name) == 0)
            value = settings->given.at[i].value;
    describe(settings, setting->name, value, map);
}

Value *settings_describe(const Settings *settings, SettingScope least, Arena *arena)
{
    Value *map = value_new(arena, VALUE_MAP);
    for (const SettingGroup *const *group = setting_groups; *group; group++)
        for (const Setting *setting = (*group)->at; setting < (*group)->at + (*group)->count; setting++)
            if ((setting->local ? SCOPE_LOCAL : (*group)->scope) >= least)
                describe_setting(settings, setting, map);
    return map;
}

static void write_comment(const char *help, Buffer *out)
{
    Text rest = text_of(help);
    Text word;
    size_t start = out->size;
    buffer_add_byte(out, '#');
    while (text_split(&rest, ' ', &word)) {
        if (out->size - start + word.size >= HELP_COLUMNS) {
            start = out->size + 1;
            buffer_add(out, TEXT("\n#"));
        }
        buffer_add_byte(out, ' ');
        buffer_add(out, word);
    }
    buffer_add_byte(out, '\n');
}

static void write_default(const Setting *setting, Buffer *out)
{
    buffer_add_byte(out, '\n');
    write_comment(setting->help, out);
    if (setting->type == SETTING_CHOICE)
        buffer_format(out, "# One of: %s.\n", setting->choices);
    if (setting->type != SETTING_FAMILY) {
        buffer_format(out, ";%s =%s%s\n", strchr(setting->name, '.') + 1, setting->initial[0] ? " " : "",
                      setting->initial);
        return;
    }
    Text examples = text_of(setting->initial);
    for (Text line; text_split(&examples, '\n', &line);)
        buffer_format(out, ";%.*s\n", (int)line.size, line.at);
}

static Text section_of(const Setting *setting)
{
    return (Text){setting->name, strcspn(setting->name, ".")};
}

// A section's settings may be declared in several groups.
static void write_section(Text section, Buffer *out)
{
    buffer_format(out, "\n\n[%.*s]\n", (int)section.size, section.at);
    for (const SettingGroup *const *group = setting_groups; *group; group++)
        for (const Setting *setting = (*group)->at; setting < (*group)->at + (*group)->count; setting++)
            if (text_equal(section_of(setting), section))
                write_default(setting, out);
}

void settings_write_defaults(Buffer *out)
{
    write_comment(
        "Every setting of rbnsd, with its default. To change one, take away its semicolon. "
        "`rbnsd check --config FILE` validates a file, and `rbnsd check --defaults` prints this one.",
        out);
    Buffer written = {0};
    for (const SettingGroup *const *group = setting_groups; *group; group++) {
        for (const Setting *setting = (*group)->at; setting < (*group)->at + (*group)->count; setting++) {
            Text section = section_of(setting);
            if (!text_lists(buffer_string(&written), section)) {
                write_section(section, out);
                buffer_format(&written, "%.*s,", (int)section.size, section.at);
            }
        }
    }
    buffer_free(&written);
}
