// A claim between valuations.
#include "work.h"

#include "rbnsd/codec.h"
#include "rbnsd/reserve_message.h"
#include "rbnsd/valuation.h"

static void measure_quarter(Claim *claim, ClaimState *state)
{
    state->quarter_paid = 0;
    state->quarter_closed = false;
    if (state->valued_day == DAY_NONE)
        return;
    const Position *position = claim_at(claim, MIN(state->as_of, day_add_quarters(state->valued_day, 1)));
    state->quarter_paid = position_net_paid(position) - state->valued_net_paid;
    state->quarter_closed = state->valued_open && position->closed;
}

Claim *live_open(Work *work, ClaimRecord record)
{
    if (!claim_open(&work->claim, record.id, record.history, DAY_LAST,
                    work->model->basis->settings->model.categories))
        transaction_damaged(&work->transaction, TABLE_HISTORIES);
    return &work->claim;
}

const Position *live_score_apart(const Work *work, Claim *claim, ClaimState *state, Buffer *segment)
{
    state->last_day = claim->last_day;
    state->last_ingest = claim->receipt.ingest;
    state->as_of = MAX(work->state.valued_day, claim->last_day);
    measure_quarter(claim, state);

    const Position *position = claim_at(claim, state->as_of);
    state->known = position->known;
    state->figures = model_score(work->model, position);
    segment->size = 0;
    if (position->known)
        segment_name(work->settings, position, segment);
    state->segment = buffer_text(segment);
    return position;
}

const Position *live_score(Work *work, Claim *claim, ClaimState *state)
{
    return live_score_apart(work, claim, state, &work->segment);
}

void live_compose(const Work *work, ClaimState *state, Receipt receipt, int revision, Arena *scratch,
                  Buffer *out)
{
    if (work->engine->core->muted) { // the topic will tell its `seq`
        state->unpublished = !state->seq || state->published_reserve != state->figures.reserve;
        return;
    }
    ReserveMessage message = {.figures = state->figures,
                              .previous_reserve = state->published_reserve,
                              .claim_id = state->id,
                              .model = work->model->id,
                              .seq = ++state->seq,
                              .receipt = receipt,
                              .as_of = state->as_of,
                              .at_valuation = revision > 0,
                              .revision = revision};
    codec_encode(work->settings->daemon.format, reserve_message_value(&message, scratch), out);
    state->published_reserve = state->figures.reserve;
    state->unpublished = false;
}

void live_send(Work *work, Text claim_id, Text message)
{
    if (!message.size)
        return;
    work->state.reserve_messages++;
    work_publish_bytes(work, (Message){STREAM_RESERVES, claim_id, message});
}

void live_publish(Work *work, ClaimState *state, Receipt receipt, int revision)
{
    work->bytes.size = 0;
    live_compose(work, state, receipt, revision, &work->scratch, &work->bytes);
    live_send(work, state->id, buffer_text(&work->bytes));
}
