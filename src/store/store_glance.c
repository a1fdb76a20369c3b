// Reads the first fields of archive_state in store_claims.c, in 64 bits and with no calls.
#include "rbnsd/store_glance.h"

enum { CHANCE_STEPS = 10000 };

typedef struct {
    const unsigned char *at, *end;
    bool unusual; // a number of over 63 bits, or too few bytes
} Reader;

static inline uint64_t take_unsigned(Reader *reader)
{
    uint64_t value = 0;
    for (int shift = 0; shift < 63 && reader->at < reader->end; shift += 7) {
        uint64_t byte = *reader->at++;
        value |= (byte & 0x7f) << shift;
        if (byte < 0x80)
            return value;
    }
    reader->unusual = true;
    return 0;
}

static inline int64_t take_signed(Reader *reader)
{
    uint64_t value = take_unsigned(reader);
    return (int64_t)(value >> 1) ^ -(int64_t)(value & 1);
}

static inline Text take_text(Reader *reader)
{
    uint64_t size = take_unsigned(reader);
    size_t left = (size_t)(reader->end - reader->at);
    Text text = {(const char *)reader->at, MIN(size, left)};
    reader->unusual |= size > left;
    reader->at += text.size;
    return text;
}

void claim_glance_read(Transaction *transaction, Text bytes, ClaimGlance *glance)
{
    Reader reader = {(const unsigned char *)bytes.at, (const unsigned char *)bytes.at + bytes.size};
    Figures *figures = &glance->figures;
    figures->closed = take_unsigned(&reader);
    figures->paid = take_signed(&reader);
    figures->recovered = take_signed(&reader);
    figures->case_reserve = take_signed(&reader);
    figures->reserve = take_signed(&reader);
    figures->closure.in_one_quarter = (double)take_unsigned(&reader) / CHANCE_STEPS;
    figures->closure.in_four_quarters = (double)take_unsigned(&reader) / CHANCE_STEPS;
    glance->known = take_unsigned(&reader);
    glance->id = take_text(&reader);
    glance->segment = take_text(&reader);
    glance->as_of = (Day)take_signed(&reader);
    glance->last_day = (Day)take_signed(&reader);
    if (reader.unusual) {
        ClaimState state;
        claim_state_read(transaction, bytes, NULL, &state);
        *glance =
            (ClaimGlance){state.figures, state.id, state.segment, state.as_of, state.last_day, state.known};
    }
}
