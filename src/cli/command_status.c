#include "cli.h"

#include "holdings.h"
#include "rbnsd/log.h"
#include "rbnsd/store_roster.h"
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

static void warn_of_gaps(const Value *status, Arena *arena)
{
    const Value *roster = value_get(status, "cluster");
    if (roster && !value_get(status, "running")->boolean) {
        log_warning("this member is not running, so this is the group as it last saw it");
        return;
    }
    for (int i = 0; i < roster_partitions(roster); i++) {
        Whereabouts where = roster_find(roster, i);
        if (!where.is_served)
            log_warning("%s; the totals may be out of date or too low", whereabouts_sentence(&where, arena));
    }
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
    if (ok && call_is_on_member(call) && !value_get(status, "cluster"))
        log_warning("this member has not joined its group yet, so it has no figures");
    warn_of_gaps(status, &call->arena);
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
