#include "cli.h"

#include "rbnsd/log.h"
#include "rbnsd/output_file.h"

#define COMMAND(name) extern const Command command_##name;
#include "commands.inc"
#undef COMMAND

const Command *const commands[] = {
#define COMMAND(name) &command_##name,
#include "commands.inc"
    NULL};

static bool print_help(const Command *command, Error *error)
{
    Buffer help = {0};
    write_help(command, &help);
    bool ok = output_file_save("-", buffer_text(&help), error);
    buffer_free(&help);
    return ok;
}

static bool find_command(const char *name, const Command **found, Error *error)
{
    const Command *nearest = &command_run;
    for (const Command *const *command = commands; *command; command++)
        if (text_distance(text_of(name), text_of((*command)->name)) <
            text_distance(text_of(name), text_of(nearest->name)))
            nearest = *command;
    *found = nearest;
    if (name[0] == '-')
        return fail_input(error, "the command comes before its options; `rbnsd --help` lists the commands");
    return strcmp(name, nearest->name) == 0 ||
           fail_input(error, "unknown command %s; did you mean %s?", name, nearest->name);
}

static bool run(int count, char **arguments, Error *error)
{
    if (count == 0)
        return print_help(NULL, error) && fail_input(error, "name a command");
    Call call = {0};
    if (text_lists("help,--help,-h", text_of(arguments[0])))
        return (count == 1 || find_command(arguments[1], &call.command, error)) &&
               print_help(call.command, error);
    if (strcmp(arguments[0], "--version") == 0)
        return output_file_save("-", TEXT("rbnsd " RBNSD_VERSION "\n"), error);
    bool help = false;
    bool ok = find_command(arguments[0], &call.command, error) &&
              call_parse(&call, count - 1, arguments + 1, &help, error) &&
              (help ? print_help(call.command, error) : call.command->run(&call, error));
    call_free(&call);
    return ok;
}

int main(int argc, char **argv)
{
    Error error = {ERROR_FAILURE};
    if (run(argc - 1, argv + 1, &error))
        return 0;
    log_error("%s", error.message);
    return (int)error.kind;
}
