// Triangles from claims. A cell is the sum of the positions that its origin's claims had on its valuation
// date.
#include "run_off.h"

const char *const measure_names[] = {"paid",         "recovered", "net_paid", "case_reserve", "incurred",
                                     "net_incurred", "reported",  "closed",   "open",         NULL};

// A snapshot stands for a valuation date this long after it, since month ends are often booked early.
enum { FRESH_DAYS = 31 };

typedef struct {
    RunOffCell *cells;
    Day opening_report; // the earliest report of a claim that arrived with a past; DAY_LAST if none did
} Origin;

typedef struct {
    Day day;
    Day last_event;    // on or before that day
    bool money_across; // moved between two snapshots, one on each side of the day
} Diagonal;

typedef struct {
    const TrianglePlan *plan;
    Arena *arena;
    LIST(Origin) origins;     // the latest first
    LIST(Diagonal) diagonals; // likewise, and as many
    Day first_event, first_opening;
    LIST(Day) openings; // of claims that brought money from before the previous valuation
    int64_t claims_without_loss_day;
    bool has_snapshots, has_money;
} Builder;

static Day period_end(const TrianglePlan *plan, Day day)
{
    if (plan->months == 3)
        return quarter_end(day, plan->year_end);
    int year = fiscal_year(day, plan->year_end);
    return day_of(year, plan->year_end, days_in_month(year, plan->year_end));
}

Day origin_start(const TrianglePlan *plan, size_t periods_ago)
{
    return day_add_months(period_end(plan, plan->as_of) + 1, -plan->months * ((int)periods_ago + 1));
}

Day valuation_day(const TrianglePlan *plan, size_t periods_ago)
{
    return day_add_months(plan->as_of, -plan->months * (int)periods_ago);
}

static Origin *find_origin(Builder *builder, size_t ago)
{
    for (size_t next = builder->origins.count; next <= ago; next++) {
        LIST_ADD(&builder->origins, (Origin){ARENA_NEW(builder->arena, RunOffCell, next + 1), DAY_LAST});
        LIST_ADD(&builder->diagonals, (Diagonal){valuation_day(builder->plan, next), DAY_NONE});
    }
    return &builder->origins.at[ago];
}

static void add_position(RunOffCell *cell, const Position *position)
{
    Money *amounts = cell->amounts;
    amounts[MEASURE_PAID] += position->paid;
    amounts[MEASURE_RECOVERED] += position->recovered;
    amounts[MEASURE_NET_PAID] += position_net_paid(position);
    amounts[MEASURE_CASE_RESERVE] += position->case_reserve;
    amounts[MEASURE_INCURRED] += position->paid + position->case_reserve;
    amounts[MEASURE_NET_INCURRED] += position_net_paid(position) + position->case_reserve;
    amounts[MEASURE_REPORTED] += MONEY_UNIT;
    amounts[position->closed ? MEASURE_CLOSED : MEASURE_OPEN] += MONEY_UNIT;
}

// Notes what the claim's snapshots leave unsaid.
static void note_snapshots(Builder *builder, Origin *origin, size_t ago, const Position *position)
{
    builder->has_snapshots = true;
    if (position->report_day < position->first_day) {
        origin->opening_report = MIN(origin->opening_report, position->report_day);
        builder->first_opening = MIN(builder->first_opening, position->first_day);
    }
    bool brought_money = false;
    for (size_t i = 0; i < position->flow_count; i++) {
        const Flow *flow = &position->flows[i];
        for (Diagonal *diagonal = builder->diagonals.at; diagonal <= &builder->diagonals.at[ago];
             diagonal++) {
            bool across = flow->since < diagonal->day && diagonal->day < flow->day;
            diagonal->money_across |= across;
            brought_money |= across && flow->opening;
        }
    }
    if (brought_money)
        LIST_ADD(&builder->openings, position->first_day);
}

static bool add_claim(void *context, Claim *claim, ClaimRecord record, Error *error)
{
    (void)record, (void)error;
    Builder *builder = context;
    const TrianglePlan *plan = builder->plan;
    const Position *latest = claim_at(claim, plan->as_of);
    if (!latest->known)
        return true;
    Day day = MIN(plan->by_report ? latest->report_day : position_accident_day(latest), plan->as_of);
    size_t ago = (size_t)(quarters_before(period_end(plan, plan->as_of), day) * 3 / plan->months);
    Origin *origin = find_origin(builder, ago);
    builder->first_event = MIN(builder->first_event, latest->first_day);
    builder->claims_without_loss_day += latest->loss_day == DAY_NONE;
    builder->has_money |= latest->flow_count || latest->estimates;
    if (latest->snapshot_day != DAY_NONE)
        note_snapshots(builder, origin, ago, latest);
    for (size_t age = 0; age <= ago; age++) {
        Diagonal *diagonal = &builder->diagonals.at[ago - age];
        const Position *position = claim_at(claim, diagonal->day);
        if (!position->known)
            continue;
        add_position(&origin->cells[age], position);
        diagonal->last_event = MAX(diagonal->last_event, claim->events.at[claim->applied - 1].day);
    }
    return true;
}

