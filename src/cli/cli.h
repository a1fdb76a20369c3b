// A command is a file command_NAME.c that defines `const Command command_NAME`. The build lists them.
#pragma once

#include "rbnsd/model.h"
#include "rbnsd/store.h"

typedef struct {
    const char *name;     // without the dashes
    const char *argument; // its name in the help, or NULL for a switch
    const char *help;
    const char *setting; // if given, the option is short for this setting
} Option;

typedef enum { FORMAT_TABLE, FORMAT_JSON, FORMAT_CSV } Format;

// The headings of `rbnsd --help`.
typedef enum { TOPIC_DAEMON, TOPIC_VALUATION, TOPIC_DATA, TOPIC_STORE, TOPICS } CommandTopic;

typedef struct Call Call;

typedef struct {
    const char *name;
    CommandTopic topic;
    const char *operands;    // as the help shows them: "[FILE...] --as-of DATE"
    const char *summary;     // one line
    const char *description; // optional
    const Option *options;   // optional; ends with {0}
    size_t least_operands, most_operands;
    bool reads_events; // from files, so it takes --skip-bad-rows
    bool (*run)(Call *call, Error *error);
} Command;

struct Call {
    const Command *command;
    Settings *settings; // from --config, then --set and the options that are short for a setting
    Format format;
    LIST(const char *) operands;
    LIST(SettingEntry) options; // as given
    Arena arena;
};

extern const Command *const commands[]; // ends with NULL

// Reads the arguments that follow the command's name. Sets `*help` instead if that is what they ask for.
MUST_CHECK bool call_parse(Call *call, int count, char **arguments, bool *help, Error *error);
MUST_CHECK Settings *call_read_settings(const Call *call, Error *error); // afresh, as for a reload
void call_free(Call *call);
const Option *command_option(const Command *command,
                             size_t index);           // its own, then the common ones, then NULL
void write_help(const Command *command, Buffer *out); // of all commands, if NULL

const char *call_option(const Call *call, const char *name); // the last given, "" for a switch, or NULL
// These leave the value as it is if the option is absent, unless it is required.
MUST_CHECK bool call_day(const Call *call, const char *name, bool required, Day *day, Error *error);
MUST_CHECK bool call_integer(const Call *call, const char *name, int64_t least, int64_t most, int64_t *value,
                             Error *error);

// Prints a map, or a list of maps, in the format asked for, and a map's `warnings` on standard error. CSV
// shows `rows`, or without them the result's own plain fields.
MUST_CHECK bool call_print(const Call *call, const Value *result, const Value *rows, Error *error);
// The events of these files; with none, those of the store.
MUST_CHECK Portfolio *call_portfolio(const Call *call, const char *const *paths, size_t count, Error *error);
MUST_CHECK Store *call_store(const Call *call, Error *error); // to read; a process opens it once at a time
// The daemon's model at a date (DAY_LAST for its current one); `*model` is NULL if it had none yet. Call this
// before call_portfolio.
MUST_CHECK bool call_stored_model(const Call *call, Day as_of, Model **model, Error *error);
// Finds at the start what would otherwise stop a valuation later: an unknown method, a bad index file.
MUST_CHECK bool call_check_model(const Call *call, Error *error);
MUST_CHECK bool call_check_kafka(Call *call, Error *error); // and reads the secrets
