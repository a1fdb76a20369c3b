#include "demo_script.h"
#include "feed.h"
#include "service.h"

#include "holdings.h"
#include "rbnsd/codec.h"
#include "rbnsd/log.h"
#include "rbnsd/output_file.h"

#include <unistd.h>

#define ROW_FORMAT "%-10s  %11s  %15s  %15s %7s  %15s %7s\n"

typedef struct {
    Call *call;
    DemoScript script;
    Service service;
    Sender *sender;
    TopicReader *valuations;
    size_t sent; // events, the loaded ones included
    int64_t streamed;
    bool interrupted;
    Value *rows;
} Demo;

static bool attend(Demo *demo, double seconds)
{
    demo->interrupted = demo->interrupted || !service_attend(&demo->service, seconds);
    return !demo->interrupted;
}

static size_t events_up_to(const Demo *demo, Day day)
{
    size_t end = demo->sent;
    while (end < demo->script.timeline.entries.count && demo->script.timeline.entries.at[end].day <= day)
        end++;
    return end;
}

// The years before the show go straight into the store, as `rbnsd load` would put them.
static bool load_history(Demo *demo, Error *error)
{
    Batch *batch = batch_begin(demo->service.engine, true, error);
    if (!batch)
        return false;
    Arena arena = {0};
    bool ok = true;
    for (size_t end = events_up_to(demo, demo->script.first_quarter); ok && demo->sent < end; demo->sent++) {
        arena_reset(&arena);
        Event event = timeline_event(&demo->script.timeline, demo->sent, &arena);
        ok = batch_add_event(batch, &event, (Receipt){.partition = -1, .offset = -1}, error) ||
             error->kind == ERROR_INPUT;
    }
    arena_free(&arena);
    return batch_commit(batch, error);
}

static bool await_reading(Demo *demo, int64_t records, Error *error)
{
    while (attend(demo, 0.005)) {
        StoreState state;
        if (!store_state_fetch(demo->service.engine->store, &state, error))
            return false;
        int64_t read = 0;
        for (size_t i = 0; i < state.inputs.count; i++)
            read += state.inputs.at[i].next;
        store_state_free(&state);
        if (read >= records)
            break;
    }
    return true;
}

// The embedded broker keeps 5 MiB a partition, so no more is sent until the daemon has read what was.
static bool stream_until(Demo *demo, Day day, Error *error)
{
    enum { MOST_UNREAD_BYTES = 1 << 20, FRAMING = 100 };
    const Timeline *timeline = &demo->script.timeline;
    for (size_t end = events_up_to(demo, day); demo->sent < end && !demo->interrupted;) {
        size_t part = demo->sent;
        for (size_t bytes = 0; part < end && bytes < MOST_UNREAD_BYTES; part++)
            bytes += timeline->entries.at[part].size + FRAMING;
        if (!feed_events(demo->sender, demo->call->settings, timeline, demo->sent, part, error))
            return false;
        demo->streamed += (int64_t)(part - demo->sent);
        demo->sent = part;
        if (!await_reading(demo, demo->streamed, error))
            return false;
    }
    return true;
}

// The valuation is NULL if the demo is interrupted.
static bool close_quarter(Demo *demo, Day as_of, const Value **valuation, Error *error)
{
    *valuation = NULL;
    if (demo->interrupted || !feed_order(demo->sender, demo->call->settings, (Order){as_of}, error))
        return demo->interrupted;
    for (Message message; attend(demo, 0);) {
        ReadResult result = topic_reader_next(demo->valuations, 0.1, &message, error);
        if (result == READ_MESSAGE)
            *valuation =
                codec_decode(text_copy(&demo->call->arena, message.payload), &demo->call->arena, error);
        if (result == READ_MESSAGE || result == READ_FAILED)
            return *valuation;
    }
    return true;
}

static bool say(const Demo *demo, Error *error, const char *line)
{
    return demo->call->format != FORMAT_TABLE || output_file_save("-", text_of(line), error);
}

