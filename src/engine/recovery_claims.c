#include "recovery.h"

#include "rbnsd/codec.h"
#include "rbnsd/shard.h"

enum { CLAIMS_PER_COMMIT = 50000 };

typedef struct {
    Engine *engine;
    const Job *publishing;
    Work work;
    size_t held;  // messages in the transaction; 0 while none is open
    bool *halted; // for a shard: each partition of the topic in which it has met what it has yet to do
} Reconciling;

bool recovery_forget_messages(Engine *engine, Error *error)
{
    for (uint64_t number = 0, count = 1; number < count;) {
        Work work;
        if (!work_begin(engine, &work, error))
            return false;
        count = work.state.claim_count;
        work.state.reserve_messages = 0;
        work.state.reserves_read.count = 0;
        for (uint64_t end = MIN(number + CLAIMS_PER_COMMIT, count); number < end; number++) {
            arena_reset(&work.scratch);
            ClaimState state;
            claim_state_get(&work.transaction, number, &work.scratch, &state);
            state.seq = 0;
            state.published_reserve = 0;
            state.unpublished = true;
            state.announced = false;
            claim_state_put(&work.transaction, number, &state, &work.bytes);
        }
        if (!work_commit(&work, error))
            return false;
    }
    return true;
}

static void take_message(ClaimState *state, const Value *message, const Job *publishing)
{
    state->announced |= publishing && text_is(value_text(value_get(message, "cause")), "valuation") &&
                        text_is(value_text(value_get(message, "as_of")), day_text(publishing->as_of).at) &&
                        value_real(value_get(message, "revision")) == publishing->revision;
    double seq = value_real(value_get(message, "seq"));
    if (!(seq > (double)state->seq && seq < 1e18)) // with partitions added, an older message may come later
        return;
    Figures figures = {
        published_money(value_get(message, "paid")), published_money(value_get(message, "recovered")),
        published_money(value_get(message, "case_reserve")), published_money(value_get(message, "reserve")),
        .closed = text_is(value_text(value_get(message, "status")), "closed")};
    state->seq = (uint64_t)seq;
    state->published_reserve = figures.reserve;
    state->unpublished = figures_differ(&figures, &state->figures);
}

// Whether the shard has yet to read the input, or to do the valuation, that a message of its own tells of.
static bool is_ahead(Work *work, const Value *message)
{
    int partition = work->engine->post.partition;
    if (value_real(value_get(message, "partition")) != partition)
        return false;
    Day as_of = DAY_NONE;
    if (text_is(value_text(value_get(message, "cause")), "valuation") &&
        day_parse(value_text(value_get(message, "as_of")), &as_of, NULL, &(Error){0}))
        return value_real(value_get(message, "revision")) >
               valuation_last_revision(&work->transaction, as_of);
    return value_real(value_get(message, "offset")) >= (double)state_offset(&work->state, partition);
}

static void note_place(StoreState *state, size_t partition, int64_t next)
{
    while (state->reserves_read.count <= partition)
        LIST_ADD(&state->reserves_read, 0);
    state->reserves_read.at[partition] = MAX(state->reserves_read.at[partition], next);
}

static void reconcile(Reconciling *reconciling, const Message *message)
{
    Work *work = &reconciling->work;
    arena_reset(&work->scratch);
    const Value *fields = codec_decode(message->payload, &work->scratch, &(Error){0});
    if (reconciling->halted) {
        reconciling->halted[message->partition] = is_ahead(work, fields);
        if (reconciling->halted[message->partition])
            return;
        note_place(&work->state, (size_t)message->partition, message->offset + 1);
    }
    uint64_t number = 0;
    if (!fields || !claim_number_get(&work->transaction, message->key, &number))
        return;
    ClaimState state;
    claim_state_get(&work->transaction, number, &work->scratch, &state);
    work->state.reserve_messages -= state.seq;
    take_message(&state, fields, reconciling->publishing);
    work->state.reserve_messages += state.seq;
    claim_state_put(&work->transaction, number, &state, &work->bytes);
}

static bool visit_reserve(void *context, const Message *message, Error *error)
{
    Reconciling *reconciling = context;
    if (reconciling->engine->stopping)
        return fail(error, "stopped");
    if (reconciling->halted && reconciling->halted[message->partition])
        return true;
    if (!reconciling->held && !work_begin(reconciling->engine, &reconciling->work, error))
        return false;
    reconcile(reconciling, message);
    reconciling->held = (reconciling->held + 1) % CLAIMS_PER_COMMIT;
    return reconciling->held || work_commit(&reconciling->work, error);
}

// Leaves a transaction open if it succeeds.
static bool read_reserves(Reconciling *reconciling, TopicSource source, const int64_t *from,
                          const int64_t *to, size_t partitions, Error *error)
{
    if (source.read(source.context, STREAM_RESERVES, from, to, partitions, visit_reserve, reconciling, error))
        return reconciling->held || work_begin(reconciling->engine, &reconciling->work, error);
    if (reconciling->held)
        work_abandon(&reconciling->work);
    return false;
}

bool recover_claims(Engine *engine, TopicSource source, const Job *publishing, Error *error)
{
    Reconciling reconciling = {engine, publishing};
    return recovery_forget_messages(engine, error) &&
           read_reserves(&reconciling, source, NULL, NULL, 0, error) && work_commit(&reconciling.work, error);
}

bool shard_read_reserves(Engine *engine, TopicSource source, const int64_t *ends, size_t partitions,
                         Error *error)
{
    StoreState state;
    if (!store_state_fetch(engine->store, &state, error))
        return false;
    note_place(&state, partitions, 0);
    Reconciling reconciling = {engine, state.jobs.count ? state.jobs.at : NULL,
                               .halted = NEW(bool, partitions)};
    bool ok = read_reserves(&reconciling, source, state.reserves_read.at, ends, partitions, error);
    for (size_t i = 0; ok && i < partitions; i++)
        note_place(&reconciling.work.state, i, reconciling.halted[i] ? 0 : ends[i]);
    ok = ok && work_commit(&reconciling.work, error);
    free(reconciling.halted);
    store_state_free(&state);
    return ok;
}
