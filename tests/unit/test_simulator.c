#include "check.h"

#include "rbnsd/simulator.h"

static SimulatorOptions portfolio(Scenario scenario, int64_t claims)
{
    SimulatorOptions options = simulator_defaults();
    options.scenario = scenario;
    options.claims = claims;
    assert_works(simulator_check(&options, &error));
    return options;
}

// The same for the same events in any order.
static uint64_t fingerprint(SimulatorOptions options)
{
    Simulator *simulator = simulator_new(&options);
    Buffer row = {0};
    uint64_t sum = 0;
    for (Event event; simulator_next(simulator, &event); row.size = 0) {
        simulator_csv_row(&event, &row);
        sum += text_hash(buffer_text(&row), 0);
    }
    buffer_free(&row);
    simulator_free(simulator);
    return sum;
}

typedef struct {
    int64_t count[EVENT_TYPES];
    double amount[EVENT_TYPES];
    int64_t liability_reports;
} Tally;

static Tally tally(SimulatorOptions options, Day from, Day to)
{
    Tally sums = {0};
    options.until = to;
    Simulator *simulator = simulator_new(&options);
    for (Event event; simulator_next(simulator, &event);) {
        if (event.day < from)
            continue;
        sums.count[event.type]++;
        sums.amount[event.type] += money_units(event.amount);
        sums.liability_reports +=
            event.type == EVENT_REPORT && text_is(event.attributes[2].value, "liability");
    }
    simulator_free(simulator);
    return sums;
}

static Tally after_change(Scenario scenario, int quarters)
{
    SimulatorOptions options = portfolio(scenario, 10000);
    Day change = simulator_change(&options);
    return tally(options, change, day_add_quarters(change, quarters) - 1);
}

TEST(the_seed_alone_decides_the_events)
{
    SimulatorOptions options = portfolio(SCENARIO_STEADY, 300);
    uint64_t first = fingerprint(options);
    assert_true(fingerprint(options) == first);
    options.seed++;
    assert_true(fingerprint(options) != first);
}

TEST(date_order_gives_the_same_events_sorted)
{
    for (Scenario scenario = 0; scenario < SCENARIOS; scenario++) {
        SimulatorOptions options = portfolio(scenario, 500);
        uint64_t by_claim = fingerprint(options);
        options.date_order = true;
        assert_true(fingerprint(options) == by_claim);

        Simulator *simulator = simulator_new(&options);
        Day latest = options.start;
        for (Event event; simulator_next(simulator, &event); latest = event.day)
            assert_true(event.day >= latest);
        assert_near(simulator_progress(simulator), 1, 0);
        simulator_free(simulator);
    }
}

TEST(each_claim_is_reported_and_runs_to_its_end)
{
    SimulatorOptions options = portfolio(SCENARIO_FASTER_SETTLEMENT, 3000);
    Simulator *simulator = simulator_new(&options);
    bool open = false;
    int reports = 0;
    int paid_when_closed = 0;
    Event previous = {0};
    for (Event event; simulator_next(simulator, &event);
         previous = (Event){.day = event.day, .type = event.type}) {
        if (event.type == EVENT_REPORT) {
            reports++;
            assert_in_range(event.loss_day, options.start, MIN(event.day, simulator_end(&options)));
        } else {
            assert_true(event_compare(&previous, &event) < 0);
        }
        if (event.type == EVENT_REPORT || event.type == EVENT_REOPEN)
            assert_false(open);
        if (event.type == EVENT_CLOSE || event.type == EVENT_ESTIMATE || event.type == EVENT_UPDATE)
            assert_true(open);
        open =
            event.type == EVENT_REPORT || event.type == EVENT_REOPEN || (open && event.type != EVENT_CLOSE);
        paid_when_closed += event.type == EVENT_PAYMENT && !open;
        assert_true(!(event.has & HAS_AMOUNT) || event.amount > 0);
    }
    simulator_free(simulator);
    assert_false(open);
    assert_int_equal(reports, 3000);
    assert_in_range(paid_when_closed, 100, 200);

    Tally all = tally(options, DAY_FIRST, DAY_LAST);
    assert_in_range(all.count[EVENT_REOPEN], 80, 180);
    assert_in_range(all.count[EVENT_RECOVERY], 200, 340);
    assert_true(all.count[EVENT_PAYMENT] > 2 * all.count[EVENT_REPORT]);
}

TEST(scenarios_agree_until_the_change)
{
    SimulatorOptions steady = portfolio(SCENARIO_STEADY, 500);
    assert_day(simulator_change(&steady), "2018-01-01");
    assert_day(simulator_end(&steady), "2019-12-31");
    for (Scenario scenario = SCENARIO_STEADY + 1; scenario < SCENARIOS; scenario++) {
        SimulatorOptions changed = portfolio(scenario, 500);
        changed.until = steady.until = simulator_change(&steady) - 1;
        assert_true(fingerprint(changed) == fingerprint(steady));
        changed.until = steady.until = steady.until + 90;
        assert_true(fingerprint(changed) != fingerprint(steady));
    }
}

