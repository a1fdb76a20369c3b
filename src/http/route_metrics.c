// Prometheus's text format. Counts come from the store, so they go on rising across restarts.
#include "rbnsd/store_alerts.h"
#include "routes.h"

enum { MOST_SEGMENTS = 50 };

// A name that ends in _total is a counter's.
static void declare(Buffer *out, const char *name, const char *help)
{
    buffer_format(out, "# HELP rbnsd_%s %s\n# TYPE rbnsd_%s %s\n", name, help, name,
                  text_ends_with(text_of(name), "_total") ? "counter" : "gauge");
}

static void write_metric(Buffer *out, const char *name, double value, const char *help)
{
    declare(out, name, help);
    buffer_format(out, "rbnsd_%s %s\n", name, real_text(value).at);
}

static void write_labelled(Buffer *out, const char *name, const char *label, Text text, double value)
{
    buffer_format(out, "rbnsd_%s{%s=\"", name, label);
    for (size_t i = 0; i < text.size; i++) {
        char byte = text.at[i];
        if (byte == '"' || byte == '\\' || byte == '\n')
            buffer_add_byte(out, '\\');
        if (byte == '\n')
            buffer_add_byte(out, 'n');
        else if ((unsigned char)byte < ' ') // the format has no escape for these
            buffer_format(out, "\\\\x%02x", byte);
        else
            buffer_add_byte(out, byte);
    }
    buffer_format(out, "\"} %s\n", real_text(value).at);
}

static void write_run(Buffer *out, const Api *api)
{
    const Vitals *vitals = &api->engine->vitals;
    declare(out, "build_info", "Always 1; the label gives the version.");
    write_labelled(out, "build_info", "version", TEXT(RBNSD_VERSION), 1);
    write_metric(out, "ready", vitals->ready, "1 once connected and past any first backlog.");
    write_metric(out, "broker_up", vitals->broker_up, "1 while the broker can be reached.");
    write_metric(out, "input_lag_records", (double)vitals->lag, "Records of input not yet read.");
    write_metric(out, "published_messages_total", (double)vitals->published_messages,
                 "Messages published since this start.");
    write_metric(out, "valuation_duration_seconds", (double)vitals->valuation_ms / 1000,
                 "How long the latest valuation since this start took.");
    declare(out, "http_responses_total", "HTTP responses since this start, by class of status.");
    write_labelled(out, "http_responses_total", "status", TEXT("2xx"), (double)api->answers[2]);
    write_labelled(out, "http_responses_total", "status", TEXT("4xx"), (double)api->answers[4]);
    write_labelled(out, "http_responses_total", "status", TEXT("5xx"), (double)api->answers[5]);
}

static void write_input(Buffer *out, const StoreState *state, Arena *arena)
{
    write_metric(out, "events_total", (double)state->last_ingest, "Events accepted, consumed or loaded.");
    write_metric(out, "duplicates_total", (double)state->duplicates, "Events that had been seen before.");
    write_metric(out, "rejects_total", (double)state->rejects, "Messages rejected.");
    if (state->last_arrival)
        write_metric(out, "last_arrival_timestamp_seconds", (double)state->last_arrival,
                     "When input last arrived.");
    declare(out, "input_next_offset", "The next offset to read, by partition.");
    for (size_t i = 0; i < state->inputs.count; i++)
        write_labelled(out, "input_next_offset", "partition", text_of(arena_format(arena, "%zu", i)),
                       (double)state->inputs.at[i].next);
}

static void write_store(Buffer *out, const StoreState *state, Transaction *transaction,
                        const DaemonSettings *settings)
{
    write_metric(out, "outbox_bytes", (double)state->outbox_bytes,
                 "Output that waits to be published or cleared.");
    write_metric(out, "outbox_limit_bytes", (double)((int64_t)settings->outbox_max_mib << 20),
                 "The outbox's size at which work pauses.");
    write_metric(out, "store_bytes", (double)store_bytes(transaction->store), "The size of the store.");
    write_metric(out, "store_limit_bytes", (double)((int64_t)settings->store_max_gib << 30),
                 "The size that the store may grow to.");
    write_metric(out, "alerts_total", (double)stored_alerts_raised(transaction), "Alerts raised.");
    write_metric(out, "valuations_pending", (double)state->jobs.count,
                 "Valuations begun or waiting, and not yet published.");
}

static void write_live(Buffer *out, const LiveTotals *totals, Transaction *transaction, Arena *arena)
{
    write_metric(out, "claims", (double)totals->claims, "Reported claims.");
    write_metric(out, "open_claims", (double)totals->open_claims, "Open claims.");
    write_metric(out, "paid", money_units(totals->paid), "Payments to date, in currency units.");
    write_metric(out, "recovered", money_units(totals->recovered), "Recoveries to date.");
    write_metric(out, "case_reserve", money_units(totals->case_reserve), "The handlers' case reserves now.");
    write_metric(out, "reserve", money_units(totals->reserve), "The live reserve.");

    Listing largest = {.limit = MOST_SEGMENTS, .rows = value_new(arena, VALUE_LIST)};
    list_live_segments(transaction, &largest);
    declare(out, "segment_reserve", "The live reserve of each of the 50 largest segments.");
    VALUE_EACH (segment, largest.rows)
        write_labelled(out, "segment_reserve", "segment", value_text(value_get(segment, "segment")),
                       value_real(value_get(segment, "reserve")));
}

static void write_valuation(Buffer *out, Transaction *transaction, Arena *arena)
{
    ValuationRecord last;
    if (!valuation_record_latest(transaction, DAY_LAST, arena, &last))
        return;
    write_metric(out, "valuation_date_timestamp_seconds", (double)last.as_of * SECONDS_PER_DAY,
                 "The date of the latest valuation.");
    write_metric(out, "valuation_reserve", value_real(value_get(last.report, "reserve")),
                 "The reserve at the latest valuation.");
    declare(out, "model_info", "Always 1; the label gives the latest valuation's model.");
    write_labelled(out, "model_info", "model", last.model_id, 1);
}

void answer_metrics(Request *request)
{
    Buffer *out = &request->body;
    request->content_type = "text/plain; version=0.0.4; charset=utf-8";
    write_run(out, request->api);

    Transaction transaction;
    StoreState state;
    transaction_begin(&transaction, request->engine->store, false);
    store_state_read(&transaction, &state);
    write_input(out, &state, &request->arena);
    write_store(out, &state, &transaction, &request->engine->settings->daemon);
    write_live(out, &state.totals, &transaction, &request->arena);
    write_valuation(out, &transaction, &request->arena);
    store_state_free(&state);
    (void)request_end_reading(request, &transaction);
}
