#include "cli.h"

#include "holdings.h"
#include "rbnsd/audit.h"

static bool run(Call *call, Error *error)
{
    if (!call_check_single(
            call, "the topics are a group's backup, and a member with an empty folder is rebuilt from them",
            error))
        return false;
    const char *folder = call->operands.at[0];
    Store *store = call_store(call, error);
    bool copied = store && store_copy(store, folder, error);
    store_close(store);
    const Value *result = copied ? audit_copy(folder, call->settings, &call->arena, error) : NULL;
    return result && call_print(call, result, NULL, error);
}

const Command command_backup = {
    .name = "backup",
    .topic = TOPIC_STORE,
    .operands = "DIR",
    .summary = "Copy the store to a new folder, and check the copy",
    .description = "It works while the daemon runs.",
    .least_operands = 1,
    .most_operands = 1,
    .run = run,
};
