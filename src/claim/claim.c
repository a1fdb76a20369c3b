#include "rbnsd/claim.h"

#include "rbnsd/dictionary.h"

static int event_order(const void *a, const void *b)
{
    return event_compare(a, b);
}

static void mark_voided(Claim *claim)
{
    Dictionary ids = {0};
    claim->voided_on = ARENA_NEW(&claim->arena, Day, claim->events.count);
    for (size_t i = 0; i < claim->events.count; i++) {
        claim->voided_on[i] = DAY_LAST + 1;
        (void)dictionary_add(&ids, claim->events.at[i].event_id);
    }
    for (const Event *event = claim->events.at; event < claim->events.at + claim->events.count; event++) {
        size_t target = event->type == EVENT_VOID ? dictionary_find(&ids, event->target) : DICTIONARY_ABSENT;
        if (target != DICTIONARY_ABSENT)
            claim->voided_on[target] = MIN(claim->voided_on[target], event->day);
    }
    dictionary_free(&ids);
    void_revisions(claim->events.at, claim->events.count, claim->voided_on);
}

static void restart(Claim *claim, const char *categories)
{
    ledger_restart(&claim->ledger, categories);
    claim->ledger.position.claim = claim;
    claim->ledger.position.claim_id = claim->id;
    claim->ledger.position.day = DAY_NONE;
    claim->applied = 0;
}

typedef struct {
    bool damaged, unsorted, any_void;
} Reading;

static Reading read_events(Claim *claim, Text entries, Day until)
{
    Archive archive = archive_loading(entries, NULL);
    Reading reading = {0};
    for (Receipt receipt;;) {
        LIST_RESERVE(&claim->events, claim->events.count + 1);
        Event *event = &claim->events.at[claim->events.count];
        if (!history_next(&archive, event, &receipt, &claim->arena))
            break;
        if (event->day > until)
            continue;
        event->claim_id = claim->id;
        reading.unsorted = reading.unsorted || (claim->events.count && event_compare(event - 1, event) >= 0);
        reading.any_void |= event->type == EVENT_VOID;
        claim->receipt = receipt;
        claim->last_day = MAX(claim->last_day, event->day);
        claim->events.count++;
    }
    reading.damaged = archive.damaged;
    return reading;
}

static bool open_in_arena(Claim *claim, Text id, Text history, Day until, const char *categories)
{
    claim->id = id;
    claim->events.count = 0;
    claim->last_day = DAY_NONE;
    claim->receipt = (Receipt){.offset = -1};
    claim->voided_on = NULL;
    Reading reading = read_events(claim, history, until);
    if (reading.unsorted)
        SORT(claim->events.at, claim->events.count, event_order);
    if (reading.any_void)
        mark_voided(claim);
    restart(claim, categories);
    return !reading.damaged;
}

bool claim_open(Claim *claim, Text id, Text history, Day until, const char *categories)
{
    arena_reset(&claim->arena);
    return open_in_arena(claim, id, history, until, categories);
}

bool claim_open_copy(Claim *claim, Text id, Text history, const char *categories)
{
    Arena *arena = &claim->arena;
    arena_reset(arena);
    return open_in_arena(claim, text_copy(arena, id), text_copy(arena, history), DAY_LAST,
                         text_copy(arena, text_of(categories)).at);
}

bool claim_extend(Claim *claim, Text entries, const char *categories)
{
    if (claim->voided_on ||
        strcmp(categories, claim->ledger.categories) != 0) // an old void may name a new event
        return false;
    Reading reading = read_events(claim, text_copy(&claim->arena, entries), DAY_LAST);
    return !reading.damaged && !reading.unsorted && !reading.any_void;
}

static bool void_falls_by(const Claim *claim, Day day)
{
    for (size_t i = claim->applied; i < claim->events.count && claim->events.at[i].day <= day; i++)
        if (claim->events.at[i].type == EVENT_VOID)
            return true;
    return false;
}

const Position *claim_at(Claim *claim, Day day)
{
    if (day < claim->ledger.position.day || (claim->voided_on && void_falls_by(claim, day)))
        restart(claim, claim->ledger.categories);
    for (; claim->applied < claim->events.count && claim->events.at[claim->applied].day <= day;
         claim->applied++)
        if (!claim->voided_on || claim->voided_on[claim->applied] > day)
            ledger_apply(&claim->ledger, &claim->events.at[claim->applied]);
    claim->ledger.position.day = day;
    return &claim->ledger.position;
}

void claim_free(Claim *claim)
{
    free(claim->events.at);
    ledger_free(&claim->ledger);
    arena_free(&claim->arena);
    *claim = (Claim){0};
}
