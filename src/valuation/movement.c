#include "rbnsd/movement.h"

#include <math.h>

enum { MOST_SEGMENTS = 100, MOST_CLAIMS = 10, CHANCE_STEPS = 10000 };

typedef enum { OPENING, LATE_EVENTS, PAID, EXPERIENCE, NEW_CLAIMS, MODEL_CHANGE, CLOSING, STEPS } Step;

static const char *const step_names[STEPS] = {"opening",    "late_events",  "paid",   "experience",
                                              "new_claims", "model_change", "closing"};

typedef struct {
    Text name;
    Money steps[STEPS];
} Walk;

// Integers, so that the order of the claims changes nothing.
typedef struct {
    Money paid;
    int64_t closure_steps;
} Quarter;

struct Movement {
    const Model *previous;
    Day from, to;
    Walk whole;
    Dictionary names;
    LIST(Walk) segments;
    Walk largest[MOST_CLAIMS]; // in order
    size_t largest_count;
    Quarter expected, actual;
    Arena arena;
};

Movement *movement_new(const Model *previous, Day from, Day to)
{
    Movement *movement = NEW(Movement, 1);
    *movement = (Movement){.previous = previous, .from = from, .to = to};
    return movement;
}

static Money magnitude(Money amount)
{
    return amount < 0 ? -amount : amount;
}

// What is left of the change once payments are allowed for.
static Money surprise(const Walk *walk)
{
    return walk->steps[CLOSING] - walk->steps[OPENING] - walk->steps[PAID];
}

static int larger_surprise_first(const void *a, const void *b)
{
    int order = COMPARE(magnitude(surprise(b)), magnitude(surprise(a)));
    return order ? order : text_order(a, b);
}

static void note_if_large(Movement *movement, Walk walk)
{
    Walk *last = &movement->largest[MOST_CLAIMS - 1];
    if (surprise(&walk) == 0 ||
        (movement->largest_count == MOST_CLAIMS && larger_surprise_first(last, &walk) < 0))
        return;
    walk.name = text_copy(&movement->arena, walk.name);
    movement->largest_count = MIN(movement->largest_count + 1, MOST_CLAIMS);
    movement->largest[movement->largest_count - 1] = walk;
    SORT(movement->largest, movement->largest_count, larger_surprise_first);
}

static void add_steps(Walk *sum, const Walk *walk)
{
    for (Step step = 0; step < STEPS; step++)
        sum->steps[step] += walk->steps[step];
}

static void add_outcome(Movement *movement, Claim *claim, const ClaimResult *opening)
{
    const Position *position = claim_at(claim, MIN(day_add_quarters(movement->from, 1), movement->to));
    movement->expected.paid += opening->expected_1q;
    movement->actual.paid +=
        position_net_paid(position) - (opening->figures.paid - opening->figures.recovered);
    if (opening->figures.closed)
        return;
    movement->expected.closure_steps += lround(opening->figures.closure.in_one_quarter * CHANCE_STEPS);
    movement->actual.closure_steps += position->closed ? CHANCE_STEPS : 0;
}

static void walk_under_previous_model(Movement *movement, Claim *claim, const ClaimResult *opening,
                                      Money *steps)
{
    const Position *then = claim_at(claim, movement->from);
    bool known_then = then->known;
    Money paid_then = position_net_paid(then);
    Money reserve_then = model_reserve(movement->previous, then);
    if (opening)
        add_outcome(movement, claim, opening);
    const Position *now = claim_at(claim, movement->to);
    Money reserve_now = model_reserve(movement->previous, now);

    steps[LATE_EVENTS] = reserve_then - steps[OPENING];
    steps[PAID] = known_then ? paid_then - position_net_paid(now) : 0;
    steps[EXPERIENCE] = known_then ? reserve_now - reserve_then - steps[PAID] : 0;
    steps[NEW_CLAIMS] = known_then ? 0 : reserve_now;
    steps[MODEL_CHANGE] = steps[CLOSING] - reserve_now;
}

static void add_to_segment(Movement *movement, Text name, const Walk *walk)
{
    size_t number = dictionary_add(&movement->names, name);
    if (number == movement->segments.count)
        LIST_ADD(&movement->segments, (Walk){movement->names.keys.at[number]});
    add_steps(&movement->segments.at[number], walk);
    add_steps(&movement->whole, walk);
}

void movement_add(Movement *movement, Claim *claim, const ClaimResult *opening, const ClaimResult *closing)
{
    Walk walk = {claim->id};
    walk.steps[OPENING] = opening ? opening->figures.reserve : 0;
    walk.steps[CLOSING] = closing ? closing->figures.reserve : 0;
    if (movement->previous)
        walk_under_previous_model(movement, claim, opening, walk.steps);
    else
        walk.steps[NEW_CLAIMS] = walk.steps[CLOSING];

    add_to_segment(movement, closing ? closing->segment : TEXT("(voided)"), &walk);
    note_if_large(movement, walk);
}

