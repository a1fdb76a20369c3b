// The rules where only the engine itself can set the scene: backlogs, reloads, retrains and the store.
#include "check.h"

#include "../../src/alert/measure.h"

#include "rbnsd/alert.h"
#include "rbnsd/codec.h"
#include "rbnsd/drift.h"
#include "rbnsd/engine.h"
#include "rbnsd/log.h"
#include "rbnsd/output_file.h"
#include "rbnsd/simulator.h"
#include "rbnsd/store_alerts.h"

typedef struct {
    Settings *settings;
    Engine *engine;
    const char *folder;
    int events;
    Arena arena;
} Scene;

static void set(Settings *settings, const char *lines)
{
    Text rest = text_of(lines);
    for (Text line, name; text_split(&rest, ' ', &line) && text_split(&line, '=', &name);)
        assert_works(settings_set(settings, name, line, "test", &error));
}

static void open_engine(Scene *scene)
{
    assert_works(scene->engine = engine_open(scene->settings, scene->folder, STORE_SCRATCH, &error));
    scene->engine->fixed_time = (int64_t)day_from("2020-01-01") * 86400;
}

static Scene scene_new(const char *settings)
{
    Scene scene = {settings_new()};
    set(scene.settings, "model.threads=1 store.max_gib=1");
    set(scene.settings, settings);
    assert_works(scene.folder = folder_create_temporary(&scene.arena, &error));
    open_engine(&scene);
    return scene;
}

static void scene_free(Scene *scene)
{
    engine_close(scene->engine);
    folder_remove(scene->folder);
    settings_free(scene->settings);
    arena_free(&scene->arena);
}

static void reload(Scene *scene, const char *lines)
{
    Settings *settings = settings_new();
    set(settings, lines);
    assert_works(engine_reload(scene->engine, settings, &error));
    settings_free(settings);
}

static Batch *begin(Scene *scene, bool silent)
{
    Batch *batch = NULL;
    assert_works(batch = batch_begin(scene->engine, silent, &error));
    return batch;
}

// `more` is further JSON members, each after a comma.
static void send(Scene *scene, const char *claim, const char *type, const char *date, const char *more)
{
    Batch *batch = begin(scene, false);
    scene->events++;
    const char *json = arena_format(
        &scene->arena, "{\"claim_id\":\"%s\",\"event_id\":\"t%d\",\"type\":\"%s\",\"date\":\"%s\"%s}", claim,
        scene->events, type, date, more);
    batch_add_message(batch, &(Message){STREAM_EVENTS, text_of(claim), text_of(json), 0, scene->events, -1});
    assert_int_equal(batch_state(batch)->rejects, 0);
    assert_works(batch_commit(batch, &error));
}

static void estimate(Scene *scene, const char *claim, int amount)
{
    send(scene, claim, "estimate", "2019-06-01", arena_format(&scene->arena, ",\"amount\":%d", amount));
}

static void load(Scene *scene, SimulatorOptions options, bool with_estimates)
{
    Batch *batch = begin(scene, true);
    Simulator *simulator = simulator_new(&options);
    for (Event event; simulator_next(simulator, &event);)
        if (with_estimates || event.type != EVENT_ESTIMATE)
            assert_works(batch_add_event(batch, &event, (Receipt){.offset = -1}, &error));
    simulator_free(simulator);
    assert_works(batch_commit(batch, &error));
}

static SimulatorOptions small_portfolio(void)
{
    SimulatorOptions options = simulator_defaults();
    options.claims = 600;
    options.until = day_from("2018-12-31");
    return options;
}

static void close_quarters(Scene *scene, const char *dates)
{
    Batch *batch = begin(scene, true);
    Closings closings = {DAY_NONE};
    Text rest = text_of(dates);
    for (Text date; text_split(&rest, ' ', &date); closings.asked++)
        batch_ask(batch, day_from(text_copy(&scene->arena, date).at), false);
    batch_close_quarters(batch, closings);
    assert_works(batch_commit(batch, &error));
    for (bool ran = true; ran;)
        assert_works(engine_run_job(scene->engine, &ran, &error));
}

