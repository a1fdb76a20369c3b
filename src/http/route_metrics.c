// Prometheus's text format. Counts come from the store, so they go on rising across restarts.
#include "rbnsd/store_alerts.h"
#include "rbnsd/store_roster.h"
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

static void write_label(Buffer *out, const char *label, Text text)
{
    buffer_format(out, "%s=\"", label);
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
    buffer_add_byte(out, '"');
}

typedef struct {
    const char *name;
    Text text;
} Label;

// The labels end with {0}.
static void write_sample(Buffer *out, const char *name, const Label *labels, double value)
{
    buffer_format(out, "rbnsd_%s", name);
    for (const Label *label = labels; label->name; label++) {
        buffer_add_byte(out, label == labels ? '{' : ',');
        write_label(out, label->name, label->text);
    }
    buffer_format(out, "} %s\n", real_text(value).at);
}

static void write_labelled(Buffer *out, const char *name, const char *label, Text text, double value)
{
    write_sample(out, name, (Label[]){{label, text}, {0}}, value);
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
    if (api->member)
        write_labelled(out, "http_responses_total", "status", TEXT("3xx"), (double)api->answers[3]);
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
                        const DaemonSettings *settings, int partitions)
{
    uint64_t bytes = partitions ? member_store_sizes(settings->store_path, partitions).largest
                                : store_bytes(transaction->store);
    write_metric(out, "outbox_bytes", (double)state->outbox_bytes,
                 "Output that waits to be published or cleared.");
    write_metric(out, "outbox_limit_bytes", (double)((int64_t)settings->outbox_max_mib << 20),
                 "The outbox's size at which work pauses.");
    write_metric(out, "store_bytes", (double)bytes, "The size of the store, or of a member's largest.");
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

static Text field_text(const Value *map, const char *key, Arena *arena)
{
    const Value *field = value_get(map, key);
    return field && field->type != VALUE_NULL ? value_spelling(field, arena) : TEXT("");
}

// Only the state carries the owner, so that the other series go on when a partition moves.
static void write_partitions(Buffer *out, const Value *partitions, Arena *arena)
{
    static const char *const states[] = {"serving", "taking over", "missing"};
    static const char *const figures[][3] = {
        {"lag", "partition_lag_records", "Records of the partition that its owner has not yet read."},
        {"claims", "partition_claims", "Reported claims in the partition."},
        {"store_bytes", "partition_store_bytes", "The size of the owner's store of the partition."},
    };
    declare(out, "partition_state", "1 for the state that the partition is in, with its owner.");
    VALUE_EACH (row, partitions)
        for (size_t i = 0; i < COUNT_OF(states); i++)
            write_sample(out, "partition_state",
                         (Label[]){{"partition", field_text(row, "partition", arena)},
                                   {"owner", field_text(row, "owner", arena)},
                                   {"state", text_of(states[i])},
                                   {0}},
                         text_is(field_text(row, "state", arena), states[i]));
    for (size_t i = 0; i < COUNT_OF(figures); i++) {
        declare(out, figures[i][1], figures[i][2]);
        VALUE_EACH (row, partitions)
            if (isfinite(value_real(value_get(row, figures[i][0]))))
                write_labelled(out, figures[i][1], "partition", field_text(row, "partition", arena),
                               value_real(value_get(row, figures[i][0])));
    }
}

static void write_standbys(Buffer *out, const Value *partitions, Arena *arena)
{
    declare(out, "partition_standbys", "Members that keep a warm copy of the partition.");
    VALUE_EACH (row, partitions)
        write_labelled(out, "partition_standbys", "partition", field_text(row, "partition", arena),
                       (double)value_count(value_get(row, "standbys")));
    declare(out, "partition_standby_lag_records", "How far a standby's copy trails the owner.");
    VALUE_EACH (row, partitions)
        VALUE_EACH (standby, value_get(row, "standbys"))
            write_sample(out, "partition_standby_lag_records",
                         (Label[]){{"partition", field_text(row, "partition", arena)},
                                   {"standby", field_text(standby, "name", arena)},
                                   {0}},
                         fmax(0, value_real(value_get(row, "next_offset")) -
                                     value_real(value_get(standby, "next_offset"))));
}

static void write_group(Buffer *out, const Value *roster, Arena *arena)
{
    Text member = field_text(roster, "member", arena);
    declare(out, "group_info", "Always 1; the labels give the group and this member.");
    write_sample(out, "group_info",
                 (Label[]){{"group", field_text(roster, "group", arena)}, {"member", member}, {0}}, 1);
    write_metric(out, "group_leader", text_equal(member, field_text(roster, "leader", arena)),
                 "1 on the member that leads.");
    write_metric(out, "group_members", (double)value_count(value_get(roster, "members")),
                 "Members that this one hears from, with itself.");
    write_partitions(out, value_get(roster, "partitions"), arena);
    write_standbys(out, value_get(roster, "partitions"), arena);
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
    const Value *roster = roster_read(&transaction, &request->arena);
    write_input(out, &state, &request->arena);
    write_store(out, &state, &transaction, &request->engine->settings->daemon, roster_partitions(roster));
    write_live(out, &state.totals, &transaction, &request->arena);
    write_valuation(out, &transaction, &request->arena);
    if (roster)
        write_group(out, roster, &request->arena);
    store_state_free(&state);
    (void)request_end_reading(request, &transaction);
}
