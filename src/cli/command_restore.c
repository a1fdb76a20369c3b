#include "cli.h"

#include "rbnsd/audit.h"
#include "rbnsd/log.h"
#include "rbnsd/recovery.h"

static bool make_store(void *context, const char *folder, Error *error)
{
    const Call *call = context;
    if (call->operands.count) {
        Store *backup =
            store_open(call->operands.at[0], STORE_BACKUP, call->settings->daemon.store_max_gib, error);
        bool copied = backup && store_copy(backup, folder, error);
        store_close(backup);
        if (!copied)
            return false;
    }
    return recovery_prepare(call->settings, folder, error);
}

static bool run(Call *call, Error *error)
{
    const char *path = call->settings->daemon.store_path;
    if ((call->operands.count == 0) != (call_option(call, "from-topics") != NULL))
        return fail_input(error, "restore takes a backup's folder, or --from-topics");
    const Value *result = call->operands.count
                              ? audit_copy(call->operands.at[0], call->settings, &call->arena, error)
                              : value_new(&call->arena, VALUE_MAP);
    if (!result || !store_install(path, call_option(call, "replace"), make_store, call, error))
        return false;
    log_info("the store in %s is ready. At its next start the daemon catches up with what has been published",
             path);
    return call_print(call, result, NULL, error);
}

static const Option options[] = {
    {"from-topics", NULL, "There is no backup: start an empty store, to be rebuilt from the topics"},
    {"replace", NULL, "Put aside a store that is in the way"},
    {0},
};

const Command command_restore = {
    .name = "restore",
    .topic = TOPIC_STORE,
    .operands = "[DIR]",
    .summary = "Check a backup and make it the store",
    .description = "The daemon must be stopped. It then catches up without publishing anything twice.",
    .options = options,
    .most_operands = 1,
    .run = run,
};