static size_t find(Scene *scene, AlertQuery query, Value **list)
{
    Transaction transaction;
    transaction_begin(&transaction, scene->engine->store, false);
    *list = value_new(&scene->arena, VALUE_LIST);
    size_t count = stored_alerts_find(&transaction, &query, *list);
    assert_works(transaction_end(&transaction, &error));
    return count;
}

static size_t count_of(Scene *scene, const char *rule)
{
    return find(scene, (AlertQuery){text_of(rule)}, &(Value *){0});
}

static const char *as_json(Scene *scene, const Value *value)
{
    Buffer json = {0};
    json_encode(value, &json);
    const char *copy = text_copy(&scene->arena, buffer_text(&json)).at;
    buffer_free(&json);
    return copy;
}

static const char *stored(Scene *scene, const char *rule)
{
    Value *list = NULL;
    (void)find(scene, (AlertQuery){text_of(rule), .limit = 1000}, &list);
    return as_json(scene, list);
}

TEST(every_threshold_must_be_met_and_any_can_clear)
{
    AlertRule rule = {.absolute = 100, .relative = 0.2, .sigmas = 4, .margin = 0.25};
    assert_int_equal(alert_judge(&rule, &(Reading){.size = -100, 0.2, 4}), VERDICT_RAISED);
    assert_int_equal(alert_judge(&rule, &(Reading){.size = 99, 9, 9}), VERDICT_BETWEEN);
    assert_int_equal(alert_judge(&rule, &(Reading){.size = 999, 0.16, 9}), VERDICT_BETWEEN);
    assert_int_equal(alert_judge(&rule, &(Reading){.size = 999, 9, NAN}), VERDICT_BETWEEN);
    assert_int_equal(alert_judge(&rule, &(Reading){.size = NAN, NAN, NAN}), VERDICT_BETWEEN);
    assert_int_equal(alert_judge(&rule, &(Reading){.size = 999, 9, 2.9}), VERDICT_CLEAR);
    assert_int_equal(alert_judge(&rule, &(Reading){.size = 74, 9, 9}), VERDICT_CLEAR);
    rule.direction = 1;
    assert_int_equal(alert_judge(&rule, &(Reading){.size = -999, 9, 9}), VERDICT_CLEAR);

    int latch = 0;
    assert_true(alert_latch(&latch, VERDICT_RAISED, 1));
    assert_false(alert_latch(&latch, VERDICT_BETWEEN, NAN));
    assert_false(alert_latch(&latch, VERDICT_RAISED, 1));
    assert_true(alert_latch(&latch, VERDICT_RAISED, -1)); // the other way is another condition
}

static double sigmas_of(const double counts[static MEASURED_QUARTERS])
{
    Measure measure = {0};
    for (int quarter = 0; quarter < MEASURED_QUARTERS; quarter++)
        measure.quarters[quarter] = (Moments){counts[quarter], counts[quarter], counts[quarter]};
    Comparison comparison = measure_compare_counts(&measure, MEASURED_QUARTERS);
    return (comparison.actual - comparison.usual) / comparison.sd;
}

TEST(seasons_and_growth_are_usual_but_a_second_catastrophe_is_not)
{
    assert_near(sigmas_of((double[]){500, 400, 400, 400, 400, 400, 400, 400, 400}), 100 / sqrt(400 * 1.125),
                1e-9);
    assert_true(sigmas_of((double[]){900, 400, 400, 400, 900, 400, 400, 400, 900}) < 2);
    assert_true(sigmas_of((double[]){1200, 1100, 1000, 900, 800, 700, 600, 500, 400}) < 2);
    assert_true(sigmas_of((double[]){900, 400, 400, 900, 400, 400, 400, 400, 400}) > 20);
}

