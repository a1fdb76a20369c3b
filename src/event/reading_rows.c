#include "reading.h"

#include "rbnsd/log.h"

static size_t counter_slot(const Counter *counter, uint64_t key)
{
    size_t slot = key & (counter->slots - 1);
    while (counter->counts[slot] && counter->keys[slot] != key)
        slot = (slot + 1) & (counter->slots - 1);
    return slot;
}

uint32_t counter_add(Counter *counter, uint64_t key)
{
    if (4 * counter->used >= 3 * counter->slots) {
        size_t slots = MAX(2 * counter->slots, 1024);
        Counter larger = {NEW(uint64_t, slots), NEW(uint32_t, slots), counter->used, slots};
        for (size_t i = 0; i < counter->slots; i++) {
            size_t slot = counter_slot(&larger, counter->keys[i]);
            if (counter->counts[i]) {
                larger.keys[slot] = counter->keys[i];
                larger.counts[slot] = counter->counts[i];
            }
        }
        counter_free(counter);
        *counter = larger;
    }
    size_t slot = counter_slot(counter, key);
    counter->used += !counter->counts[slot];
    counter->keys[slot] = key;
    return ++counter->counts[slot];
}

void counter_free(Counter *counter)
{
    free(counter->keys);
    free(counter->counts);
    *counter = (Counter){0};
}

// Where the last of a day wins, the ordinal counts the claim's rows of that day, and so keeps the file's
// order. Elsewhere it counts equal rows, and the id does not depend on how the file is sorted.
static void name_event(Reading *reading, Event *event, Arena *arena)
{
    uint64_t hash = events_hash(event, 1, &reading->interpreter.scratch);
    bool last_wins = event->type == EVENT_UPDATE || event->type == EVENT_POSITION ||
                     (event->type == EVENT_ESTIMATE && !(event->has & (HAS_CHANGE | HAS_NET_CHANGE)));
    uint64_t key =
        last_wins ? text_hash(event->claim_id, (uint64_t)event->day * EVENT_TYPES + event->type) : hash;
    event->event_id = derived_id(counter_add(&reading->counter, key), hash, arena);
}

static void tally_event(Reading *reading, const Event *event, Shape shape)
{
    FileTally *tally = &reading->tally;
    Interpreter *interpreter = &reading->interpreter;
    tally->events++;
    tally->amounts[event->type] += event->amount != 0;
    tally->negatives[event->type] += event->amount < 0 && !(event->has & (HAS_CHANGE | HAS_NET_CHANGE));
    if (shape == SHAPE_REGISTER)
        return;
    reading->latest = MAX(reading->latest, event->day);
    interpreter->beside_ledger |= event->type == EVENT_PAYMENT || event->has & HAS_PAID;
    interpreter->beside_estimates |=
        event->type == EVENT_ESTIMATE || event->has & (HAS_CASE_RESERVE | HAS_INCURRED);
    if (event->type == EVENT_PAYMENT) {
        reading->first_payment = MIN(reading->first_payment, event->day);
        reading->paid += event->amount;
    } else if (event->has & HAS_PAID) {
        reading->first_balance = MIN(reading->first_balance, event->day);
    }
}

// Such a row replaces the one before it, where its author may have meant them to add up.
static void count_repeat(Reading *reading, const Event *last, Shape shape)
{
    uint64_t moment = shape == SHAPE_REGISTER ? 0
                                              : (uint64_t)last->day * 86400000000 + (uint64_t)last->time_us +
                                                    (uint64_t)last->sequence;
    uint64_t key = text_hash(last->category, text_hash(last->claim_id, ~moment));
    reading->tally.repeats += counter_add(&reading->counter, key) > 1;
}

static bool take_entry(Reading *reading, ClaimsFile *file, Entry *entry, Error *error)
{
    Interpreter *interpreter = &reading->interpreter;
    Shape shape = reading->tally.shape;
    Arena *arena = &file->row_arena;
    entry->record.stamp.day = reading->tally.stamp;
    if (!(entry->document ? document_interpret(&file->documents, interpreter, entry->document,
                                               reading->tally.stamp, arena, error)
                          : record_interpret(interpreter, &entry->record, arena, error)))
        return false;
    if (shape >= SHAPE_LOSS_RUN && interpreter->events.count)
        count_repeat(reading, &interpreter->events.at[interpreter->events.count - 1], shape);
    for (size_t i = 0; i < interpreter->events.count && !bad_rows_have_stopped(reading); i++) {
        Event *event = &interpreter->events.at[i];
        if (i < interpreter->facts && shape != SHAPE_REGISTER &&
            counter_add(&reading->counter, text_hash(event->event_id, 0)) > 1)
            continue;
        if (!event->event_id.size)
            name_event(reading, event, arena);
        if (!reading->sink(reading->context, event, error))
            return false;
        tally_event(reading, event, shape);
    }
    return true;
}

bool reading_rows(Reading *reading, ClaimsFile *file, Error *error)
{
    counter_free(&reading->counter);
    if (!claims_file_rewind(file, error))
        return false;
    for (Entry entry; claims_file_next(file, &entry, error);) {
        if (entry.ended)
            return true;
        if (++reading->tally.rows % 16384 == 0)
            progress_show("reading", source_position(&file->table.source), file->table.source.size);
        reading->interpreter.halts = false;
        if ((entry.bad || !take_entry(reading, file, &entry, error)) && !bad_row_take(reading, file, error))
            return false;
    }
    return false;
}
