#include "rbnsd/drift.h"

#include "mix.h"

#include "rbnsd/valuation.h"

#include <math.h>

enum { LEAST_SIZES = 20, WINDOW_DAYS = 92 * MEASURED_QUARTERS };
// So that the mean tells of most claims, and not of the few that closed unpaid or doubled.
static const double widest_development = 0.5;

// Of the portfolio, or of one segment. A claim counts where it stood when the quarter began.
typedef struct {
    Measure new_claims; // and what they are now expected to cost
    Measure paid, closures, development, payment_size;
    MixClass *classes;
    double squared_reserves;
} Tally;

typedef struct {
    double size, weight;
} ClaimSize;

typedef struct {
    const Model *model;
    const Settings *settings;
    Day ends[MEASURED_QUARTERS + 1]; // the latest first
    int quarters;                    // that the history covers whole
    Mix mix;
    Dictionary segments;
    Tally *tallies; // the portfolio's, then the segments'
    LIST(ClaimSize) sizes;
    bool busy[WINDOW_DAYS]; // whether an event is dated so many days before the valuation
    Buffer name;
    Arena arena;
} Drift;

typedef struct {
    bool known, open, estimated;
    double paid, net_paid, incurred;
    Tally *segment; // or NULL
} Stand;

static Tally *segment_tally(Drift *drift, const Position *position)
{
    drift->name.size = 0;
    segment_name(drift->settings, position, &drift->name);
    size_t number = dictionary_find(&drift->segments, buffer_text(&drift->name));
    return number == DICTIONARY_ABSENT ? NULL : &drift->tallies[1 + number];
}

static Stand stand_of(Drift *drift, const Position *position)
{
    if (!position->known)
        return (Stand){0};
    return (Stand){true,
                   !position->closed,
                   position->case_reserve > 0,
                   money_units(position->paid),
                   money_units(position_net_paid(position)),
                   money_units(position->paid + position->case_reserve),
                   segment_tally(drift, position)};
}

static void add_quarter(Tally *tally, int quarter, double weight, Stand start, Stand end)
{
    if (end.paid > start.paid)
        moments_add(&tally->payment_size.quarters[quarter], weight, log(end.paid - start.paid));
    if (!start.open)
        return;
    moments_add(&tally->paid.quarters[quarter], weight, end.net_paid - start.net_paid);
    moments_add(&tally->closures.quarters[quarter], weight, !end.open);
    if (start.estimated && start.incurred > 0) {
        double growth = end.incurred > 0 ? log(end.incurred / start.incurred) : -widest_development;
        moments_add(&tally->development.quarters[quarter], weight,
                    fmax(-widest_development, fmin(growth, widest_development)));
    }
}

static void add_claim(Drift *drift, Claim *claim, double weight)
{
    Day as_of = drift->ends[0];
    const Position *position = claim_at(claim, as_of);
    if (position->closed && claim->last_day <= drift->ends[MEASURED_QUARTERS])
        return;
    double reserve = position->closed ? 0 : money_units(model_reserve(drift->model, position));
    double cost = money_units(position_net_paid(position)) + reserve;
    Tally *home = segment_tally(drift, position);
    drift->tallies[0].squared_reserves += weight * reserve * reserve;
    if (home)
        home->squared_reserves += weight * reserve * reserve;
    if (cost > 0)
        LIST_ADD(&drift->sizes, (ClaimSize){cost, weight});
    for (const Event *event = claim->events.at; event < claim->events.at + claim->events.count; event++)
        if (event->day <= as_of && as_of - event->day < WINDOW_DAYS)
            drift->busy[as_of - event->day] = true;

    Stand start = stand_of(drift, claim_at(claim, drift->ends[drift->quarters]));
    for (int quarter = drift->quarters - 1; quarter >= 0; quarter--) {
        if (!start.open && claim->last_day <= drift->ends[quarter + 1])
            break;
        position = claim_at(claim, drift->ends[quarter]);
        Stand end = stand_of(drift, position);
        bool is_new = !start.known && end.known && position->report_day > drift->ends[quarter + 1];
        Tally *tallies[] = {drift->tallies, start.known ? start.segment : end.segment};
        for (size_t i = 0; i < COUNT_OF(tallies) && tallies[i]; i++) {
            if (start.known || is_new)
                add_quarter(tallies[i], quarter, weight, start, end);
            if (is_new) {
                moments_add(&tallies[i]->new_claims.quarters[quarter], weight, cost);
                mix_add(&drift->mix, position, quarter, weight, tallies[i]->classes);
            }
        }
        start = end;
    }
}