TEST(no_reading_is_out_of_reach)
{
    Random random = random_stream(1, 0);
    Position position = {.day = 100, .estimates = 2};
    for (int i = 0; i < 5000; i++) {
        ClaimStep step = {.position = &position};
        for (ClaimFigures *figures = &step.before; figures;
             figures = figures == &step.before ? &step.after : NULL) {
            double amounts[4];
            for (size_t j = 0; j < COUNT_OF(amounts); j++)
                amounts[j] = round(100 * random_normal(&random)) * (double)random_below(&random, 2);
            *figures = (ClaimFigures){amounts[0], amounts[1], fabs(amounts[2]),
                                      amounts[3], true,       random_below(&random, 2)};
        }
        for (AlertKind kind = 0; alert_kinds[kind].subject == WATCHES_CLAIM; kind++)
            assert_true(fabs(claim_read(kind, &step).size) <= claim_reach(&step));
    }
}

TEST(latches_outlast_restarts_and_reloads)
{
    static const char rule[] = "alerts.large_loss.absolute=1000";
    Scene scene = scene_new(rule);
    estimate(&scene, "A", 1000);
    estimate(&scene, "A", 900);
    engine_close(scene.engine);
    open_engine(&scene);
    // More rules than a claim has bits, so some share one.
    Buffer rules = {0};
    for (int i = 0; i < 100; i++)
        buffer_format(&rules, "alerts.r%d.kind=large_loss alerts.r%d.absolute=1000 ", i, i);
    buffer_add(&rules, text_of(rule));
    reload(&scene, buffer_string(&rules));
    estimate(&scene, "A", 1000);
    assert_int_equal(count_of(&scene, ""), 101);

    reload(&scene, "alerts.large_loss.enabled=false");
    estimate(&scene, "A", 900);
    reload(&scene, buffer_string(&rules));
    estimate(&scene, "A", 1000);
    assert_int_equal(count_of(&scene, ""), 101);
    estimate(&scene, "A", 100);
    estimate(&scene, "A", 1000);
    assert_int_equal(count_of(&scene, ""), 202);
    buffer_free(&rules);
    scene_free(&scene);
}

TEST(a_backlog_counts_as_one_day)
{
    Scene scene = scene_new("alerts.large_loss.absolute=1000 alerts.large_loss.most_per_day=3");
    scene.engine->fixed_time = 0;
    scene.engine->vitals.lag = 50000;
    for (int day = 1; day <= 28; day++)
        send(&scene, arena_format(&scene.arena, "C%d", day), "estimate",
             arena_format(&scene.arena, "2019-02-%02d", day), ",\"amount\":2000");
    assert_in_range(count_of(&scene, ""), 3, 6); // the clock may pass midnight
    size_t raised = count_of(&scene, "large_loss");
    scene.engine->vitals.lag = 0;
    scene.engine->fixed_time = engine_now(scene.engine) + 2;
    assert_works(batch_commit(begin(&scene, false), &error));
    assert_contains(stored(&scene, "held_back"),
                    arena_format(&scene.arena, "so %zu alerts were held back", 28 - raised));
    scene_free(&scene);
}

