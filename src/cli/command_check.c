#include "cli.h"

#include "rbnsd/output_file.h"

static bool print_as_file(const Value *in_force, Error *error)
{
    Buffer out = {0};
    if (!in_force)
        settings_write_defaults(&out);
    VALUE_EACH (setting, in_force) {
        buffer_add_printable(&out, setting->key);
        buffer_add(&out, setting->text.size ? TEXT(" = ") : TEXT(" ="));
        buffer_add_printable(&out, setting->text);
        buffer_add_byte(&out, '\n');
    }
    bool ok = output_file_save("-", buffer_text(&out), error);
    buffer_free(&out);
    return ok;
}

static bool run(Call *call, Error *error)
{
    if (call_option(call, "defaults"))
        return print_as_file(NULL, error);
    if (!call_check_kafka(call, error) || !call_check_model(call, error))
        return false;
    Value *in_force = settings_describe(call->settings, SCOPE_LOCAL, &call->arena);
    Value *rows = value_new(&call->arena, VALUE_LIST);
    VALUE_EACH (setting, in_force) {
        Value *row = value_add_map(rows, NULL);
        value_add_text(row, "setting", setting->key);
        value_add_text(row, "value", setting->text);
    }
    return call->format == FORMAT_TABLE ? print_as_file(in_force, error)
                                        : call_print(call, in_force, rows, error);
}

const Command command_check = {
    .name = "check",
    .topic = TOPIC_DAEMON,
    .summary = "Validate the settings and print those in force, secrets masked",
    .options =
        (const Option[]){{"defaults", NULL, "Print a settings file with every default and its help"}, {0}},
    .run = run,
};