TEST(each_scenario_shows_its_change)
{
    Tally steady = after_change(SCENARIO_STEADY, 4);
    assert_true(after_change(SCENARIO_CLAIM_MIX, 4).liability_reports > 3 * steady.liability_reports / 2);
    assert_near(after_change(SCENARIO_CATASTROPHE, 4).count[EVENT_REPORT] - steady.count[EVENT_REPORT], 500,
                2);
    assert_near(after_change(SCENARIO_INFLATION_SHOCK, 4).amount[EVENT_PAYMENT] /
                    steady.amount[EVENT_PAYMENT],
                1.1, 0.02);
    assert_near((double)after_change(SCENARIO_FASTER_SETTLEMENT, 1).count[EVENT_CLOSE] /
                    (double)after_change(SCENARIO_STEADY, 1).count[EVENT_CLOSE],
                1.4, 0.15);
}

TEST(the_truth_is_what_the_events_pay_later)
{
    SimulatorOptions options = portfolio(SCENARIO_CATASTROPHE, 1000);
    Day as_of = day_from("2018-03-31");
    Simulator *simulator = simulator_new(&options);
    Money reserve = 0;
    Money ibnr = 0;
    Money unexposed = 0;
    Money *total = &unexposed;
    for (Event event; simulator_next(simulator, &event);) {
        if (event.type == EVENT_REPORT && event.loss_day > as_of)
            total = &unexposed;
        else if (event.type == EVENT_REPORT)
            total = event.day <= as_of ? &reserve : &ibnr;
        if (event.day > as_of && event.type == EVENT_PAYMENT)
            *total += event.amount;
        if (event.day > as_of && event.type == EVENT_RECOVERY)
            *total -= event.amount;
    }
    simulator_free(simulator);
    options.until = as_of;
    SimulatorTruth truth = simulator_truth(&options, as_of);
    assert_true(reserve > ibnr && ibnr > 0);
    assert_money(truth.reserve, money_text(reserve).at);
    assert_money(truth.ibnr, money_text(ibnr).at);
}

static double liability_to_motor_size(bool irrelevant_attributes)
{
    SimulatorOptions options = portfolio(SCENARIO_STEADY, 10000);
    options.irrelevant_attributes = irrelevant_attributes;
    Simulator *simulator = simulator_new(&options);
    double paid[128] = {0}; // by the line's first letter
    double claims[128] = {0};
    int line = 0;
    for (Event event; simulator_next(simulator, &event);) {
        if (event.type == EVENT_REPORT) {
            line = (unsigned char)event.attributes[2].value.at[0];
            claims[line]++;
        }
        paid[line] += event.type == EVENT_PAYMENT ? money_units(event.amount) : 0;
    }
    simulator_free(simulator);
    return paid['l'] / claims['l'] / (paid['m'] / claims['m']);
}

TEST(attributes_matter_unless_switched_off)
{
    assert_true(liability_to_motor_size(false) > 2);
    assert_near(liability_to_motor_size(true), 1, 0.08);
}

TEST(totals_are_stable_across_seeds)
{
    SimulatorOptions options = portfolio(SCENARIO_STEADY, 3000);
    double sum = 0;
    double squares = 0;
    for (options.seed = 1; options.seed <= 10; options.seed++) {
        double paid = tally(options, DAY_FIRST, DAY_LAST).amount[EVENT_PAYMENT];
        sum += paid;
        squares += paid * paid;
    }
    assert_true(sqrt(squares / 10 - sum * sum / 100) < 0.05 * sum / 10);
}

TEST(a_huge_portfolio_starts_at_once)
{
    SimulatorOptions options = portfolio(SCENARIO_STEADY, SIMULATOR_MAX_CLAIMS);
    Simulator *simulator = simulator_new(&options);
    Event event;
    assert_true(simulator_next(simulator, &event));
    assert_day(event.loss_day, "2010-01-01");
    simulator_free(simulator);
}

TEST(impossible_options_are_refused)
{
    SimulatorOptions options = simulator_defaults();
    options.change = day_from("2020-01-01");
    assert_refused(simulator_check(&options, &error), "outside the exposure, 2010-01-01 to 2019-12-31");
    options.years = INT32_MAX;
    assert_refused(simulator_check(&options, &error), "between 1900 and 2130");
    options.claims = 0;
    assert_refused(simulator_check(&options, &error), "number of claims");
    assert_refused(scenario_parse(TEXT("flood"), &options.scenario, &error), "choose steady");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_seed_alone_decides_the_events),
        cmocka_unit_test(date_order_gives_the_same_events_sorted),
        cmocka_unit_test(each_claim_is_reported_and_runs_to_its_end),
        cmocka_unit_test(scenarios_agree_until_the_change),
        cmocka_unit_test(each_scenario_shows_its_change),
        cmocka_unit_test(the_truth_is_what_the_events_pay_later),
        cmocka_unit_test(attributes_matter_unless_switched_off),
        cmocka_unit_test(totals_are_stable_across_seeds),
        cmocka_unit_test(a_huge_portfolio_starts_at_once),
        cmocka_unit_test(impossible_options_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