TEST(the_store_keeps_the_latest_and_finds_them)
{
    Scene scene = scene_new("alerts.keep=5 alerts.large_loss.absolute=1000 alerts.grave.kind=large_loss "
                            "alerts.grave.absolute=5000 alerts.grave.severity=critical");
    for (int i = 0; i < 8; i++)
        estimate(&scene, arena_format(&scene.arena, "C%d", i), i == 6 ? 5000 : 1000);
    Value *list = NULL;
    assert_int_equal(find(&scene, (AlertQuery){.offset = 3, .limit = 1}, &list), 5);
    assert_int_equal(value_count(list), 1);
    assert_contains(as_json(&scene, list), "Claim C5 ");
    assert_int_equal(find(&scene, (AlertQuery){.severity = TEXT("critical")}, &list), 1);
    assert_int_equal(find(&scene, (AlertQuery){.severity = TEXT("info"), .since = TEXT("2019-06-01")}, &list),
                     5);
    assert_int_equal(find(&scene, (AlertQuery){.since = TEXT("2019-06-02")}, &list), 0);
    assert_int_equal(find(&scene, (AlertQuery){.scope = TEXT("portfolio")}, &list), 0);

    Transaction transaction;
    transaction_begin(&transaction, scene.engine->store, false);
    stored_alerts_of_claim(&transaction, 0, 10, list);
    assert_int_equal(value_count(list), 0);
    stored_alerts_of_claim(&transaction, 6, 10, list);
    assert_int_equal(value_count(list), 2);
    assert_int_equal(stored_alerts_raised(&transaction), 9);
    assert_int_equal(transaction_count(&transaction, TABLE_CLAIM_ALERTS), 5);
    assert_works(transaction_end(&transaction, &error));
    scene_free(&scene);
}

TEST(redaction_takes_attributes_out_of_stored_alerts)
{
    Scene scene = scene_new("valuation.by=line alerts.rise.kind=reserve_jump alerts.rise.absolute=1");
    load(&scene, small_portfolio(), false);
    close_quarters(&scene, "2018-12-31");
    send(&scene, "A", "report", "2019-01-02", ",\"attributes\":{\"line\":\"motor\",\"severity\":\"low\"}");
    send(&scene, "A", "update", "2019-01-03",
         ",\"attributes\":{\"line\":\"liability\",\"severity\":\"high\"}");
    assert_contains(stored(&scene, "rise"), "\"segment\":\"liability\"");
    assert_contains(stored(&scene, "rise"), "severity (high): +");

    send(&scene, "A", "redact", "2019-01-04", "");
    assert_int_equal(count_of(&scene, "rise"), 1); // losing its attributes is no jump
    assert_null(strstr(stored(&scene, ""), "liability"));
    assert_null(strstr(stored(&scene, ""), "high"));
    assert_contains(stored(&scene, "rise"), "update on 2019-01-03");
    assert_int_equal(find(&scene, (AlertQuery){.segment = TEXT("liability")}, &(Value *){0}), 0);
    scene_free(&scene);
}

TEST(time_passing_is_no_jump_and_the_fallback_raises_none)
{
    Scene scene =
        scene_new("alerts.any.kind=reserve_jump alerts.any.absolute=0.01 alerts.any.most_per_day=1000");
    load(&scene, small_portfolio(), true);
    estimate(&scene, "C-500", 1000000);
    assert_int_equal(count_of(&scene, "any"), 0);
    close_quarters(&scene, "2018-12-31");
    for (int i = 500; i < 530; i++)
        send(&scene, arena_format(&scene.arena, "C-%d", i), "update", "2019-12-01",
             ",\"attributes\":{\"note\":\"seen\"}");
    assert_int_equal(count_of(&scene, "any"), 0);
    send(&scene, "C-500", "estimate", "2019-12-02", ",\"amount\":10");
    assert_int_equal(count_of(&scene, "any"), 1);
    scene_free(&scene);
}

TEST(a_retrain_gives_one_summary_and_a_first_start_only_its_last_quarter)
{
    Scene scene = scene_new("alerts.model_change.relative=0 alerts.model_change.sigmas=0");
    load(&scene, small_portfolio(), true);
    close_quarters(&scene, "2018-03-31 2018-06-30 2018-09-30");
    assert_int_equal(count_of(&scene, "model_change"), 1);
    assert_contains(stored(&scene, "model_change"), "\"as_of\":\"2018-09-30\"");
    set(scene.settings, "model.horizon_years=2"); // which cuts the reserve
    close_quarters(&scene, "2018-12-31");
    assert_int_equal(count_of(&scene, "model_change"), 2);
    assert_int_equal(find(&scene, (AlertQuery){.scope = TEXT("claim")}, &(Value *){0}), 0);
    assert_int_equal(count_of(&scene, "reserve_move"), 0);
    scene_free(&scene);
}

