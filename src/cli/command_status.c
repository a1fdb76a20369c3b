#include "cli.h"

#include "rbnsd/store_status.h"

// A table has no room for a list in a row, so a partition's standbys become one text.
static void spell_standbys(const Value *partition)
{
    Value *standbys = (Value *)value_get(partition, "standbys");
    if (!standbys)
        return;
    Buffer names = {0};
    VALUE_EACH (standby, standbys) {
        double behind =
            value_real(value_get(partition, "next_offset")) - value_real(value_get(standby, "next_offset"));
        buffer_format(&names, "%s%.*s", names.size ? ", " : "",
                      TEXT_SHOWN(value_text(value_get(standby, "name"))));
        if (behind > 0)
            buffer_format(&names, " (%s behind)", count_grouped((int64_t)behind).at);
    }
    standbys->type = names.size ? VALUE_TEXT : VALUE_NULL;
    standbys->text = text_copy(standbys->arena, buffer_text(&names));
    buffer_free(&names);
}

static bool run(Call *call, Error *error)
{
    Store *store = call_store(call, error);
    if (!store)
        return false;
    Transaction transaction;
    transaction_begin(&transaction, store, false);
    Value *status = store_status(&transaction, call->settings->daemon.store_path, &call->arena);
    bool ok = transaction_end(&transaction, error);
    store_close(store);
    if (call->format == FORMAT_TABLE)
        VALUE_EACH (partition, value_at_path(status, TEXT("cluster.partitions")))
            spell_standbys(partition);
    return ok && call_print(call, status, NULL, error);
}

const Command command_status = {
    .name = "status",
    .topic = TOPIC_STORE,
    .summary = "Show what the store holds and how far the daemon has come",
    .description = "On a member of a group the figures are the group's, with who owns each partition.",
    .run = run,
};
