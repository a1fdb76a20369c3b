#include "cli.h"

#include "holdings.h"
#include "rbnsd/audit.h"
#include "verify_group.h"

static bool conclude(const Value *result, Error *error)
{
    if (value_get(result, "agrees")->boolean)
        return true;
    if (value_get(result, "problems") && value_get(result, "partitions"))
        return fail(error, "a store disagrees with itself; stop this member, empty its folder, and start it: "
                           "it is rebuilt from the topics");
    if (value_get(result, "problems"))
        return fail(error, "the store disagrees with itself; restore a backup with `rbnsd restore`");
    if (value_real(value_get(result, "differ_by_redaction")) > 0 &&
        value_real(value_get(result, "differ_otherwise")) == 0)
        return fail(error,
                    "the claims listed cannot be scored as they were, since their attributes have been "
                    "redacted; every other claim agrees to the cent");
    return fail(error, "the valuation does not come out as it was published");
}

static const Value *verify_single(Call *call, Day as_of, int revision, Error *error)
{
    Store *store = call_store(call, error);
    if (!store)
        return NULL;
    const Value *result = as_of == DAY_NONE ? audit_store(store, call->settings, &call->arena, error)
                                            : audit_valuation(store, as_of, revision, &call->arena, error);
    store_close(store);
    return result;
}

static bool run(Call *call, Error *error)
{
    Day as_of = DAY_NONE;
    int64_t revision = 0;
    if (!call_day(call, "as-of", call_option(call, "revision"), &as_of, error) ||
        !call_integer(call, "revision", 1, INT32_MAX, &revision, error))
        return false;
    const Value *result = call_is_on_member(call) ? verify_member(call, as_of, (int)revision, error)
                                                  : verify_single(call, as_of, (int)revision, error);
    return result && call_print(call, result, NULL, error) && conclude(result, error);
}

static const Option options[] = {
    {"as-of", "DATE", "Compute this published valuation again, from what it recorded"},
    {"revision", "N", "That revision of it, and not the latest"},
    {0},
};

const Command command_verify = {
    .name = "verify",
    .topic = TOPIC_STORE,
    .summary = "Check the store against its histories, or prove a published valuation",
    .description =
        "It works while the daemon runs, and exits with 1 if anything disagrees. On a member of a group\n"
        "it covers the partitions held there, and lists the rest.",
    .options = options,
    .run = run,
};
