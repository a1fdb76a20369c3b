#include "setting.h"

#include <assert.h>

static void *field_of(Settings *settings, const Setting *setting)
{
    return (char *)settings + setting->offset;
}

Settings *settings_new(void)
{
    Settings *settings = NEW(Settings, 1);
    for (const SettingGroup *const *group = setting_groups; *group; group++) {
        for (const Setting *setting = (*group)->at; setting < (*group)->at + (*group)->count; setting++) {
            Error error;
            bool valid = setting->type == SETTING_FAMILY ||
                         setting_parse(setting, setting->initial, field_of(settings, setting), &error);
            assert(valid);
        }
    }
    return settings;
}

Settings *settings_copy(const Settings *settings)
{
    Settings *copy = settings_new();
    for (size_t i = 0; i < settings->given.count; i++) {
        SettingEntry entry = settings->given.at[i];
        Error error;
        bool valid = settings_set(copy, text_of(entry.name), text_of(entry.value), entry.place, &error);
        assert(valid);
    }
    return copy;
}

void settings_free(Settings *settings)
{
    if (!settings)
        return;
    free(settings->given.at);
    arena_free(&settings->arena);
    free(settings);
}

static const char *nearest_name(Text name)
{
    const char *nearest = NULL;
    size_t least = SIZE_MAX;
    for (const SettingGroup *const *group = setting_groups; *group; group++) {
        for (const Setting *setting = (*group)->at; setting < (*group)->at + (*group)->count; setting++) {
            Text known = text_of(setting->name);
            size_t distance = text_distance(name, known);
            if (setting->type == SETTING_FAMILY) // the user's own part is no mistake
                distance =
                    1 + text_distance(text_cut(name, known.size - 1), (Text){known.at, known.size - 1});
            const char *key = strchr(setting->name, '.');
            if (text_ends_with(name, key) || text_is(name, key + 1)) // right, but in another section
                distance = MIN(distance, 2);
            if (distance < least) {
                least = distance;
                nearest = setting->name;
            }
        }
    }
    return nearest;
}

static void add_to_family(SettingFamily *family, SettingEntry entry, Arena *arena)
{
    const SettingEntry *earlier = family_find(*family, entry.name);
    if (earlier) {
        family->at[earlier - family->at] = entry;
        return;
    }
    if ((family->count & (family->count - 1)) == 0) { // full at each power of two
        SettingEntry *larger = ARENA_NEW(arena, SettingEntry, 2 * family->count + 1);
        for (size_t i = 0; i < family->count; i++)
            larger[i] = family->at[i];
        family->at = larger;
    }
    family->at[family->count++] = entry;
}

bool settings_set(Settings *settings, Text name, Text value, const char *place, Error *error)
{
    const Setting *setting = setting_find(name);
    if (!setting)
        return fail_input(error, "%s: unknown setting %.*s; did you mean %s?", place, TEXT_SHOWN(name),
                          nearest_name(text_cut(name, 80)));
    SettingEntry entry = {text_copy(&settings->arena, name).at, text_copy(&settings->arena, value).at,
                          text_copy(&settings->arena, text_of(place)).at};
    if (setting->type == SETTING_FAMILY) {
        SettingEntry member = {entry.name + strlen(setting->name) - 1, entry.value, entry.place};
        add_to_family(field_of(settings, setting), member, &settings->arena);
    } else if (!setting_parse(setting, entry.value, field_of(settings, setting), error)) {
        return fail_at(error, "%s: %s", place, setting->name);
    }
    LIST_ADD(&settings->given, entry);
    return true;
}

bool settings_check(const Settings *settings, Error *error)
{
    for (const SettingGroup *const *group = setting_groups; *group; group++)
        if ((*group)->check && !(*group)->check(settings, error))
            return false;
    return true;
}

bool settings_restore(Settings *settings, const Value *recorded, Error *error)
{
    VALUE_EACH (entry, recorded)
        if (!settings_set(settings, entry->key, value_text(entry), "the recorded settings", error))
            return false;
    return true;
}