TEST(a_failed_retrain_alerts_until_one_succeeds)
{
    Scene scene = scene_new("");
    load(&scene, small_portfolio(), false);
    close_quarters(&scene, "2017-12-31");
    static const struct {
        const char *method, *date;
        size_t alerts;
    } quarters[] = {{"model.method=case", "2018-03-31", 1},
                    {"model.method=case", "2018-06-30", 1},
                    {"model.method=xgb", "2018-09-30", 1},
                    {"model.method=case", "2018-12-31", 2}};
    for (size_t i = 0; i < COUNT_OF(quarters); i++) {
        set(scene.settings, quarters[i].method);
        close_quarters(&scene, quarters[i].date);
        assert_int_equal(count_of(&scene, "retrain_failed"), quarters[i].alerts);
    }
    assert_contains(stored(&scene, "retrain_failed"), "The last good model, xgb-2018-09-30-");
    scene_free(&scene);
}

// Drift needs no fit, so a portfolio large enough to show inflation is cheap here.
static const Value *drift_of(Scene *scene, Scenario scenario)
{
    SimulatorOptions options = {.claims = 60000,
                                .seed = 1,
                                .scenario = scenario,
                                .years = 4,
                                .start = day_from("2015-01-01"),
                                .change = day_from("2018-01-01"),
                                .until = day_from("2018-06-30")};
    load(scene, options, true);
    Basis *basis = NULL;
    Portfolio *portfolio = NULL;
    Training *training = NULL;
    assert_works(basis = basis_new(scene->settings, options.until, &error));
    assert_works(portfolio = store_portfolio(scene->engine->store, NULL, false, NULL, &error));
    assert_works(training = training_gather(portfolio, basis, false, &error));
    Model *model = model_before_any_fit(scene->settings);
    Value *report = value_new(&scene->arena, VALUE_MAP);
    drift_write(training, model, report);
    model_free(model);
    training_free(training);
    portfolio_free(portfolio);
    basis_free(basis);
    return report;
}

TEST(inflation_shows_in_the_development_of_open_claims)
{
    AlertRule rule = {.kind = ALERT_CASE_DEVELOPMENT};
    Scene scene = scene_new("");
    Outturn outturn = {.closing = drift_of(&scene, SCENARIO_INFLATION_SHOCK)};
    Reading reading = outturn_read(&rule, &outturn);
    assert_true(reading.size > 0 && reading.sigmas > 3);
    // A Poisson count of 3,750 a quarter, less the few not yet reported.
    const Value *counts = value_at_path(outturn.closing, TEXT("drift.new_claims"));
    assert_near(value_real(value_get(counts, "actual")), 3750, 200);
    assert_in_range(value_real(value_get(counts, "sd")), 60, 120);
    scene_free(&scene);
}

int main(void)
{
    log_configure(LOG_LEVEL_ERROR, false);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_threshold_must_be_met_and_any_can_clear),
        cmocka_unit_test(seasons_and_growth_are_usual_but_a_second_catastrophe_is_not),
        cmocka_unit_test(no_reading_is_out_of_reach),
        cmocka_unit_test(latches_outlast_restarts_and_reloads),
        cmocka_unit_test(a_backlog_counts_as_one_day),
        cmocka_unit_test(the_store_keeps_the_latest_and_finds_them),
        cmocka_unit_test(redaction_takes_attributes_out_of_stored_alerts),
        cmocka_unit_test(time_passing_is_no_jump_and_the_fallback_raises_none),
        cmocka_unit_test(a_retrain_gives_one_summary_and_a_first_start_only_its_last_quarter),
        cmocka_unit_test(a_failed_retrain_alerts_until_one_succeeds),
        cmocka_unit_test(inflation_shows_in_the_development_of_open_claims),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
