#include "holdings.h"

#include "rbnsd/log.h"
#include "rbnsd/store_claims.h"
#include "rbnsd/whereabouts.h"

#include <limits.h>

bool call_is_on_member(const Call *call)
{
    return store_is_of_a_member(call->settings->daemon.store_path);
}

// A single instance's folder may happen to have the name of a head.
static bool has_roster(const char *path)
{
    Error ignored;
    Store *store = store_open(path, STORE_READ, 1, &ignored);
    if (!store)
        return false;
    Arena arena = {0};
    Transaction transaction;
    transaction_begin(&transaction, store, false);
    bool found = roster_get(&transaction, &arena);
    transaction_abort(&transaction);
    arena_free(&arena);
    store_close(store);
    return found;
}

bool folder_is_in_a_member(const char *path)
{
    char whole[PATH_MAX];
    char *slash = realpath(path, whole) ? strrchr(whole, '/') : NULL;
    if (!slash)
        return false;
    Arena arena = {0};
    bool is_shard = member_path_of_shard(whole, &arena);
    bool is_named_as_head = strcmp(slash, head_path("", &arena)) == 0;
    arena_free(&arena);
    return is_shard || (is_named_as_head && has_roster(path));
}

bool call_check_folder(const Call *call, Error *error)
{
    const char *path = call->settings->daemon.store_path;
    return !folder_is_in_a_member(path) ||
           fail_input(error, "store.path: %s is only one of a member's stores; name the folder above it",
                      path);
}

bool call_check_single(const Call *call, const char *cure, Error *error)
{
    const char *name = call->command->name;
    if (call->settings->cluster.group[0])
        return fail_input(error, "%s is for a single instance, and cluster.group is set; %s", name, cure);
    if (call_is_on_member(call))
        return fail_input(error, "%s is for a single instance, and %s is the folder of a group's member; %s",
                          name, call->settings->daemon.store_path, cure);
    return call_check_folder(call, error);
}

bool holdings_open(Holdings *holdings, const Call *call, Error *error)
{
    const DaemonSettings *settings = &call->settings->daemon;
    *holdings = (Holdings){call_store(call, error)};
    if (!holdings->head)
        return false;
    Transaction transaction;
    transaction_begin(&transaction, holdings->head, false);
    holdings->roster = roster_read(&transaction, &holdings->arena);
    if (!transaction_end(&transaction, error))
        return false;
    holdings->partitions = roster_partitions(holdings->roster);
    holdings->shards = ARENA_NEW(&holdings->arena, Store *, (size_t)holdings->partitions);
    for (int i = 0; i < holdings->partitions; i++) {
        const char *path = shard_path(settings->store_path, i, &holdings->arena);
        holdings->shards[i] = store_open(path, STORE_READ, settings->store_max_gib, error);
        if (!holdings->shards[i] && store_exists(path))
            return false;
        holdings->held += holdings->shards[i] != NULL;
    }
    return holdings->partitions ||
           fail(error, "the member in %s has not joined its group yet; start it, and wait until it is ready",
                settings->store_path);
}

void holdings_close(Holdings *holdings)
{
    for (int i = 0; i < holdings->partitions; i++)
        store_close(holdings->shards[i]);
    store_close(holdings->head);
    arena_free(&holdings->arena);
}

typedef struct {
    Portfolio portfolio;
    Holdings holdings;
    LIST(Portfolio *) parts;
    int copies;     // the parts that another member owns
    int64_t behind; // by how many offsets they trail their owners
} Joined;

static bool scan(Portfolio *portfolio, ClaimVisitor *visit, void *context, Error *error)
{
    const Joined *joined = (Joined *)portfolio;
    bool ok = true;
    for (size_t i = 0; ok && i < joined->parts.count; i++)
        ok = joined->parts.at[i]->scan(joined->parts.at[i], visit, context, error);
    return ok;
}

