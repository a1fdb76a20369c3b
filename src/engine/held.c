#include "held.h"

#include "monitor.h"

#include "rbnsd/pipeline.h"

enum { PIECE_CLAIMS = 256 };

Held *held_claim(HeldClaims *claims, Work *work, Text id)
{
    size_t place = dictionary_add(&claims->ids, id);
    if (place == claims->list.count) {
        Held held = {.id = claims->ids.keys.at[place]};
        held.is_new = !claim_number_get(&work->transaction, id, &held.number);
        held.kept = held.is_new ? NULL : long_claims_take(&work->engine->core->long_claims, held.number);
        if (held.kept)
            held.history = held.kept->history;
        else if (!held.is_new)
            claim_history_get(&work->transaction, held.number, &held.history);
        LIST_ADD(&claims->list, held);
    }
    return &claims->list.at[place];
}

static void release(HeldClaims *claims, Work *work)
{
    for (size_t i = 0; i < claims->list.count; i++) {
        Held *held = &claims->list.at[i];
        if (held->kept) {
            held->kept->number = held->number;
            held->kept->history = held->history;
            long_claims_keep(&work->engine->core->long_claims, held->kept);
        } else {
            history_free(&held->history);
        }
    }
    claims->list.count = 0;
    dictionary_clear(&claims->ids);
}

void held_claims_free(HeldClaims *claims, Work *work)
{
    release(claims, work);
    dictionary_free(&claims->ids);
    free(claims->list.at);
}

typedef struct {
    ClaimState before, after;
    Held *held;
    Text history;
    size_t message_size; // 0 if it has none
    bool damaged, may_alert;
} Scored;

// Claims that one thread scores, with no look at the store.
typedef struct {
    LIST(Scored) claims;
    Buffer messages, segment;
    Claim claim;
    Arena texts, scratch;
} Piece;

typedef struct {
    uint64_t number;
    Held *held;
} Turn;

typedef struct {
    Work *work;
    const Monitor *monitor; // NULL in silence
    LIST(Turn) turns;
    size_t next;
    Piece pieces[PIPELINE_SLOTS];
} Writing;

static ClaimChange change_of(Scored *scored, const Position *position)
{
    const Held *held = scored->held;
    return (ClaimChange){
        held->number, {held->id, scored->history}, &scored->before, &scored->after, position};
}

// Histories lie all over the memory, so each is sent for a little before it is read.
static void prefetch_ahead(const Piece *piece, size_t place)
{
    enum { AHEAD = 2, LINE_BYTES = 64, MOST_BYTES = 1024 };
    if (place + AHEAD >= piece->claims.count)
        return;
    Text bytes = piece->claims.at[place + AHEAD].history;
    for (size_t at = 0; at < MIN(bytes.size, MOST_BYTES); at += LINE_BYTES)
        __builtin_prefetch(bytes.at + at);
    __builtin_prefetch(piece->claims.at[place + AHEAD].held);
}

static bool read_states(void *context, size_t slot)
{
    Writing *writing = context;
    Piece *piece = &writing->pieces[slot];
    piece->claims.count = piece->messages.size = 0;
    arena_reset(&piece->texts);
    while (piece->claims.count < PIECE_CLAIMS && writing->next < writing->turns.count) {
        LIST_RESERVE(&piece->claims, piece->claims.count + 1);
        Scored *scored = &piece->claims.at[piece->claims.count++];
        const Held *held = scored->held = writing->turns.at[writing->next++].held;
        scored->history = buffer_text(&held->history.bytes);
        scored->before = (ClaimState){.id = held->id, .valued_day = DAY_NONE};
        if (!held->is_new)
            claim_state_get(&writing->work->transaction, held->number, &piece->texts, &scored->before);
    }
    return piece->claims.count;
}

// In `spare`, unless it is long.
static Claim *open_claim(const Work *work, Scored *scored, Claim *spare)
{
    const char *categories = work->model->basis->settings->model.categories;
    Held *held = scored->held;
    if (held->history.count < LONG_CLAIM_EVENTS) {
        scored->damaged = !claim_open(spare, held->id, scored->history, DAY_LAST, categories);
        return spare;
    }
    if (!held->kept)
        held->kept = NEW(LongClaim, 1);
    held->kept->history = held->history;
    if (held->newly_redacted)
        held->kept->read_bytes = 0;
    scored->damaged = !long_claim_open(held->kept, held->id, categories);
    return &held->kept->claim;
}

