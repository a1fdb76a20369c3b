// How a setting is declared. An empty value is allowed only where the default is empty; it then reads as 0,
// NaN, DAY_NONE or "".
#pragma once

#include "rbnsd/settings.h"

typedef enum {
    SETTING_TEXT,    // const char *
    SETTING_INTEGER, // int
    SETTING_REAL,    // double
    SETTING_BOOL,    // bool
    SETTING_CHOICE,  // int: the position in `choices`
    SETTING_DAY,     // Day
    SETTING_FAMILY,  // SettingFamily; the name ends in ".*"
} SettingType;

typedef struct {
    const char *name;
    SettingType type;
    size_t offset;
    const char *initial; // for a family, lines of examples
    const char *help;
    double least, most;
    const char *choices; // separated by commas
    bool local;          // changes no figure, whatever its group does
} Setting;

#define FIELD(member) offsetof(Settings, member)

typedef struct {
    const Setting *at;
    size_t count;
    SettingScope scope;
    bool (*check)(const Settings *settings, Error *error); // optional
} SettingGroup;

extern const SettingGroup daemon_settings, valuation_settings, model_settings, paper_settings, input_settings,
    alert_settings, http_settings, cluster_settings;

MUST_CHECK bool check_kafka_name(const char *setting, const char *name, Error *error);
extern const SettingGroup *const setting_groups[]; // ends with NULL

MUST_CHECK bool setting_parse(const Setting *setting, const char *value, void *field, Error *error);
const Setting *setting_find(Text name); // or NULL
