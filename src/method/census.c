#include "census.h"

#include "rbnsd/parallel.h"

#include <math.h>

// Which quarters, counted back from the valuation's, tell of money. Only snapshots leave gaps.
static bool *find_seen_quarters(Census *census, const Model *model, const Training *training, size_t quarters)
{
    Day as_of = model->basis->as_of;
    bool *seen = NEW(bool, quarters);
    Claim claim = {0};
    for (size_t i = 0; model->has_snapshots && i < training->count; i++) {
        training_open(training, i, &claim);
        for (size_t e = 0; e < claim.events.count; e++) {
            const Event *event = &claim.events.at[e];
            if (event->day <= as_of && (event->type == EVENT_POSITION || event->type == EVENT_PAYMENT))
                seen[MIN((size_t)quarters_before(as_of, event->day), quarters - 1)] = true;
        }
    }
    claim_free(&claim);
    for (size_t ago = 0; ago < quarters; ago++) {
        seen[ago] |= !model->has_snapshots;
        census->from_loss_runs |= ago < 4 && !seen[ago];
    }
    return seen;
}

static void lay_out_moments(Census *census, const Model *model, const Training *training)
{
    const Basis *basis = model->basis;
    Day first_day = training->count ? training->experience.first_day : basis->as_of;
    size_t quarters = (size_t)quarters_before(basis->as_of, first_day) + 1;
    bool *seen = find_seen_quarters(census, model, training, quarters);
    int latest = 0;
    while ((size_t)latest + 1 < quarters && !seen[latest])
        latest++;
    for (int ago = (int)quarters - 1; ago > latest; ago--)
        if (seen[ago])
            LIST_ADD(&census->moments, (Moment){day_add_quarters(basis->as_of, -ago), ago - latest});
    LIST_ADD(&census->moments, (Moment){basis->as_of, .growth = 1});
    free(seen);

    for (Moment *next = &census->moments.at[census->moments.count - 1]; next > census->moments.at; next--) {
        Moment *moment = next - 1;
        Day end = day_add_quarters(basis->as_of, -next->quarters_ago - latest);
        Day days = end - moment->day;
        moment->step_growth = basis_price(basis, basis->as_of + days);
        moment->step_restate = sqrt(moment->step_growth) / basis_price(basis, moment->day + days / 2);
        moment->growth = moment->step_growth * next->growth;
    }
}

static Trail follow(const Census *census, const Basis *basis, Claim *claim, Arena *arena)
{
    size_t first = census->moments.count - 1;
    while (first > 0 && census->moments.at[first - 1].day >= claim->events.at[0].day)
        first--;
    const Moment *moments = census->moments.at + first;
    size_t count = census->moments.count - first;
    Standing *standings = ARENA_NEW(arena, Standing, count);
    const Position *position = NULL;
    Money paid = 0;
    Money recovered = 0;
    for (size_t i = 0; i < count; i++) {
        position = claim_at(claim, moments[i].day);
        standings[i] = (position->known ? STANDS_LIVE : 0) | (position->closed ? STANDS_CLOSED : 0);
        if (i > 0 && (position->paid != paid || position->recovered != recovered))
            standings[i - 1] |= STANDS_PAYING_LATER;
        paid = position->paid;
        recovered = position->recovered;
    }
    Day horizon = basis_horizon(basis, position);
    Standing later = 0;
    for (size_t i = count; i-- > 0;) {
        if (moments[i].day >= horizon)
            standings[i] &= STANDS_CLOSED;
        standings[i] |= later;
        later |=
            (standings[i] & STANDS_PAYING_LATER) | (standings[i] & STANDS_CLOSED ? 0 : STANDS_OPEN_LATER);
    }
    Random random = random_stream((uint64_t)basis->settings->model.seed, text_hash(claim->id, 1));
    return (Trail){first, standings, random_uniform(&random)};
}

typedef struct {
    Census *census;
    const Training *training;
} Taking;

static void follow_range(void *context, size_t first, size_t end, Arena *arena)
{
    const Taking *taking = context;
    Claim claim = {0};
    for (size_t i = first; i < end; i++) {
        training_open(taking->training, i, &claim);
        taking->census->trails[i] = follow(taking->census, taking->training->basis, &claim, arena);
    }
    claim_free(&claim);
}

Census census_take(const Model *model, const Training *training)
{
    Census census = {.trails = NEW(Trail, training->count)};
    lay_out_moments(&census, model, training);
    parallel_ranges_into(&census.arena, model_threads(model), training->count, follow_range,
                         &(Taking){&census, training});
    return census;
}

void census_free(Census *census)
{
    free(census->moments.at);
    free(census->trails);
    arena_free(&census->arena);
}
