#include "cli.h"

static void write_overview(Buffer *out)
{
    static const char *const topics[TOPICS] = {"The daemon", "Valuations", "Claims data", "The store"};
    buffer_format(out, "usage: rbnsd COMMAND [OPTION...]\n\n"
                       "Individual claim reserving: claim events in, reserves and status predictions out.\n");
    for (CommandTopic topic = 0; topic < TOPICS; topic++) {
        buffer_format(out, "\n%s:\n", topics[topic]);
        for (const Command *const *command = commands; *command; command++)
            if ((*command)->topic == topic)
                buffer_format(out, "  %-17s %s\n", (*command)->name, (*command)->summary);
    }
    buffer_format(out,
                  "\n`rbnsd COMMAND --help` shows a command's options, and `rbnsd --version` the release.\n"
                  "Exit status: 0 success; 1 failure; 2 bad usage, settings or input.\n");
}

void write_help(const Command *command, Buffer *out)
{
    enum { HELP_COLUMN = 27 };
    if (!command) {
        write_overview(out);
        return;
    }
    buffer_format(out, "usage: rbnsd %s %s%s[OPTION...]\n\n%s.\n", command->name,
                  command->operands ? command->operands : "", command->operands ? " " : "", command->summary);
    if (command->description)
        buffer_format(out, "%s\n", command->description);
    buffer_format(out, "\nOptions:\n");
    const Option *option = NULL;
    for (size_t i = 0; (option = command_option(command, i)); i++) {
        size_t start = out->size;
        buffer_format(out, "  --%s %s", option->name, option->argument ? option->argument : "");
        buffer_format(out, "%*s%s", MAX(2, HELP_COLUMN - (int)(out->size - start)), "", option->help);
        if (option->setting)
            buffer_format(out, " (%s)", option->setting);
        buffer_add_byte(out, '\n');
    }
}
