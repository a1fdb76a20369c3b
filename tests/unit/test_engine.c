// Seeded properties of the engine, on real LMDB and XGBoost.
#include "check.h"

#include "rbnsd/audit.h"
#include "rbnsd/codec.h"
#include "rbnsd/log.h"
#include "rbnsd/outbox.h"
#include "rbnsd/output_file.h"
#include "rbnsd/simulator.h"
#include "rbnsd/timeline.h"
#include "rbnsd/valuation.h"

static const char *const valuation_date = "2017-12-31";

// The simulator's events, with some payments voided and some attributes changed, before and after the date.
static Timeline make_events(uint64_t seed)
{
    SimulatorOptions options = simulator_defaults();
    options.claims = 700;
    options.seed = seed;
    Simulator *simulator = simulator_new(&options);
    Random random = random_stream(seed, 1);
    Timeline timeline = {0};
    Arena arena = {0};
    for (Event event; simulator_next(simulator, &event); arena_reset(&arena)) {
        assert_works(timeline_add(&timeline, &event, &error));
        Attribute changed = {TEXT("line"), TEXT("other")};
        bool updates = event.type == EVENT_REPORT;
        Event more = {.claim_id = event.claim_id,
                      .event_id = text_of(arena_format(&arena, "more-%.*s", TEXT_SHOWN(event.event_id))),
                      .type = updates ? EVENT_UPDATE : EVENT_VOID,
                      .target = event.event_id,
                      .attributes = &changed,
                      .attribute_count = updates,
                      .day = event.day + (Day)random_below(&random, 900)};
        if (random_below(&random, 25) == 0)
            assert_works(timeline_add(&timeline, &more, &error));
    }
    arena_free(&arena);
    simulator_free(simulator);
    return timeline;
}

typedef struct {
    Dictionary ids;
    LIST(Figures) figures;
} Reserves;

static bool keep_result(void *context, Claim *claim, const ClaimResult *result, Error *error)
{
    (void)error;
    Reserves *reserves = context;
    (void)dictionary_add(&reserves->ids, claim->id);
    LIST_ADD(&reserves->figures, result->figures);
    return true;
}

// As `rbnsd reserve` does it, on a file that ends at the date.
static Value *value_in_memory(const Settings *settings, const Timeline *timeline, Reserves *reserves,
                              Arena *arena)
{
    Book *book = book_new();
    for (size_t i = 0; i < timeline->entries.count; i++) {
        Event event = timeline_event(timeline, i, arena);
        if (event.day <= day_from(valuation_date))
            assert_works(book_add(book, &event, &error));
    }
    Basis *basis = NULL;
    Training *training = NULL;
    Model *model = NULL;
    Value *report = NULL;
    assert_works(basis = basis_new(settings, day_from(valuation_date), &error));
    assert_works(training = training_gather(&book->portfolio, basis, false, &error));
    assert_works(model = model_fit(method_find(TEXT("xgb"), false, &error), training, &error));
    assert_works(report =
                     valuation_run(&book->portfolio, training, model, keep_result, reserves, arena, &error));
    model_free(model);
    training_free(training);
    basis_free(basis);
    portfolio_free(&book->portfolio);
    return report;
}

// In any order, a fifth of them twice, in batches of any size, and with a restart now and then.
static Engine *feed_in_disorder(const Settings *settings, const char *folder, const Timeline *timeline,
                                Random *random)
{
    size_t events = timeline->entries.count;
    size_t count = events + events / 5;
    size_t *order = NEW(size_t, count);
    for (size_t i = 0; i < count; i++)
        order[i] = i < events ? i : random_below(random, events);
    random_shuffle(random, order, count, sizeof *order);
    Engine *engine = NULL;
    Arena arena = {0};
    for (size_t next = 0; next < count; arena_reset(&arena)) {
        if (!engine || random_below(random, 10) == 0) {
            engine_close(engine);
            assert_works(engine = engine_open(settings, folder, STORE_SCRATCH, &error));
        }
        Batch *batch = NULL;
        assert_works(batch = batch_begin(engine, false, &error));
        size_t size = (size_t)1 << random_below(random, 11);
        for (size_t end = MIN(count, next + size); next < end; next++) {
            Event event = timeline_event(timeline, order[next], &arena);
            assert_works(batch_add_event(batch, &event, (Receipt){.offset = (int64_t)next}, &error));
        }
        assert_works(batch_commit(batch, &error));
    }
    arena_free(&arena);
    free(order);
    return engine;
}