static uint64_t subject_of(const Movement *movement)
{
    uint64_t subject = text_hash(TEXT("movement"), (uint64_t)movement->to);
    return movement->previous ? text_hash(text_of(movement->previous->id), subject + (uint64_t)movement->from)
                              : subject;
}

static void archive_walk(Archive *archive, Walk *walk)
{
    archive_text(archive, &walk->name);
    for (Step step = 0; step < STEPS; step++)
        archive_money(archive, &walk->steps[step]);
}

static void merge_quarters(Archive *archive, Movement *movement)
{
    archive_sum_money(archive, &movement->expected.paid);
    archive_sum_i64(archive, &movement->expected.closure_steps);
    archive_sum_money(archive, &movement->actual.paid);
    archive_sum_i64(archive, &movement->actual.closure_steps);
}

void movement_save_part(const Movement *movement, Buffer *out)
{
    size_t start = out->size;
    Archive archive = archive_saving(out);
    merge_quarters(&archive, (Movement *)movement);
    (void)archive_choice(&archive, (int)movement->largest_count, MOST_CLAIMS + 1);
    for (size_t i = 0; i < movement->largest_count; i++)
        archive_walk(&archive, (Walk *)&movement->largest[i]);
    for (size_t i = 0; i < movement->segments.count; i++)
        archive_walk(&archive, &movement->segments.at[i]);
    archive_seal(&archive, start, subject_of(movement));
}

bool movement_add_part(Movement *movement, Text part, Error *error)
{
    Archive archive = archive_unsealing(part, subject_of(movement));
    merge_quarters(&archive, movement);
    Walk walk = {0};
    for (int left = archive_choice(&archive, 0, MOST_CLAIMS + 1); left > 0; left--) {
        archive_walk(&archive, &walk);
        note_if_large(movement, walk);
    }
    while (archive.in.size) {
        archive_walk(&archive, &walk);
        add_to_segment(movement, walk.name, &walk);
    }
    return !archive.damaged ||
           fail(error, "a part of the movement is damaged, or is of other dates or another model");
}

static void write_steps(Value *map, const Walk *walk)
{
    for (Step step = 0; step < STEPS; step++)
        value_add_money(map, step_names[step], walk->steps[step]);
}

static void write_walks(Value *list, const char *key, const Walk *walks, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        Value *map = value_add_map(list, NULL);
        value_add_text(map, key, text_copy(list->arena, walks[i].name));
        write_steps(map, &walks[i]);
    }
}

static int in_natural_order(const void *a, const void *b)
{
    return text_compare_natural(((const Walk *)a)->name, ((const Walk *)b)->name);
}

// The message must stay small, so the segments that moved least become one.
static void write_segments(Movement *movement, Value *list)
{
    Walk *segments = movement->segments.at;
    size_t shown = MIN(movement->segments.count, MOST_SEGMENTS);
    Walk rest = {TEXT("(other)")};
    SORT(segments, movement->segments.count, larger_surprise_first);
    for (size_t i = shown; i < movement->segments.count; i++)
        add_steps(&rest, &segments[i]);
    SORT(segments, shown, in_natural_order);
    write_walks(list, "segment", segments, shown);
    write_walks(list, "segment", &rest, movement->segments.count > shown);
}

void movement_finish(Movement *movement, Value *report)
{
    Value *map = value_add_map(report, "movement");
    value_add_day(map, "from", movement->previous ? movement->from : DAY_NONE);
    write_steps(map, &movement->whole);
    write_segments(movement, value_add_list(map, "segments"));
    write_walks(value_add_list(map, "claims"), "claim_id", movement->largest, movement->largest_count);

    if (movement->previous) {
        Value *outcome = value_add_map(report, "actual_vs_expected");
        value_add_day(outcome, "quarter_end", day_add_quarters(movement->from, 1));
        value_add_money(outcome, "expected_paid", movement->expected.paid);
        value_add_real(outcome, "expected_closures", (double)movement->expected.closure_steps / CHANCE_STEPS);
        value_add_money(outcome, "actual_paid", movement->actual.paid);
        value_add_integer(outcome, "actual_closures", movement->actual.closure_steps / CHANCE_STEPS);
    } else {
        value_add_null(report, "actual_vs_expected");
    }
}

void movement_free(Movement *movement)
{
    if (!movement)
        return;
    dictionary_free(&movement->names);
    free(movement->segments.at);
    arena_free(&movement->arena);
    free(movement);
}