static bool find(Portfolio *portfolio, Text id, Buffer *out, Error *error)
{
    const Joined *joined = (Joined *)portfolio;
    bool ok = true;
    out->size = 0;
    for (size_t i = 0; ok && !out->size && i < joined->parts.count; i++)
        ok = joined->parts.at[i]->find(joined->parts.at[i], id, out, error);
    return ok;
}

static void release(Portfolio *portfolio)
{
    Joined *joined = (Joined *)portfolio;
    for (size_t i = 0; i < joined->parts.count; i++)
        portfolio_free(joined->parts.at[i]);
    free(joined->parts.at);
    holdings_close(&joined->holdings);
    free(joined);
}

static bool join(Joined *joined, int partition, Error *error)
{
    Store *shard = joined->holdings.shards[partition];
    Whereabouts where = roster_find(joined->holdings.roster, partition);
    if (!shard || (where.is_ours && text_is(where.state, "taking over")))
        return fail(error, "this member is still taking over partition %d; try again once it serves it",
                    partition);
    StoreState state;
    if (!store_state_fetch(shard, &state, error))
        return false;
    int64_t next = (size_t)partition < state.inputs.count ? state.inputs.at[partition].next : 0;
    Cut cut = {state.last_ingest, state.claim_count};
    store_state_free(&state);
    Portfolio *part = store_portfolio(shard, &cut, false, NULL, error);
    if (!part)
        return false;
    LIST_ADD(&joined->parts, part);
    joined->portfolio.claim_count += part->claim_count;
    joined->copies += !where.is_ours;
    joined->behind += MAX(0, where.next_offset - next);
    return true;
}

static Portfolio *finish(Joined *joined, bool ok)
{
    if (!ok) {
        release(&joined->portfolio);
        return NULL;
    }
    if (!store_has_writer(joined->holdings.head))
        log_warning("this member is not running, so it lacks whatever its group has read since it stopped");
    else if (joined->copies)
        log_warning("this reads a standby's copies of %d of the partitions, which may lag; they trail the "
                    "owners' last reports by %s offsets",
                    joined->copies, count_grouped(joined->behind).at);
    return &joined->portfolio;
}

static bool holds_all(Holdings *holdings, Error *error)
{
    for (int i = 0; i < holdings->partitions; i++) {
        Whereabouts where = roster_find(holdings->roster, i);
        if (!holdings->shards[i] && !where.is_ours)
            return fail_input(error,
                              "this needs every claim, and this member holds %d of the group's %d partitions "
                              "(%s). Run it on a member with cluster.standby, or name files of events",
                              holdings->held, holdings->partitions,
                              whereabouts_sentence(&where, &holdings->arena));
    }
    return true;
}

static Joined *joined_new(void)
{
    Joined *joined = NEW(Joined, 1);
    joined->portfolio = (Portfolio){scan, find, release};
    return joined;
}

Portfolio *member_portfolio(const Call *call, Error *error)
{
    Joined *joined = joined_new();
    bool ok = holdings_open(&joined->holdings, call, error) && holds_all(&joined->holdings, error);
    for (int i = 0; ok && i < joined->holdings.partitions; i++)
        ok = join(joined, i, error);
    return finish(joined, ok);
}

Portfolio *member_portfolio_around(const Call *call, Text claim_id, Error *error)
{
    Joined *joined = joined_new();
    Holdings *holdings = &joined->holdings;
    if (!holdings_open(holdings, call, error))
        return finish(joined, false);
    Whereabouts where = whereabouts_of_claim(holdings->roster, claim_id);
    if (holdings->shards[where.partition] || where.is_ours)
        return finish(joined, join(joined, where.partition, error));
    error_set(error, ERROR_INPUT, "",
              "claim %.*s is not held here: %s. Ask its owner, or a member with cluster.standby",
              TEXT_SHOWN(claim_id), whereabouts_sentence(&where, &holdings->arena));
    return finish(joined, false);
}
