#include "shard_score.h"

#include "monitor.h"
#include "scoring.h"

#include "rbnsd/log.h"
#include "rbnsd/store_status.h"

typedef struct {
    int64_t offset;
    Cut cut;
    Arena arena;
} Cutting;

// Ingest numbers rise with the offsets, and claims are numbered by first sight.
static bool count_before_cut(void *context, ClaimRecord record, Error *error)
{
    Cutting *cutting = context;
    Archive archive = archive_loading(record.history, NULL);
    Event event;
    Receipt receipt;
    bool seen = false;
    arena_reset(&cutting->arena);
    while (history_next(&archive, &event, &receipt, &cutting->arena) && receipt.offset < cutting->offset) {
        cutting->cut.last_ingest = MAX(cutting->cut.last_ingest, receipt.ingest);
        seen = true;
    }
    cutting->cut.claim_count += seen;
    return !archive.damaged || fail(error, "the history of claim %.*s is damaged", TEXT_SHOWN(record.id));
}

bool shard_cut(Engine *engine, const Cut *group_cut, Arena *arena, Cut *cut, Error *error)
{
    int partition = engine->post.partition;
    StoreState state;
    if (!store_state_fetch(engine->store, &state, error))
        return false;
    *cut = cut_now(&state, arena);
    store_state_free(&state);
    Cutting cutting = {cut_offset(group_cut, partition),
                       {.offsets = cut->offsets, .partitions = cut->partitions}};
    if (cut_offset(cut, partition) <= cutting.offset)
        return true;
    Portfolio *portfolio = store_portfolio(engine->store, cut, false, &engine->stopping, error);
    bool ok = portfolio && portfolio->scan(portfolio, count_before_cut, &cutting, error);
    portfolio_free(portfolio);
    arena_free(&cutting.arena);
    *cut = cutting.cut;
    cut->offsets[partition] = cutting.offset;
    return ok;
}

static Text save_part(const Scoring *scoring, uint64_t job, Arena *arena)
{
    Buffer valuation = {0};
    Buffer movement = {0};
    Buffer whole = {0};
    valuation_save_part(scoring->valuation, &valuation);
    movement_save_part(scoring->movement, &movement);
    document_save(DOCUMENT_PART,
                  &(Part){job, scoring->job->cut.last_ingest, scoring->totals, buffer_text(&valuation),
                          buffer_text(&movement)},
                  &whole);
    Text saved = text_copy(arena, buffer_text(&whole));
    buffer_free(&valuation);
    buffer_free(&movement);
    buffer_free(&whole);
    return saved;
}

static bool score(Engine *engine, uint64_t job, Scoring scoring, const Model *model, Arena *arena,
                  Error *error)
{
    Opening opening = {0};
    scoring.opening = &opening;
    bool aloud = !engine->core->muted || engine->core->withholds_valuation;
    bool ok = !aloud || opening_find(&opening, engine->store, scoring.job, error);
    scoring.movement = aloud ? opening_start_movement(&opening, scoring.job) : NULL;
    ok = ok && scoring_run(engine, &scoring, error);
    Value *report = value_new(arena, VALUE_MAP);
    live_totals_describe(&scoring.totals, value_add_map(report, "part"));
    if (ok && aloud)
        value_append(report, TEXT(UNSENT_PART), VALUE_BYTES)->text = save_part(&scoring, job, arena);
    ok = ok && scoring_record(engine, &scoring, model, report, error);
    movement_free(scoring.movement);
    opening_free(&opening);
    return ok;
}

bool shard_score(Engine *engine, Engine *head, uint64_t job, const Plan *plan, Error *error)
{
    Arena arena = {0};
    Job own = {plan->job.as_of, plan->job.restates, JOB_CUT, plan->job.revision};
    Basis *basis = valuation_record_basis(&(ValuationRecord){own.as_of, .basis = plan->basis}, error);
    Model *model = basis ? stored_model_fetch(head->store, plan->model_id, error) : NULL;
    Valuation *valuation = model ? valuation_from_plan(plan->scoring, basis, model, error) : NULL;
    bool ok = valuation && shard_cut(engine, &plan->job.cut, &arena, &own.cut, error) &&
              score(engine, job, (Scoring){&own, basis, .valuation = valuation}, model, &arena, error);
    valuation_free(valuation);
    model_free(model);
    basis_free(basis);
    arena_free(&arena);
    return ok;
}

static void take_outcome(Work *work, const JobOutcome *outcome, ValuationRecord *record)
{
    const LiveTotals *part = &outcome->parts[work->engine->post.partition];
    Money own = value_money(value_at_path(record->report, TEXT("part.reserve")));
    if (own != part->reserve)
        log_warning(
            "its claims come to %s at %s, where %s was published; a redaction since the cut does that",
            money_grouped(own).at, day_text(record->as_of).at, money_grouped(part->reserve).at);
    record->published = true;
    record->report = outcome->record.report;
    live_totals_describe(part, value_add_map(record->report, "part"));
    valuation_record_put(&work->transaction, record);
    monitor_rescale(work);
}

bool shard_settle(Engine *engine, Engine *head, uint64_t job, bool *settled, Error *error)
{
    Arena arena = {0};
    JobOutcome outcome;
    Work work;
    bool ok = board_fetch(head, DOCUMENT_OUTCOME, job, &outcome, settled, &arena, error);
    if (ok && *settled && (ok = work_begin(engine, &work, error))) {
        ValuationRecord record;
        if (!valuation_record_get(&work.transaction,
                                  valuation_key(outcome.record.as_of, outcome.record.revision), &arena,
                                  &record))
            transaction_damaged(&work.transaction, TABLE_VALUATIONS);
        else if (!record.published)
            take_outcome(&work, &outcome, &record);
        ok = work_commit(&work, error);
    }
    arena_free(&arena);
    return ok;
}