static void close_quarter(Engine *engine)
{
    Batch *batch = NULL;
    bool ran = false;
    assert_works(batch = batch_begin(engine, false, &error));
    batch_ask(batch, day_from(valuation_date), false);
    batch_close_quarters(batch, (Closings){DAY_NONE, 1});
    assert_works(batch_commit(batch, &error));
    assert_works(engine_run_job(engine, &ran, &error));
    assert_true(ran);
}

static void assert_same_fields(const Value *expected, const Value *published, Arena *arena)
{
    Buffer bytes = {0};
    json_encode(expected, &bytes);
    const Value *printed = NULL;
    assert_works(printed = json_decode(text_copy(arena, buffer_text(&bytes)), arena, &error));
    VALUE_EACH (field, printed) {
        Buffer other = {0};
        bytes.size = 0;
        json_encode(field, &bytes);
        json_encode(value_get(published, text_copy(arena, field->key).at), &other);
        assert_string_equal(buffer_string(&bytes), buffer_string(&other));
        buffer_free(&other);
    }
    buffer_free(&bytes);
}

static void check_output(Engine *engine, const Value *expected, const Reserves *reserves, Arena *arena)
{
    Parcel parcel = {0};
    assert_works(outbox_take(engine, SIZE_MAX, &parcel, &error));
    Archive reading = archive_loading(buffer_text(&parcel.bytes), NULL);
    int64_t valuations = 0;
    int64_t open_claims = 0;
    for (Message message; parcel_next(&reading, &message);) {
        const Value *fields = NULL;
        if (message.stream == STREAM_VALUATIONS || message.stream == STREAM_RESERVES)
            assert_works(fields = json_decode(message.payload, arena, &error));
        if (message.stream == STREAM_VALUATIONS) {
            valuations++;
            assert_same_fields(expected, fields, arena);
        } else if (text_is(value_text(value_get(fields, "cause")), "valuation")) {
            size_t number = dictionary_find(&reserves->ids, message.key);
            assert_int_not_equal(number, DICTIONARY_ABSENT);
            assert_true(published_money(value_get(fields, "reserve")) ==
                        reserves->figures.at[number].reserve);
            open_claims += !reserves->figures.at[number].closed;
        }
    }
    assert_int_equal(valuations, 1);
    assert_int_equal(open_claims, value_real(value_get(expected, "open_claims")));
    buffer_free(&parcel.bytes);
}

TEST(order_duplicates_batches_threads_and_later_events_change_no_reserve)
{
    for (uint64_t seed = 1; seed <= 4; seed++) {
        print_message("seed %ju\n", (uintmax_t)seed);
        Settings *settings = settings_new();
        assert_works(settings_set(settings, TEXT("topics.format"), TEXT("json"), "test", &error));
        assert_works(settings_set(settings, TEXT("valuation.simulations"), text_of(seed == 1 ? "100" : "0"),
                                  "test", &error));
        assert_works(settings_set(settings, TEXT("model.sample_claims"), text_of(seed % 2 ? "100000" : "300"),
                                  "test", &error));
        Timeline timeline = make_events(seed);
        Arena arena = {0};
        Reserves reserves = {0};
        const Value *expected = value_in_memory(settings, &timeline, &reserves, &arena);
        assert_true(text_is(value_text(value_get(expected, "method")), "xgb"));

        assert_works(settings_set(settings, TEXT("model.threads"), TEXT("1"), "test", &error));
        const char *folder = NULL;
        assert_works(folder = folder_create_temporary(&arena, &error));
        Random random = random_stream(seed, 2);
        Engine *engine = feed_in_disorder(settings, folder, &timeline, &random);
        close_quarter(engine);
        check_output(engine, expected, &reserves, &arena);
        const Value *audit = NULL;
        assert_works(audit = audit_store(engine->store, settings, &arena, &error));
        assert_true(value_get(audit, "agrees")->boolean);

        engine_close(engine);
        folder_remove(folder);
        dictionary_free(&reserves.ids);
        free(reserves.figures.at);
        arena_free(&arena);
        timeline_free(&timeline);
        settings_free(settings);
    }
}

int main(void)
{
    log_configure(LOG_LEVEL_ERROR, false);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(order_duplicates_batches_threads_and_later_events_change_no_reserve)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