static const char *show_amount(Demo *demo, const Value *amount)
{
    return amount->type == VALUE_MONEY ? arena_format(&demo->call->arena, "%s", money_whole(amount->money).at)
                                       : "-";
}

static const char *show_error(Demo *demo, const Value *amount, Money truth)
{
    if (amount->type != VALUE_MONEY || truth <= 0 || !demo->script.runs_to_the_end)
        return "";
    return arena_format(&demo->call->arena, "%+.1f%%",
                        100 * (money_units(amount->money) / money_units(truth) - 1));
}

static const Value *copy_amount(Value *row, const Value *valuation, const char *key)
{
    const Value *amount = value_get(valuation, key);
    if (amount && amount->type != VALUE_NULL)
        value_add_money(row, key, published_money(amount));
    else
        value_add_null(row, key);
    return row->last;
}

static bool show_valuation(Demo *demo, Day as_of, const Value *valuation, Money paid_later, Error *error)
{
    int64_t open_claims = (int64_t)value_real(value_get(valuation, "open_claims"));
    Value *row = value_add_map(demo->rows, NULL);
    value_add_day(row, "as_of", as_of);
    value_add_integer(row, "open_claims", open_claims);
    value_add_money(row, "paid_later", paid_later);
    const Value *reserve = copy_amount(row, valuation, "reserve");
    const Value *ladder = copy_amount(row, valuation, "chain_ladder");
    return say(demo, error,
               arena_format(&demo->call->arena, ROW_FORMAT, day_text(as_of).at, count_grouped(open_claims).at,
                            money_whole(paid_later).at, show_amount(demo, reserve),
                            show_error(demo, reserve, paid_later), show_amount(demo, ladder),
                            show_error(demo, ladder, paid_later)));
}

static bool introduce(Demo *demo, Error *error)
{
    Arena *arena = &demo->call->arena;
    const HttpServer *http = demo->service.http;
    return say(demo, error,
               arena_format(arena,
                            "The daemon runs on an embedded broker. %s %s events are loaded, and the rest "
                            "stream in.\n%s%s%s\n",
                            count_grouped((int64_t)demo->sent).at,
                            call_option(demo->call, "events") ? "of your" : "simulated",
                            http ? "Dashboard: " : "", http ? http_url(http) : "", http ? "\n" : "")) &&
           (demo->script.runs_to_the_end ||
            say(demo, error,
                "Some claims are open where the events end, so more will be paid than is shown.\n\n")) &&
           say(demo, error,
               arena_format(arena, ROW_FORMAT, "as of", "open claims", "paid later", "reserve", "error",
                            "chain ladder", "error"));
}

static bool show_quarters(Demo *demo, Error *error)
{
    bool ok = introduce(demo, error);
    for (int i = 0; ok && i < demo->script.quarters && !demo->interrupted; i++) {
        Day as_of = day_add_quarters(demo->script.first_quarter, i);
        const Value *valuation = NULL;
        ok = stream_until(demo, as_of, error) && close_quarter(demo, as_of, &valuation, error) &&
             (!valuation || show_valuation(demo, as_of, valuation, demo->script.paid_later[i], error));
    }
    return ok && (demo->call->format == FORMAT_TABLE || call_print(demo->call, demo->rows, NULL, error));
}

static bool keep_streaming(Demo *demo, Error *error)
{
    static const double day_seconds = 1;
    int year_end = demo->call->settings->valuation.year_end;
    bool ok =
        demo->interrupted || say(demo, error, "\nEvents go on at a day a second. Ctrl-C ends the demo.\n");
    Day day = day_add_quarters(demo->script.first_quarter, demo->script.quarters - 1);
    while (ok && attend(demo, day_seconds)) {
        if (demo->sent == demo->script.timeline.entries.count || day >= day_today())
            continue;
        const Value *valuation = NULL;
        day++;
        ok = stream_until(demo, day, error) &&
             (day != quarter_end(day, year_end) || close_quarter(demo, day, &valuation, error));
    }
    return ok;
}

