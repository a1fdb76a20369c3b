#include "reading.h"

#include "rbnsd/log.h"
#include "rbnsd/parallel.h"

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
    uint64_t hash = events_hash(event, 1, &reading->scratch);
    bool last_wins = event->type == EVENT_UPDATE || event->type == EVENT_POSITION ||
                     (event->type == EVENT_ESTIMATE && !(event->has & (HAS_CHANGE | HAS_NET_CHANGE)));
    uint64_t key =
        last_wins ? text_hash(event->claim_id, (uint64_t)event->day * EVENT_TYPES + event->type) : hash;
    event->event_id = derived_id(counter_add(&reading->counter, key), hash, arena);
}

static void tally_event(Reading *reading, const Event *event, Shape shape)
{
    FileTally *tally = &reading->tally;
    tally->events++;
    tally->amounts[event->type] += event->amount != 0;
    tally->negatives[event->type] += event->amount < 0 && !(event->has & (HAS_CHANGE | HAS_NET_CHANGE));
    if (shape == SHAPE_REGISTER)
        return;
    reading->latest = MAX(reading->latest, event->day);
    tally->has_paid |= event->type == EVENT_PAYMENT || event->has & HAS_PAID;
    tally->has_estimates |= event->type == EVENT_ESTIMATE || event->has & (HAS_CASE_RESERVE | HAS_INCURRED);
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

static bool take_row(Reading *reading, Stretch *stretch, const ReadRow *row, Error *error)
{
    Shape shape = reading->tally.shape;
    Event *events = stretch->events.at + row->first_event;
    size_t count = row->end_event - row->first_event;
    if (row->error) {
        *error = *row->error;
        return false;
    }
    if (shape >= SHAPE_LOSS_RUN && count)
        count_repeat(reading, &events[count - 1], shape);
    for (size_t i = 0; i < count && !bad_rows_have_stopped(reading); i++) {
        Event *event = &events[i];
        if (i < row->facts && shape != SHAPE_REGISTER &&
            counter_add(&reading->counter, text_hash(event->event_id, 0)) > 1)
            continue;
        if (!event->event_id.size)
            name_event(reading, event, &stretch->arena);
        if (!reading->sink(reading->context, event, error))
            return false;
        tally_event(reading, event, shape);
    }
    return true;
}

static bool take_stretch(Reading *reading, const ClaimsFile *file, Stretch *stretch, Error *error)
{
    size_t hinted = 0;
    for (const ReadRow *row = stretch->rows.at; row != stretch->rows.at + stretch->rows.count; row++) {
        while (reading->hint && hinted < row->end_event) {
            size_t count = MIN(stretch->events.count - hinted, EVENTS_HINTED);
            reading->hint(reading->context, stretch->events.at + hinted, count);
            hinted += count;
        }
        if (++reading->tally.rows % 16384 == 0)
            progress_show("reading", stretch->position, file->table.source.size);
        if (!take_row(reading, stretch, row, error) && !bad_row_take(reading, file, row, error))
            return false;
    }
    if (stretch->failure)
        *error = *stretch->failure;
    return !stretch->failure;
}

// The calling thread takes one stretch while another reads the next. Each works on copies in its own stack of
// what it writes most, as they would otherwise fight over lines of the processor's cache.
typedef struct {
    Reading *reading;
    ClaimsFile *file;
    Day stamp;
    Stretch taken, next;
} Relay;

static bool run_leg(void *context, size_t leg, Error *error)
{
    Relay *relay = context;
    if (leg == 0) {
        Stretch taken = relay->taken;
        bool ok = take_stretch(relay->reading, relay->file, &taken, error);
        relay->taken = taken;
        return ok;
    }
    Stretch next = relay->next;
    Interpreter interpreter = relay->reading->interpreter;
    stretch_read(&next, relay->file, &interpreter, relay->stamp);
    relay->reading->interpreter = interpreter;
    relay->next = next;
    return true;
}

// As a task, so that its threads last from one stretch to the next.
static bool run_relay(void *context, size_t index, Error *error)
{
    (void)index;
    Relay *relay = context;
    while (!relay->taken.ended) {
        Stretch spent = relay->taken;
        relay->taken = relay->next;
        relay->next = spent;
        if (!parallel_run(0, relay->taken.ended ? 1 : 2, run_leg, relay, error))
            return false;
    }
    return true;
}

bool reading_rows(Reading *reading, ClaimsFile *file, Error *error)
{
    counter_free(&reading->counter);
    if (!claims_file_rewind(file, error))
        return false;
    Relay relay = {reading, file, reading->tally.stamp};
    stretch_read(&relay.next, file, &reading->interpreter, relay.stamp);
    bool ok = parallel_run(reading->settings->model.threads, 1, run_relay, &relay, error);
    reading->interpreter.beside_ledger |= reading->tally.has_paid;
    reading->interpreter.beside_estimates |= reading->tally.has_estimates;
    stretch_free(&relay.taken);
    stretch_free(&relay.next);
    return ok;
}
