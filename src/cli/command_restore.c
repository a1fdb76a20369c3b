#include "cli.h"

#include "holdings.h"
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
    static const char cure[] =
        "the topics are a group's backup: start a member with an empty folder, and it is rebuilt from them";
    if (!call_check_single(call, cure, error))
        return false;
    if (call->operands.count &&
        (store_is_of_a_member(call->operands.at[0]) || folder_is_in_a_member(call->operands.at[0])))
        return fail_input(error, "%s belongs to a group's member, and is no backup; %s", call->operands.at[0],
                          cure);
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
