#include "rbnsd/store_status.h"

#include "rbnsd/store_roster.h"

void live_totals_describe(const LiveTotals *totals, Value *map)
{
    value_add_integer(map, "claims", totals->claims);
    value_add_integer(map, "open_claims", totals->open_claims);
    value_add_money(map, "paid", totals->paid);
    value_add_money(map, "recovered", totals->recovered);
    value_add_money(map, "case_reserve", totals->case_reserve);
    value_add_money(map, "reserve", totals->reserve);
}

static void add_counts(Value *status, const StoreState *state, uint64_t bytes)
{
    value_add_integer(status, "claims", state->totals.claims);
    value_add_integer(status, "events", (int64_t)state->last_ingest);
    value_add_integer(status, "loaded_events", (int64_t)state->loaded_events);
    value_add_integer(status, "duplicates", (int64_t)state->duplicates);
    value_add_integer(status, "rejects", (int64_t)state->rejects);
    value_add_integer(status, "tombstones", (int64_t)state->tombstones);
    value_add_day(status, "first_event", state->first_day);
    value_add_day(status, "latest_event", state->latest.count ? state->latest.at[0].day : DAY_NONE);
    value_add_integer(status, "outbox_bytes", (int64_t)state->outbox_bytes);
    value_add_integer(status, "store_bytes", (int64_t)bytes);
    value_add_integer(status, "store_format", STORE_FORMAT);
}

static void add_quarter_so_far(Value *status, const StoreState *state, const ValuationRecord *last)
{
    if (!last->published || last->as_of != state->valued_day) { // the claims are between two valuations
        value_add_null(status, "quarter_so_far");
        return;
    }
    Value *quarter = value_add_map(status, "quarter_so_far");
    value_add_day(quarter, "quarter_end", day_add_quarters(last->as_of, 1));
    value_add_money(quarter, "expected_paid", value_money(value_get(last->report, "expected_paid_1q")));
    value_add_real(quarter, "expected_closures", value_real(value_get(last->report, "expected_closures_1q")));
    double days = day_add_quarters(last->as_of, 1) - last->as_of;
    Day reached = state->latest.count ? state->latest.at[state->latest.count - 1].day : last->as_of;
    value_add_real(quarter, "elapsed", MAX(0, MIN(1, (reached - last->as_of) / days)));
    value_add_money(quarter, "actual_paid", state->totals.quarter_paid);
    value_add_integer(quarter, "actual_closures", state->totals.quarter_closures);
}

static void add_job(Value *jobs, Day as_of, const char *stage)
{
    Value *job = value_add_map(jobs, NULL);
    value_add_day(job, "as_of", as_of);
    value_add_string(job, "stage", stage);
}

static void add_progress(Value *status, const StoreState *state, Day unreported)
{
    static const char *const stages[JOB_STAGES] = {"reading the input to its end", "fitting", "publishing"};
    Value *jobs = value_add_list(status, "in_progress");
    if (unreported != DAY_NONE)
        add_job(jobs, unreported, stages[JOB_PUBLISHING]);
    for (size_t i = 0; i < state->jobs.count; i++) {
        const Job *job = &state->jobs.at[i];
        add_job(jobs, job->as_of, i && job->stage == JOB_CUT ? "queued" : stages[job->stage]);
    }
    Value *offsets = value_add_list(status, "offsets");
    for (size_t i = 0; i < state->inputs.count; i++) {
        Value *partition = value_add_map(offsets, NULL);
        value_add_integer(partition, "partition", (int64_t)i);
        value_add_integer(partition, "next_offset", state->inputs.at[i].next);
    }
}

Value *store_status(Transaction *transaction, const char *store_path, Arena *arena)
{
    StoreState state;
    ValuationRecord last;
    store_state_read(transaction, &state);
    bool valued = valuation_record_latest(transaction, DAY_LAST, arena, &last);
    Value *roster = roster_read(transaction, arena);

    Value *status = value_new(arena, VALUE_MAP);
    value_add_bool(status, "running", store_has_writer(transaction->store));
    add_counts(status, &state,
               roster ? member_store_sizes(store_path, roster_partitions(roster)).sum
                      : store_bytes(transaction->store));
    value_add_text(status, "model",
                   state.model_id.size ? text_copy(arena, state.model_id) : TEXT("fallback"));
    value_add_day(status, "last_valuation", valued ? last.as_of : DAY_NONE);
    if (valued)
        value_add_money(status, "valued_reserve", value_money(value_get(last.report, "reserve")));
    else
        value_add_null(status, "valued_reserve");
    live_totals_describe(&state.totals, value_add_map(status, "live"));
    add_quarter_so_far(status, &state, &last);
    add_progress(status, &state, unreported_valuation_get(transaction));
    if (roster)
        value_attach(status, "cluster", roster);
    store_state_free(&state);
    return status;
}
