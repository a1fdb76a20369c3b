#include "cli.h"

#include "holdings.h"
#include "rbnsd/engine.h"
#include "rbnsd/reader.h"

static bool add(void *batch, const Event *event, Error *error)
{
    return batch_add_event(batch, event, (Receipt){.partition = -1, .offset = -1}, error);
}

// One transaction, so that a bad file leaves the store as it was.
static bool load(Call *call, Engine *engine, Value *result, Error *error)
{
    Batch *batch = batch_begin(engine, true, error);
    if (!batch)
        return false;
    const StoreState *state = batch_state(batch);
    StoreState before = *state;
    if (!events_read(call->settings, call->operands.at, call->operands.count, add, batch, error)) {
        batch_abandon(batch);
        return false;
    }
    value_add_integer(result, "events", (int64_t)(state->last_ingest - before.last_ingest));
    value_add_integer(result, "duplicates", (int64_t)(state->duplicates - before.duplicates));
    value_add_integer(result, "new_claims", (int64_t)(state->claim_count - before.claim_count));
    value_add_integer(result, "claims_in_store", (int64_t)state->claim_count);
    return batch_commit(batch, error);
}

static bool run(Call *call, Error *error)
{
    if (!call_check_single(call,
                           "no other member could rebuild what is loaded, so send the files to the input "
                           "topic with `rbnsd produce`",
                           error))
        return false;
    Engine *engine = engine_open(call->settings, call->settings->daemon.store_path, STORE_WRITE, error);
    Value *result = value_new(&call->arena, VALUE_MAP);
    bool ok = engine && load(call, engine, result, error);
    engine_close(engine);
    return ok && call_print(call, result, NULL, error);
}

const Command command_load = {
    .name = "load",
    .topic = TOPIC_DATA,
    .operands = "FILE...",
    .summary = "Load history straight into the store",
    .description =
        "All of it is loaded or none. The daemon must be stopped; it publishes the loaded claims with its\n"
        "next valuation.",
    .least_operands = 1,
    .most_operands = SIZE_MAX,
    .reads_events = true,
    .run = run,
};
