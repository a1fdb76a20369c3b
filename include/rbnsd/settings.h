// The settings in force. Each is declared once, in a table of src/config, which parsing, `check` and
// conf/rbnsd.conf all come from.
#pragma once

#include "rbnsd/settings/alerts.h"
#include "rbnsd/settings/cluster.h"
#include "rbnsd/settings/daemon.h"
#include "rbnsd/settings/http.h"
#include "rbnsd/settings/input.h"
#include "rbnsd/settings/model.h"
#include "rbnsd/settings/papers.h"
#include "rbnsd/settings/valuation.h"
#include "rbnsd/value.h"

typedef struct Settings Settings;
struct Settings {
    DaemonSettings daemon;
    ValuationSettings valuation;
    ModelSettings model;
    PaperSettings papers;
    InputSettings input;
    AlertSettings alerts;
    HttpSettings http;
    ClusterSettings cluster;

    LIST(SettingEntry) given; // in the order given, under their full names
    Arena arena;
};

// What a setting can change, which decides where it is recorded.
typedef enum {
    SCOPE_LOCAL,     // no figure
    SCOPE_VALUATION, // what a valuation shows
    SCOPE_MODEL,     // reserves
} SettingScope;

Settings *settings_new(void); // the defaults
Settings *settings_copy(const Settings *settings);
void settings_free(Settings *settings);

// `place` says where the value came from, in this error and in later ones.
MUST_CHECK bool settings_set(Settings *settings, Text name, Text value, const char *place, Error *error);
MUST_CHECK bool settings_read_file(Settings *settings, const char *path, Error *error);
MUST_CHECK bool settings_check(const Settings *settings, Error *error); // what no single value shows
// Sets each setting named under [secrets] from its file. Only commands that connect need this.
MUST_CHECK bool settings_read_secrets(Settings *settings, Error *error);

// A map of the values in force, of this scope or a wider one, as text and with secrets masked.
Value *settings_describe(const Settings *settings, SettingScope least, Arena *arena);
// Sets all that `settings_describe` recorded.
MUST_CHECK bool settings_restore(Settings *settings, const Value *recorded, Error *error);
void settings_write_defaults(Buffer *out); // as a settings file, with each one's help