static void score_claim(const Writing *writing, Piece *piece, Scored *scored)
{
    ClaimState *after = &scored->after;
    *after = scored->before;
    Claim *claim = open_claim(writing->work, scored, &piece->claim);
    const Position *position = live_score_apart(writing->work, claim, after, &piece->segment);
    after->segment = text_copy(&piece->texts, after->segment);

    size_t start = piece->messages.size;
    arena_reset(&piece->scratch);
    if (!writing->monitor)
        after->unpublished = true;
    else if (after->known || after->seq)
        live_compose(writing->work, after, claim->receipt, 0, &piece->scratch, &piece->messages);
    scored->message_size = piece->messages.size - start;
    ClaimChange change = change_of(scored, position);
    scored->may_alert = writing->monitor && monitor_claim_may_alert(writing->work, writing->monitor, &change);
}

static void score_claims(void *context, size_t slot)
{
    Writing *writing = context;
    Piece *piece = &writing->pieces[slot];
    for (size_t i = 0; i < piece->claims.count; i++) {
        prefetch_ahead(piece, i);
        score_claim(writing, piece, &piece->claims.at[i]);
    }
}

static void apply_rules(Work *work, Scored *scored)
{
    Held *held = scored->held;
    ClaimChange change = change_of(scored, NULL);
    change.position =
        claim_at(held->kept ? &held->kept->claim : live_open(work, change.record), scored->after.as_of);
    monitor_claim(work, &change);
}

static void store_claim(Work *work, Scored *scored, Text message)
{
    Held *held = scored->held;
    arena_reset(&work->scratch);
    if (scored->damaged)
        transaction_damaged(&work->transaction, TABLE_HISTORIES);
    if (held->is_new)
        claim_number_put(&work->transaction, held->id, held->number);
    claim_history_put(&work->transaction, held->number, held->id, &held->history, &work->bytes);
    if (held->newly_redacted)
        monitor_redact(work, held->number);
    live_send(work, held->id, message);
    if (scored->may_alert)
        apply_rules(work, scored);
    work_put_state(work, held->number, &scored->before, &scored->after);
    if (!held->kept)
        history_free(&held->history);
}

static void store_claims(void *context, size_t slot)
{
    Writing *writing = context;
    Piece *piece = &writing->pieces[slot];
    for (size_t i = 0, start = 0; i < piece->claims.count; start += piece->claims.at[i++].message_size) {
        prefetch_ahead(piece, i);
        size_t size = piece->claims.at[i].message_size;
        store_claim(writing->work, &piece->claims.at[i],
                    (Text){size ? piece->messages.at + start : NULL, size});
    }
}

static void piece_free(Piece *piece)
{
    free(piece->claims.at);
    buffer_free(&piece->messages);
    buffer_free(&piece->segment);
    claim_free(&piece->claim);
    arena_free(&piece->texts);
    arena_free(&piece->scratch);
}

static int by_number(const void *a, const void *b)
{
    return COMPARE(((const Turn *)a)->number, ((const Turn *)b)->number);
}

// In order of number, which is the order of the store's pages.
void held_claims_write(HeldClaims *claims, Work *work, bool silent)
{
    Writing writing = {work, silent ? NULL : monitor_for_claims(work)};
    for (Held *held = claims->list.at; held && held < claims->list.at + claims->list.count; held++)
        if (held->changed)
            LIST_ADD(&writing.turns, (Turn){held->number, held});
    SORT(writing.turns.at, writing.turns.count, by_number);
    pipeline_run(&(Pipeline){read_states, score_claims, store_claims}, &writing, work_threads(work));
    for (size_t slot = 0; slot < PIPELINE_SLOTS; slot++)
        piece_free(&writing.pieces[slot]);
    free(writing.turns.at);
    release(claims, work);
}
