#include "setting.h"

#include <math.h>

const SettingGroup *const setting_groups[] = {&daemon_settings, &valuation_settings, &model_settings,
                                              &paper_settings,  &input_settings,     &alert_settings,
                                              &http_settings,   &cluster_settings,   NULL};

static bool belongs_to_family(Text name, const Setting *setting)
{
    size_t prefix = strlen(setting->name) - 1;
    return setting->type == SETTING_FAMILY && name.size > prefix && !memcmp(name.at, setting->name, prefix);
}

const Setting *setting_find(Text name)
{
    const Setting *family = NULL;
    for (const SettingGroup *const *group = setting_groups; *group; group++) {
        for (const Setting *setting = (*group)->at; setting < (*group)->at + (*group)->count; setting++) {
            if (setting->type != SETTING_FAMILY && text_is(name, setting->name))
                return setting;
            if (belongs_to_family(name, setting) && (!family || strlen(setting->name) > strlen(family->name)))
                family = setting;
        }
    }
    return family;
}

const SettingEntry *family_find(SettingFamily family, const char *name)
{
    for (size_t i = 0; i < family.count; i++)
        if (strcmp(family.at[i].name, name) == 0)
            return &family.at[i];
    return NULL;
}

static bool parse_integer(const Setting *setting, Text text, int *field, Error *error)
{
    int64_t value = 0;
    if (text.size &&
        (!text_to_integer(text, &value) || (double)value < setting->least || (double)value > setting->most))
        return fail_input(error, "\"%.*s\" is not a whole number from %.0f to %.0f", TEXT_SHOWN(text),
                          setting->least, setting->most);
    *field = (int)value;
    return true;
}

static bool parse_real(const Setting *setting, Text text, double *field, Error *error)
{
    double value = NAN;
    if (text.size && (!text_to_real(text, &value) || value < setting->least || value > setting->most))
        return fail_input(error, "\"%.*s\" is not a number from %g to %g", TEXT_SHOWN(text), setting->least,
                          setting->most);
    *field = value;
    return true;
}

static bool parse_bool(Text text, bool *field, Error *error)
{
    bool yes = text_lists("true,yes,on,1", text);
    if (!yes && !text_lists("false,no,off,0", text))
        return fail_input(error, "\"%.*s\" is neither true nor false", TEXT_SHOWN(text));
    *field = yes;
    return true;
}

static bool parse_choice(const Setting *setting, Text text, int *field, Error *error)
{
    Text rest = text_of(setting->choices);
    Text choice;
    for (int position = 0; text_split(&rest, ',', &choice); position++) {
        if (text_equal(choice, text)) {
            *field = position;
            return true;
        }
    }
    return fail_input(error, "\"%.*s\" is not one of: %s", TEXT_SHOWN(text), setting->choices);
}

bool setting_parse(const Setting *setting, const char *value, void *field, Error *error)
{
    Text text = text_of(value);
    if (!text.size && setting->initial[0])
        return fail_input(error, "needs a value; the default is %s", setting->initial);
    switch (setting->type) {
    case SETTING_INTEGER:
        return parse_integer(setting, text, field, error);
    case SETTING_REAL:
        return parse_real(setting, text, field, error);
    case SETTING_BOOL:
        return parse_bool(text, field, error);
    case SETTING_CHOICE:
        return parse_choice(setting, text, field, error);
    case SETTING_DAY:
        *(Day *)field = DAY_NONE;
        return !text.size || day_parse(text, field, NULL, error);
    default:
        *(const char **)field = value;
        return true;
    }
}
