// Draws claims in the order of their losses, and hands out their events.
#include "life.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

static const double catastrophe_years = 0.5; // it brings as many claims as so much exposure
static const uint64_t catastrophe_streams = UINT64_C(1) << 63;

// A claim with events still to give.
typedef struct {
    Life life;
    int64_t number;
    size_t given;
} Pending;

// The day is kept beside the claim so that the heap is ordered without a visit to it.
typedef struct {
    Day day;
    int64_t number;
    Pending *claim;
} Due;

struct Simulator {
    SimulatorOptions options;
    Random losses;
    double exposure_days;
    double exposure_ahead; // the share that lies after the next ordinary loss
    int64_t ordinary_drawn;
    int64_t catastrophe_drawn;
    int64_t catastrophe_claims;
    LIST(Due) heap;

    // What the latest event points to.
    char claim_id[24];
    char event_id[24];
    char age[4];
    Attribute attributes[TRAIT_ATTRIBUTES];
};

// The earliest of the uniform times that are left, so that losses come sorted though none is stored.
static void advance_losses(Simulator *simulator)
{
    int64_t left = simulator->options.claims - simulator->ordinary_drawn;
    if (left > 0)
        simulator->exposure_ahead *= pow(random_uniform(&simulator->losses), 1 / (double)left);
}

static Day next_ordinary_loss(const Simulator *simulator)
{
    if (simulator->ordinary_drawn == simulator->options.claims)
        return DAY_LAST + 1;
    double days = (1 - simulator->exposure_ahead) * simulator->exposure_days;
    return simulator->options.start + (Day)fmin(days, simulator->exposure_days - 1);
}

static bool catastrophe_is_next(const Simulator *simulator)
{
    return simulator->catastrophe_drawn < simulator->catastrophe_claims &&
           next_ordinary_loss(simulator) >= simulator->options.change;
}

static Day next_loss(const Simulator *simulator)
{
    return catastrophe_is_next(simulator) ? simulator->options.change : next_ordinary_loss(simulator);
}

static void draw_next_life(Simulator *simulator, Life *life)
{
    Day loss_day = next_loss(simulator);
    bool catastrophe = catastrophe_is_next(simulator);
    uint64_t stream = 0;
    if (catastrophe) {
        stream = catastrophe_streams + (uint64_t)++simulator->catastrophe_drawn;
    } else {
        stream = (uint64_t)++simulator->ordinary_drawn;
        advance_losses(simulator);
    }
    life_draw(life, &simulator->options, random_stream(simulator->options.seed, stream), loss_day,
              catastrophe);
}

static bool is_sooner(Due a, Due b)
{
    return a.day != b.day ? a.day < b.day : a.number < b.number;
}

static void heap_push(Simulator *simulator, Due due)
{
    LIST_ADD(&simulator->heap, due);
    Due *heap = simulator->heap.at;
    size_t at = simulator->heap.count - 1;
    for (; at > 0 && is_sooner(due, heap[(at - 1) / 2]); at = (at - 1) / 2)
        heap[at] = heap[(at - 1) / 2];
    heap[at] = due;
}

static void heap_replace_top(Simulator *simulator, Due due)
{
    Due *heap = simulator->heap.at;
    size_t at = 0;
    for (size_t child = 1; child < simulator->heap.count; child = 2 * at + 1) {
        child += child + 1 < simulator->heap.count && is_sooner(heap[child + 1], heap[child]);
        if (!is_sooner(heap[child], due))
            break;
        heap[at] = heap[child];
        at = child;
    }
    heap[at] = due;
}

static bool has_more(const Simulator *simulator, const Pending *claim)
{
    return claim->given < claim->life.steps.count &&
           claim->life.steps.at[claim->given].day <= simulator->options.until;
}

static Due due_of(Pending *claim)
{
    return (Due){claim->life.steps.at[claim->given].day, claim->number, claim};
}

static void pending_free(Pending *claim)
{
    free(claim->life.steps.at);
    free(claim);
}

// No event comes before its loss, so in date order a claim need not be drawn until then.
static bool needs_another_claim(const Simulator *simulator)
{
    Day loss_day = next_loss(simulator);
    if (loss_day > MIN(simulator->options.until, DAY_LAST))
        return false;
    return !simulator->heap.count || (simulator->options.date_order && loss_day < simulator->heap.at[0].day);
}

