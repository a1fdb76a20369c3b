#include "rbnsd/chain_ladder.h"

#include "rbnsd/model.h"

#include <math.h>

// Cumulative, at [origin * count + age].
static Money *build_triangle(const Experience *experience, Ladder *ladder)
{
    size_t period = (size_t)ladder->period;
    Money *cells = NEW(Money, ladder->count * ladder->count);
    for (size_t quarter = 0; quarter < experience->cohorts.count; quarter++) {
        const Cohort *cohort = &experience->cohorts.at[quarter];
        size_t origin = quarter / period;
        ladder->origins[origin].claims += cohort->claims;
        ladder->origins[origin].payable_claims += cohort->claims;
        ladder->origins[origin].open_claims += cohort->open_claims;
        for (size_t since = 0; since <= quarter; since++)
            cells[origin * ladder->count + origin - (quarter - since) / period] += cohort->net_paid[since];
    }
    for (size_t origin = 0; origin < ladder->count; origin++)
        for (size_t age = 1; age <= origin; age++)
            cells[origin * ladder->count + age] += cells[origin * ladder->count + age - 1];
    return cells;
}

// A claim past its horizon can hold no reserve, so the others of its period share all of it.
static void leave_out_expired(const Training *training, Ladder *ladder)
{
    const Basis *basis = training->basis;
    Claim claim = {0};
    for (size_t i = 0; basis->settings->model.horizon_years && i < training->count; i++) {
        training_open(training, i, &claim);
        const Position *position = claim_at(&claim, basis->as_of);
        size_t age = (size_t)(quarters_before(basis->as_of, position->report_day) / ladder->period);
        if (basis->as_of < basis_horizon(basis, position) || age >= ladder->count)
            continue;
        LadderOrigin *origin = &ladder->origins[age];
        int64_t claims = llround(training->claims[i].weight);
        origin->payable_claims = MAX(0, origin->payable_claims - claims);
        origin->open_claims = MAX(0, origin->open_claims - (position->closed ? 0 : claims));
    }
    claim_free(&claim);
}

bool ladder_fit(const Training *training, Arena *arena, Ladder *ladder, Error *error)
{
    const Experience *experience = &training->experience;
    int period = basis_period(training->basis, PERIOD_YEAR);
    size_t count = (experience->cohorts.count + (size_t)period - 1) / (size_t)period;
    // Before the first snapshot, nothing is known of what had been paid.
    size_t diagonals =
        experience->has_opening_balances
            ? (size_t)(quarters_before(training->basis->as_of, experience->first_day) / period) + 1
            : count;
    if (diagonals < 2)
        return fail_input(error, "it needs more than a %s of history", period == 1 ? "quarter" : "year");
    *ladder = (Ladder){period, ARENA_NEW(arena, LadderOrigin, count), count};
    Money *cells = build_triangle(experience, ladder);
    leave_out_expired(training, ladder);

    double to_ultimate = 1;
    bool any_factor = false;
    for (size_t age = count; age-- > 0;) {
        Money before = 0;
        Money after = 0;
        for (size_t origin = age + 1; origin < count && origin - age < diagonals; origin++) {
            before += cells[origin * count + age];
            after += cells[origin * count + age + 1];
        }
        any_factor |= before > 0;
        to_ultimate *= before > 0 ? money_units(after) / money_units(before) : 1;
        double latest = money_units(cells[age * count + age]);
        ladder->origins[age].ultimate = latest * to_ultimate;
        ladder->origins[age].reserve = latest * (to_ultimate - 1);
    }
    free(cells);
    return any_factor ||
           fail_input(error, "nothing was paid before the latest period, so there is no factor");
}

// Open claims share their period's reserve. Where none is left, it is for payments after closure.
static int64_t sharers(const LadderOrigin *origin)
{
    return origin->open_claims ? origin->open_claims : origin->payable_claims;
}

static double share(const LadderOrigin *origin)
{
    return sharers(origin) ? origin->reserve / (double)sharers(origin) : 0;
}

Money ladder_total(const Ladder *ladder)
{
    Money total = 0;
    for (size_t i = 0; i < ladder->count; i++)
        total += sharers(&ladder->origins[i]) * money_round(share(&ladder->origins[i]));
    return total;
}

static bool fit(Model *model, const Training *training, Error *error)
{
    model->state = ARENA_NEW(&model->arena, Ladder, 1);
    return ladder_fit(training, &model->arena, model->state, error);
}

static void archive(Archive *archive, Model *model)
{
    if (archive_is_loading(archive))
        model->state = ARENA_NEW(&model->arena, Ladder, 1);
    Ladder *ladder = model->state;
    archive_int(archive, &ladder->period);
    ARCHIVE_ARRAY(archive, ladder->origins, ladder->count);
    for (LadderOrigin *origin = ladder->origins; origin < ladder->origins + ladder->count; origin++) {
        archive_real(archive, &origin->reserve);
        archive_real(archive, &origin->ultimate);
        archive_i64(archive, &origin->claims);
        archive_i64(archive, &origin->payable_claims);
        archive_i64(archive, &origin->open_claims);
    }
}

// A claim reported since the valuation is expected to cost the latest average.
static double new_claim_reserve(const Ladder *ladder, const Position *position)
{
    for (const LadderOrigin *origin = ladder->origins; origin < ladder->origins + ladder->count; origin++)
        if (origin->claims)
            return fmax(0,
                        origin->ultimate / (double)origin->claims - money_units(position_net_paid(position)));
    return 0;
}

static double reserve(const Model *model, const Position *position)
{
    const Ladder *ladder = model->state;
    int age = quarters_before(model->basis->as_of, position->report_day);
    if (age < 0)
        return position->closed ? 0 : new_claim_reserve(ladder, position);
    if ((size_t)(age / ladder->period) >= ladder->count)
        return 0;
    const LadderOrigin *origin = &ladder->origins[age / ladder->period];
    return position->closed && origin->open_claims ? 0 : share(origin);
}

const Method method_chain_ladder = {
    .name = "chain-ladder",
    .source = "By report period, as in Crevecoeur and Antonio, section 3",
    .needs = "two periods of payments",
    .settings = "model.period",
    .grid = "model.period=year,quarter",
    .fit = fit,
    .archive = archive,
    .reserve = reserve,
};