static void write_if_known(Value *map, const char *key, Comparison comparison)
{
    if (isfinite(comparison.sd))
        comparison_write(comparison, value_add_map(map, key));
}

static void write_tally(const Drift *drift, const Tally *tally, Value *map)
{
    int quarters = drift->quarters;
    value_add_money(map, "reserve_spread", money_round(sqrt(tally->squared_reserves)));
    Moments costs = measure_earlier(&tally->new_claims);
    if (costs.rows >= LEAST_SIZES) {
        value_add_money(map, "new_claim_cost", money_round(costs.sum / costs.weight));
        value_add_money(map, "new_claim_spread", money_round(sqrt(costs.squares / costs.weight)));
        write_if_known(map, "new_claims", measure_compare_counts(&tally->new_claims, quarters));
    }
    write_if_known(map, "paid", measure_compare_means(&tally->paid, quarters));
    write_if_known(map, "closures", measure_compare_means(&tally->closures, quarters));
    write_if_known(map, "case_development", measure_compare_means(&tally->development, quarters));
    write_if_known(map, "payment_size",
                   comparison_exponential(measure_compare_means(&tally->payment_size, quarters)));
    mix_write(&drift->mix, tally->classes, &tally->new_claims, quarters, value_add_list(map, "mix"));
}

static int smaller_first(const void *a, const void *b)
{
    const ClaimSize *one = a;
    const ClaimSize *other = b;
    return one->size != other->size ? COMPARE(one->size, other->size) : COMPARE(one->weight, other->weight);
}

static void write_sizes(Drift *drift, Value *map)
{
    if (drift->sizes.count < LEAST_SIZES)
        return;
    SORT(drift->sizes.at, drift->sizes.count, smaller_first);
    double whole = 0;
    for (size_t i = 0; i < drift->sizes.count; i++)
        whole += drift->sizes.at[i].weight;
    size_t place = 0;
    double below = drift->sizes.at[0].weight;
    Text names = TEXT(ALERT_PERCENTILES);
    for (Text name; text_split(&names, ',', &name);) {
        while (place + 1 < drift->sizes.count && 100 * below < strtod(name.at + 1, NULL) * whole)
            below += drift->sizes.at[++place].weight;
        value_append(map, name, VALUE_MONEY)->money = money_round(drift->sizes.at[place].size);
    }
}

static int longest_gap_days(const Drift *drift)
{
    int longest = 0;
    for (int day = 0, previous = -1; day < WINDOW_DAYS; day++) {
        if (!drift->busy[day])
            continue;
        longest = previous < 0 ? 0 : MAX(longest, day - previous);
        previous = day;
    }
    return longest;
}

static void start(Drift *drift, const Training *training, const Value *report)
{
    for (int quarter = 0; quarter <= MEASURED_QUARTERS; quarter++) {
        drift->ends[quarter] = day_add_quarters(training->basis->as_of, -quarter);
        if (drift->ends[quarter] >= training->experience.first_day)
            drift->quarters = quarter;
    }
    drift->mix = mix_start(training, &drift->model->schema, &drift->arena);
    VALUE_EACH (row, value_get(report, "segments"))
        (void)dictionary_add(&drift->segments, value_text(value_get(row, "segment")));
    drift->tallies = ARENA_NEW(&drift->arena, Tally, 1 + drift->segments.keys.count);
    for (size_t i = 0; i <= drift->segments.keys.count; i++)
        drift->tallies[i].classes = ARENA_NEW(&drift->arena, MixClass, mix_classes(&drift->mix));
}

void drift_write(const Training *training, const Model *model, Value *report)
{
    Drift drift = {model, training->basis->settings};
    start(&drift, training, report);
    Claim claim = {0};
    for (size_t i = 0; i < training->count; i++) {
        training_open(training, i, &claim);
        add_claim(&drift, &claim, training->claims[i].weight);
    }

    Value *map = value_add_map(report, "drift");
    write_sizes(&drift, value_add_map(map, "sizes"));
    value_add_integer(map, "longest_gap_days", longest_gap_days(&drift));
    write_tally(&drift, drift.tallies, map);
    Value *rows = value_add_list(map, "segments");
    for (size_t i = 0; i < drift.segments.keys.count; i++) {
        Value *row = value_add_map(rows, NULL);
        value_add_text(row, "segment", text_copy(report->arena, drift.segments.keys.at[i]));
        write_tally(&drift, &drift.tallies[1 + i], row);
    }
    claim_free(&claim);
    dictionary_free(&drift.segments);
    free(drift.sizes.at);
    buffer_free(&drift.name);
    arena_free(&drift.arena);
}