static bool is_given(const Settings *settings, const char *name)
{
    return family_find((SettingFamily){settings->given.at, settings->given.count}, name);
}

static bool choose(Settings *settings, const char *name, const char *value, bool unless_given, Error *error)
{
    return (unless_given && is_given(settings, name)) ||
           settings_set(settings, text_of(name), text_of(value), "demo", error);
}

// Whatever a settings file says, the demo touches no real broker and no real store.
static bool choose_settings(Settings *settings, const EmbeddedBroker *broker, Error *error)
{
    settings->daemon.kafka = settings->daemon.secrets = (SettingFamily){0};
    settings->daemon.pinned_model = "";
    if (!is_given(settings, "log.level"))
        log_configure(LOG_LEVEL_ERROR, false);
    return choose(settings, "kafka.bootstrap.servers", embedded_broker_address(broker), false, error) &&
           choose(settings, "kafka.fetch.wait.max.ms", "10", false,
                  error) && // this broker always waits it out
           choose(settings, "valuation.close", "manual", false, error) &&
           choose(settings, "valuation.simulations", "500", true, error);
}

static bool start_service(Demo *demo, Error *error)
{
    Settings *settings = demo->call->settings;
    return service_start(&demo->service, false, error) ||
           (!is_given(settings, "http.listen") &&
            choose(settings, "http.listen", "127.0.0.1:0", false, error) &&
            service_start(&demo->service, false, error)); // the usual port was taken
}

static bool perform(Demo *demo, const char *folder, Error *error)
{
    const Settings *settings = demo->call->settings;
    bool ok = service_open(&demo->service, demo->call, folder, STORE_SCRATCH, error);
    folder_remove(folder); // the open files live on, and however this ends, nothing is left behind
    ok = ok && load_history(demo, error) && start_service(demo, error);
    demo->sender = ok ? sender_new(settings, false, error) : NULL;
    demo->valuations =
        demo->sender ? topic_reader_new(settings, &(Place){STREAM_VALUATIONS}, 1, error) : NULL;
    bool stays = call_option(demo->call, "stay") || (isatty(STDOUT_FILENO) && demo->service.http);
    ok = demo->valuations && show_quarters(demo, error) && (!stays || keep_streaming(demo, error));
    topic_reader_free(demo->valuations);
    sender_free(demo->sender);
    return service_close(&demo->service, ok, error);
}

static bool run(Call *call, Error *error)
{
    if (!call_check_single(call, "run it without the group's settings and store.path, as it needs neither",
                           error))
        return false;
    Demo demo = {.call = call, .rows = value_new(&call->arena, VALUE_LIST)};
    bool ok = demo_script_make(call, &demo.script, error);
    service_block_signals();
    EmbeddedBroker *broker = ok ? embedded_broker_start(call->settings, error) : NULL;
    const char *folder = broker && choose_settings(call->settings, broker, error)
                             ? folder_create_temporary(&call->arena, error)
                             : NULL;
    ok = folder && perform(&demo, folder, error);
    embedded_broker_stop(broker);
    timeline_free(&demo.script.timeline);
    return ok;
}

static const Option options[] = {
    {"events", "FILE", "Play these events, and not simulated ones; may be repeated"},
    {"claims", "N", "How many claims to simulate"},
    {"scenario", "NAME", "One of the scenarios of `rbnsd simulate`"},
    {"quarters", "N", "How many valuations to show (8)"},
    {"stay", NULL, "Keep streaming until interrupted, as it does on a terminal"},
    {0},
};

const Command command_demo = {
    .name = "demo",
    .topic = TOPIC_DAEMON,
    .summary = "Run the daemon on an embedded broker, with a simulated portfolio",
    .description =
        "Each valuation is shown beside the chain ladder and what was paid later. It needs no settings.",
    .options = options,
    .reads_events = true,
    .run = run,
};
