#include "demo_script.h"

#include "rbnsd/reader.h"
#include "rbnsd/simulator.h"

// The simulated portfolio goes on after the quarters shown, so that a dashboard has more to follow.
enum { SIMULATED_YEARS = 14, YEARS_BEFORE_THE_LAST_SHOWN = 10, SIMULATED_CLAIMS = 28000, USUAL_QUARTERS = 8 };

typedef struct {
    DemoScript *script;
    Book *book;
    Day last_accident;
} Making;

static bool add_event(void *context, const Event *event, Error *error)
{
    Making *making = context;
    return timeline_add_checked(&(CheckedTimeline){&making->script->timeline, making->book}, event, error);
}

static bool simulate(Call *call, Making *making, Day *last_shown, Error *error)
{
    SimulatorOptions options = simulator_defaults();
    options.claims = SIMULATED_CLAIMS;
    options.years = SIMULATED_YEARS;
    options.seed = (uint64_t)call->settings->model.seed;
    *last_shown = day_add_months(options.start, 12 * YEARS_BEFORE_THE_LAST_SHOWN) - 1;
    options.change = day_add_months(*last_shown, -12) + 1;
    const char *scenario = call_option(call, "scenario");
    if (!call_integer(call, "claims", 1, 10000000, &options.claims, error) ||
        (scenario && !scenario_parse(text_of(scenario), &options.scenario, error)) ||
        !simulator_check(&options, error))
        return false;
    Simulator *simulator = simulator_new(&options);
    bool ok = true;
    for (Event event; ok && simulator_next(simulator, &event);)
        ok = add_event(making, &event, error);
    simulator_free(simulator);
    return ok;
}

static bool note_last_accident(void *context, Claim *claim, ClaimRecord record, Error *error)
{
    (void)record, (void)error;
    Making *making = context;
    const Position *position = claim_at(claim, DAY_LAST);
    if (position->known)
        making->last_accident = MAX(making->last_accident, position_accident_day(position));
    making->script->runs_to_the_end &= !position->known || position->closed;
    return true;
}

static bool add_later_payments(void *context, Claim *claim, ClaimRecord record, Error *error)
{
    (void)record, (void)error;
    DemoScript *script = context;
    Money in_all = position_net_paid(claim_at(claim, DAY_LAST));
    for (int i = 0; i < script->quarters; i++) {
        const Position *position = claim_at(claim, day_add_quarters(script->first_quarter, i));
        script->paid_later[i] += position->known ? in_all - position_net_paid(position) : 0;
    }
    return true;
}

static bool choose_quarters(Call *call, Making *making, Day last_shown, Error *error)
{
    DemoScript *script = making->script;
    int year_end = call->settings->valuation.year_end;
    int64_t quarters = USUAL_QUARTERS;
    script->runs_to_the_end = true;
    if (!call_integer(call, "quarters", 1, DEMO_MOST_QUARTERS, &quarters, error) ||
        !portfolio_read(&making->book->portfolio, DAY_LAST, "", "reading", note_last_accident, making, error))
        return false;
    if (making->last_accident == DAY_NONE)
        return fail_input(error, "there is no claim to show");
    // Of a file, the last quarters in which accidents still happen, and that have ended.
    Day first = quarter_end(script->timeline.entries.at[0].day, year_end);
    Day ended = day_add_quarters(quarter_end(day_today() + 1, year_end), -1);
    if (last_shown == DAY_NONE)
        last_shown = MAX(first, day_add_quarters(quarter_end(making->last_accident + 1, year_end), -1));
    last_shown = MIN(quarter_end(last_shown, year_end), ended);
    if (last_shown < first)
        return fail_input(error, "no quarter of these events has ended yet");
    script->quarters = (int)MIN(quarters, quarters_before(last_shown, first) + 1);
    script->first_quarter = day_add_quarters(last_shown, 1 - script->quarters);
    return true;
}

bool demo_script_make(Call *call, DemoScript *script, Error *error)
{
    Making making = {script, book_new(), DAY_NONE};
    LIST(const char *) paths = {0};
    for (size_t i = 0; i < call->options.count; i++)
        if (strcmp(call->options.at[i].name, "events") == 0)
            LIST_ADD(&paths, call->options.at[i].value);
    Day last_shown = DAY_NONE;
    bool ok = paths.count ? events_read(call->settings, paths.at, paths.count, add_event, &making, error)
                          : simulate(call, &making, &last_shown, error);
    timeline_sort(&script->timeline);
    ok = ok && choose_quarters(call, &making, last_shown, error) &&
         portfolio_read(&making.book->portfolio, DAY_LAST, call->settings->model.categories, "reading",
                        add_later_payments, script, error);
    free(paths.at);
    portfolio_free(&making.book->portfolio);
    return ok;
}
