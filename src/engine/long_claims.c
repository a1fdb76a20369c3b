#include "long_claims.h"

enum { MOST_CLAIMS = 256, MOST_EVENTS = 3 * CLAIM_MAX_EVENTS }; // about 100 MB

static LongClaim *take_at(LongClaims *claims, size_t place)
{
    LongClaim *claim = claims->at[place];
    for (claims->count--; place < claims->count; place++)
        claims->at[place] = claims->at[place + 1];
    return claim;
}

LongClaim *long_claims_take(LongClaims *claims, uint64_t number)
{
    for (size_t i = 0; i < claims->count; i++)
        if (claims->at[i]->number == number)
            return take_at(claims, i);
    return NULL;
}

void long_claims_keep(LongClaims *claims, LongClaim *claim)
{
    size_t events = claim->history.count;
    for (size_t i = claims->count; i-- > 0;) {
        events += claims->at[i]->history.count;
        if (events > MOST_EVENTS || claims->count - i >= MOST_CLAIMS)
            long_claim_free(take_at(claims, i));
    }
    LIST_ADD(claims, claim);
}

void long_claims_clear(LongClaims *claims)
{
    for (size_t i = 0; i < claims->count; i++)
        long_claim_free(claims->at[i]);
    free(claims->at);
    *claims = (LongClaims){0};
}

bool long_claim_open(LongClaim *claim, Text id, const char *categories)
{
    Text bytes = buffer_text(&claim->history.bytes);
    size_t read = claim->read_bytes;
    claim->read_bytes = bytes.size;
    return (read && claim_extend(&claim->claim, (Text){bytes.at + read, bytes.size - read}, categories)) ||
           claim_open_copy(&claim->claim, id, bytes, categories);
}

void long_claim_free(LongClaim *claim)
{
    if (!claim)
        return;
    history_free(&claim->history);
    claim_free(&claim->claim);
    free(claim);
}
