// The cards of the stored models.
#include "routes.h"

typedef struct {
    Value *card;
    Text as_of, id;
} DatedCard;

static int latest_first(const void *a, const void *b)
{
    const DatedCard *left = a;
    const DatedCard *right = b;
    int order = text_compare(right->as_of, left->as_of);
    return order ? order : text_compare(left->id, right->id);
}

static Text current_model_id(Transaction *transaction, Arena *arena)
{
    StoreState state;
    store_state_read(transaction, &state);
    Text id = text_copy(arena, state.model_id);
    store_state_free(&state);
    return id;
}

static DatedCard read_card(Request *request, Transaction *transaction, Text bytes, Text current)
{
    Value *card = model_card_read(transaction, bytes, &request->arena);
    Text id = value_text(value_get(card, "id"));
    value_add_bool(card, "current", text_equal(id, current));
    value_add_bool(card, "pinned", text_is(id, request->engine->settings->daemon.pinned_model));
    return (DatedCard){card, value_text(value_get(card, "as_of")), id};
}

void answer_models(Request *request)
{
    Listing listing = listing_start(request, "models");
    if (request_is_refused(request))
        return;
    Transaction transaction;
    transaction_begin(&transaction, request->engine->store, false);
    Text current = current_model_id(&transaction, &request->arena);
    LIST(DatedCard) cards = {0};
    Row row;
    for (bool more = cursor_from(&transaction, TABLE_MODEL_CARDS, TEXT(""), &row); more;
         more = cursor_next(&transaction, TABLE_MODEL_CARDS, &row)) {
        DatedCard card = read_card(request, &transaction, row.value, current);
        LIST_ADD(&cards, card);
    }
    SORT(cards.at, cards.count, latest_first);
    for (size_t i = 0; i < cards.count; i++)
        if (listing_takes_next(&listing))
            pick_fields(value_add_map(listing.rows, NULL), cards.at[i].card,
                        "id, method, as_of, current, pinned, summary, warnings");
    free(cards.at);
    if (request_end_reading(request, &transaction))
        listing_answer(request, &listing,
                       "id, method, as_of, current, pinned, summary.claims, summary.sampled_claims");
}

void answer_model(Request *request)
{
    Transaction transaction;
    transaction_begin(&transaction, request->engine->store, false);
    Text current = current_model_id(&transaction, &request->arena);
    Text bytes;
    Value *card = transaction_get(&transaction, TABLE_MODEL_CARDS, request->subject, &bytes)
                      ? read_card(request, &transaction, bytes, current).card
                      : NULL;
    if (request_end_reading(request, &transaction) && !card)
        request_refuse(request, HTTP_NOT_FOUND, "there is no model %.*s", TEXT_SHOWN(request->subject));
    request_answer_json(request, card);
}
