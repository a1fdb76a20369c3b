#include "cli.h"

#include "rbnsd/store_status.h"

static bool run(Call *call, Error *error)
{
    Store *store = call_store(call, error);
    if (!store)
        return false;
    Transaction transaction;
    transaction_begin(&transaction, store, false);
    Value *status = store_status(&transaction, &call->arena);
    bool ok = transaction_end(&transaction, error);
    store_close(store);
    return ok && call_print(call, status, NULL, error);
}

const Command command_status = {
    .name = "status",
    .topic = TOPIC_STORE,
    .summary = "Show what the store holds and how far the daemon has come",
    .run = run,
};