static void admit_claim(Simulator *simulator)
{
    Pending *claim = NEW(Pending, 1);
    draw_next_life(simulator, &claim->life);
    claim->number = simulator->ordinary_drawn + simulator->catastrophe_drawn;
    if (has_more(simulator, claim))
        heap_push(simulator, due_of(claim));
    else
        pending_free(claim);
}

static Event event_of(Simulator *simulator, const Pending *claim)
{
    Step step = claim->life.steps.at[claim->given];
    (void)snprintf(simulator->claim_id, sizeof simulator->claim_id, "C-%" PRId64, claim->number);
    (void)snprintf(simulator->event_id, sizeof simulator->event_id, "e%zu", claim->given + 1);
    Event event = {
        .claim_id = text_of(simulator->claim_id),
        .event_id = text_of(simulator->event_id),
        .type = step.type,
        .day = step.day,
    };
    if (event.type == EVENT_PAYMENT || event.type == EVENT_RECOVERY || event.type == EVENT_ESTIMATE) {
        event.has = HAS_AMOUNT;
        event.amount = (Money)step.cents * MONEY_CENT;
    }
    if (event.type == EVENT_PAYMENT || event.type == EVENT_RECOVERY)
        event.category = step.expense ? TEXT("expense") : TEXT("indemnity");
    if (event.type == EVENT_REPORT) {
        event.has = HAS_LOSS_DATE;
        event.loss_day = claim->life.loss_day;
    }
    if (event_takes_attributes(event.type)) {
        Traits shown = claim->life.traits;
        shown.lawyer &= event.type == EVENT_UPDATE || !claim->life.lawyer_comes_later;
        traits_spell(shown, simulator->age, simulator->attributes);
        event.attributes = simulator->attributes;
        event.attribute_count = TRAIT_ATTRIBUTES;
    }
    return event;
}

Simulator *simulator_new(const SimulatorOptions *options)
{
    Simulator *simulator = NEW(Simulator, 1);
    simulator->options = *options;
    simulator->options.change = simulator_change(options);
    simulator->losses = random_stream(options->seed, 0);
    simulator->exposure_days = simulator_end(options) + 1 - options->start;
    simulator->exposure_ahead = 1;
    if (options->scenario == SCENARIO_CATASTROPHE)
        simulator->catastrophe_claims = llround(catastrophe_years * (double)options->claims / options->years);
    advance_losses(simulator);
    return simulator;
}

bool simulator_next(Simulator *simulator, Event *event)
{
    while (needs_another_claim(simulator))
        admit_claim(simulator);
    if (!simulator->heap.count)
        return false;

    Pending *claim = simulator->heap.at[0].claim;
    *event = event_of(simulator, claim);
    claim->given++;
    if (has_more(simulator, claim)) {
        heap_replace_top(simulator, due_of(claim));
    } else {
        heap_replace_top(simulator, simulator->heap.at[--simulator->heap.count]);
        pending_free(claim);
    }
    return true;
}

double simulator_progress(const Simulator *simulator)
{
    double days = fmin(simulator->options.until + 1 - simulator->options.start, simulator->exposure_days);
    return fmin((next_loss(simulator) - simulator->options.start) / fmax(days, 1), 1);
}

void simulator_free(Simulator *simulator)
{
    if (!simulator)
        return;
    for (size_t i = 0; i < simulator->heap.count; i++)
        pending_free(simulator->heap.at[i].claim);
    free(simulator->heap.at);
    free(simulator);
}

static Money net_paid_after(const Life *life, Day day)
{
    Money cents = 0;
    for (size_t i = 0; i < life->steps.count; i++) {
        Step step = life->steps.at[i];
        if (step.day > day && (step.type == EVENT_PAYMENT || step.type == EVENT_RECOVERY))
            cents += step.type == EVENT_PAYMENT ? step.cents : -step.cents;
    }
    return cents * MONEY_CENT;
}

SimulatorTruth simulator_truth(const SimulatorOptions *options, Day as_of)
{
    SimulatorTruth truth = {0};
    Simulator *simulator = simulator_new(options);
    Life life = {0};
    while (next_loss(simulator) <= MIN(as_of, DAY_LAST)) {
        draw_next_life(simulator, &life);
        Money *total = life.steps.at[0].day <= as_of ? &truth.reserve : &truth.ibnr;
        *total += net_paid_after(&life, as_of);
    }
    free(life.steps.at);
    simulator_free(simulator);
    return truth;
}
