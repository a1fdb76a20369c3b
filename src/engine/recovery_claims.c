#include "recovery.h"

#include "rbnsd/codec.h"

enum { CLAIMS_PER_COMMIT = 50000 };

typedef struct {
    Engine *engine;
    const Job *publishing;
    Work work;
    size_t held; // messages in the transaction; 0 while none is open
} Reconciling;

static bool forget_messages(Engine *engine, Error *error)
{
    for (uint64_t number = 0, count = 1; number < count;) {
        Work work;
        if (!work_begin(engine, &work, error))
            return false;
        count = work.state.claim_count;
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

static bool visit_reserve(void *context, const Message *message, Error *error)
{
    Reconciling *reconciling = context;
    Work *work = &reconciling->work;
    if (reconciling->engine->stopping)
        return fail(error, "stopped");
    if (!reconciling->held && !work_begin(reconciling->engine, work, error))
        return false;
    arena_reset(&work->scratch);
    uint64_t number = 0;
    const Value *fields = codec_decode(message->payload, &work->scratch, error);
    if (fields && claim_number_get(&work->transaction, message->key, &number)) {
        ClaimState state;
        claim_state_get(&work->transaction, number, &work->scratch, &state);
        take_message(&state, fields, reconciling->publishing);
        claim_state_put(&work->transaction, number, &state, &work->bytes);
    }
    reconciling->held = (reconciling->held + 1) % CLAIMS_PER_COMMIT;
    return reconciling->held || work_commit(work, error);
}

bool recover_claims(Engine *engine, TopicSource source, const Job *publishing, Error *error)
{
    Reconciling reconciling = {engine, publishing};
    bool ok = forget_messages(engine, error) &&
              source.read(source.context, STREAM_RESERVES, NULL, NULL, 0, visit_reserve, &reconciling, error);
    if (reconciling.held && !ok)
        work_abandon(&reconciling.work);
    return ok && (!reconciling.held || work_commit(&reconciling.work, error));
}
