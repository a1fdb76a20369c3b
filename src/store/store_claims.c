#include "rbnsd/store_claims.h"

#include <math.h>

static void archive_chance(Archive *archive, double *chance)
{
    enum { STEPS = 10000 };
    int steps =
        archive_choice(archive, archive_is_loading(archive) ? 0 : (int)lround(*chance * STEPS), STEPS + 1);
    if (archive_is_loading(archive))
        *chance = (double)steps / STEPS;
}

bool figures_differ(const Figures *a, const Figures *b)
{
    return a->closed != b->closed || a->paid != b->paid || a->recovered != b->recovered ||
           a->case_reserve != b->case_reserve || a->reserve != b->reserve;
}

void figures_archive(Archive *archive, Figures *figures)
{
    archive_bool(archive, &figures->closed);
    archive_money(archive, &figures->paid);
    archive_money(archive, &figures->recovered);
    archive_money(archive, &figures->case_reserve);
    archive_money(archive, &figures->reserve);
    archive_chance(archive, &figures->closure.in_one_quarter);
    archive_chance(archive, &figures->closure.in_four_quarters);
}

LiveTotals claim_state_totals(const ClaimState *state)
{
    const Figures *figures = &state->figures;
    return (LiveTotals){state->known,          state->known && !figures->closed,
                        figures->paid,         figures->recovered,
                        figures->case_reserve, figures->reserve,
                        state->quarter_paid,   state->quarter_closed};
}

// A damaged key would make a known claim seem new. A search that it misleads ends beside it, or out of order,
// so a miss counts only once both neighbours are found sound.
bool claim_number_get(Transaction *transaction, Text id, uint64_t *number)
{
    enum { LONGEST_KEY = 511 };
    if (id.size == 0 || id.size > LONGEST_KEY)
        return false;
    Row row;
    bool any_after = cursor_from(transaction, TABLE_CLAIM_NUMBERS, id, &row);
    int order = any_after ? text_compare(row.key, id) : 1;
    if (order == 0) {
        *number = key_number(row.value, 0);
        return true;
    }
    bool any_before = any_after ? cursor_previous(transaction, TABLE_CLAIM_NUMBERS, &row)
                                : cursor_before(transaction, TABLE_CLAIM_NUMBERS, TEXT(""), &row);
    if (order < 0 || (any_before && text_compare(row.key, id) >= 0))
        transaction_damaged(transaction, TABLE_CLAIM_NUMBERS);
    return false;
}

void claim_number_put(Transaction *transaction, Text id, uint64_t number)
{
    transaction_put(transaction, TABLE_CLAIM_NUMBERS, id, KEY(number));
}

static void archive_state(Archive *archive, ClaimState *state)
{
    figures_archive(archive, &state->figures);
    archive_bool(archive, &state->known);
    archive_text(archive, &state->id);
    archive_text(archive, &state->segment);
    archive_int(archive, &state->as_of);
    archive_int(archive, &state->last_day);
    archive_u64(archive, &state->last_ingest);
    archive_u64(archive, &state->seq);
    archive_bool(archive, &state->unpublished);
    archive_bool(archive, &state->announced);
    archive_money(archive, &state->published_reserve);
    archive_u64(archive, &state->latches);
    archive_int(archive, &state->valued_day);
    archive_bool(archive, &state->valued_open);
    archive_money(archive, &state->valued_net_paid);
    archive_money(archive, &state->quarter_paid);
    archive_bool(archive, &state->quarter_closed);
}

void claim_state_read(Transaction *transaction, Text bytes, Arena *arena, ClaimState *state)
{
    Archive archive = archive_loading(bytes, arena);
    archive_state(&archive, state);
    if (archive.damaged)
        transaction_damaged(transaction, TABLE_CLAIM_STATES);
}

void claim_state_get(Transaction *transaction, uint64_t number, Arena *arena, ClaimState *state)
{
    Text bytes;
    bool found = transaction_get(transaction, TABLE_CLAIM_STATES, KEY(number), &bytes);
    claim_state_read(transaction, found ? bytes : (Text){0}, arena, state); // no bytes load as damaged
}

void claim_state_put(Transaction *transaction, uint64_t number, ClaimState *state, Buffer *scratch)
{
    scratch->size = 0;
    Archive archive = archive_saving(scratch);
    archive_state(&archive, state);
    transaction_put(transaction, TABLE_CLAIM_STATES, KEY(number), buffer_text(scratch));
}

void segment_read(Transaction *transaction, Text bytes, Text *name, LiveTotals *totals)
{
    Archive archive = archive_loading(bytes, NULL);
    archive_text(&archive, name);
    live_totals_archive(&archive, totals);
    if (archive.damaged)
        transaction_damaged(transaction, TABLE_SEGMENTS);
}

// A name may be longer than a key.
#define SEGMENT_KEY(name) KEY_PAIR(text_hash(name, 0), text_hash(name, 1))

bool segment_get(Transaction *transaction, Text name, LiveTotals *totals)
{
    Text bytes;
    if (!transaction_get(transaction, TABLE_SEGMENTS, SEGMENT_KEY(name), &bytes))
        return false;
    segment_read(transaction, bytes, &(Text){0}, totals);
    return true;
}

void segment_add(Transaction *transaction, Text name, const LiveTotals *change)
{
    Text key = SEGMENT_KEY(name);
    LiveTotals totals = {0};
    (void)segment_get(transaction, name, &totals);
    live_totals_add(&totals, change, 1);
    if (totals.claims == 0) {
        transaction_delete(transaction, TABLE_SEGMENTS, key);
        return;
    }
    Buffer bytes = {0};
    Archive archive = archive_saving(&bytes);
    archive_text(&archive, &name);
    live_totals_archive(&archive, &totals);
    transaction_put(transaction, TABLE_SEGMENTS, key, buffer_text(&bytes));
    buffer_free(&bytes);
}