static bool is_between_snapshots(const Builder *builder, const Diagonal *diagonal)
{
    return diagonal->money_across && diagonal->day >= builder->first_event &&
           diagonal->day - diagonal->last_event > FRESH_DAYS;
}

// Where other claims have a full history, only the origins of those that came with a balance are affected.
static bool is_before_balances(const Builder *builder, const Origin *origin, Day day)
{
    return builder->first_opening <= builder->plan->as_of && day < builder->first_opening &&
           (day < builder->first_event || day >= origin->opening_report);
}

// Returns whether any cell lies before the opening balances.
static bool mark_unknown(Builder *builder)
{
    bool any = false;
    for (size_t ago = 0; ago < builder->origins.count; ago++) {
        Origin *origin = &builder->origins.at[ago];
        for (size_t age = 0; age <= ago; age++) {
            const Diagonal *diagonal = &builder->diagonals.at[ago - age];
            bool too_early = is_before_balances(builder, origin, diagonal->day);
            origin->cells[age].unknown = too_early || is_between_snapshots(builder, diagonal);
            any |= too_early;
        }
    }
    return any;
}

static void warn_of_snapshots(const Builder *builder, Value *warnings)
{
    for (size_t ago = 0; ago < builder->diagonals.count; ago++) {
        if (!is_between_snapshots(builder, &builder->diagonals.at[ago]))
            continue;
        value_add_format(warnings, NULL, "valuations that fall between snapshots, such as %s, are unknown",
                         day_text(builder->diagonals.at[ago].day).at);
        break;
    }
    Day last = builder->diagonals.at[0].last_event;
    if (builder->has_snapshots && builder->plan->as_of - last > FRESH_DAYS)
        value_add_format(warnings, NULL, "the latest diagonal shows the claims as of %s; value at that date",
                         day_text(last).at);
    int64_t late = 0;
    for (size_t i = 0; i < builder->openings.count; i++)
        late += builder->openings.at[i] > builder->first_opening;
    if (late)
        value_add_format(
            warnings, NULL,
            "claims that are missing from an earlier snapshot (%s) count from their first, with all "
            "that was paid before it",
            count_grouped(late).at);
}

static void finish(Builder *builder, RunOff *run_off, Value *warnings)
{
    const TrianglePlan *plan = builder->plan;
    if (mark_unknown(builder))
        value_add_format(warnings, NULL,
                         "the history starts with balances on %s, so earlier cells are unknown",
                         day_text(builder->first_opening).at);
    warn_of_snapshots(builder, warnings);
    if (!plan->by_report && builder->claims_without_loss_day)
        value_add_format(warnings, NULL,
                         "claims without a loss date (%s) count in the period of their report",
                         count_grouped(builder->claims_without_loss_day).at);
    if (plan->categories[0] && !builder->has_money)
        value_add_format(warnings, NULL, "no money has one of the categories \"%s\"", plan->categories);
    size_t count = builder->origins.count;
    *run_off = (RunOff){*plan, count, ARENA_NEW(builder->arena, RunOffCell *, count)};
    for (size_t i = 0; i < count; i++)
        run_off->rows[i] = builder->origins.at[count - 1 - i].cells;
}

bool run_off_build(Portfolio *portfolio, const TrianglePlan *plan, RunOff *run_off, Value *warnings,
                   Error *error)
{
    Builder builder = {plan, warnings->arena, .first_event = DAY_LAST, .first_opening = DAY_LAST + 1};
    bool ok =
        portfolio_read(portfolio, plan->as_of, plan->categories, "building triangles", add_claim, &builder,
                       error) &&
        (builder.origins.count || fail_input(error, "no claim was reported by %s", day_text(plan->as_of).at));
    if (ok)
        finish(&builder, run_off, warnings);
    free(builder.origins.at);
    free(builder.diagonals.at);
    free(builder.openings.at);
    return ok;
}
