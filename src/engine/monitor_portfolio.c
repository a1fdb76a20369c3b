// The rules on totals, within the quarter and at its valuation. The two share each latch, so that a valuation
// does not repeat what the quarter has told.
#include "monitor_core.h"

#include "rbnsd/store_alerts.h"

enum { WRITTEN, SIGN, SINCE, NUMBERS };

static void apply_rule(Work *work, const AlertRule *rule, const Outturn *outturn, Text cause)
{
    Reading reading = outturn_read(rule, outturn);
    Verdict verdict = alert_judge(rule, &reading);
    bool lasting = alert_kinds[rule->kind].lasting;
    if (lasting && !outturn->closing && verdict != VERDICT_RAISED) // only a whole quarter can clear it
        return;
    uint64_t key = text_hash(outturn->segment, rule->key);
    int64_t memo[NUMBERS];
    memo_get(work, MEMO_LATCH, key, memo, NUMBERS);
    int latch =
        lasting || memo[SINCE] == outturn->from ? (int)memo[SIGN] : 0; // each quarter's move is its own
    bool news = alert_latch(&latch, verdict, reading.size);
    if (!latch && memo[SIGN])
        transaction_delete(&work->transaction, TABLE_MONITOR, KEY_PAIR(MEMO_LATCH, key));
    else if (latch && (news || outturn->closing))
        memo_put(work, MEMO_LATCH, key, (int64_t[NUMBERS]){[SIGN] = latch, [SINCE] = outturn->from}, NUMBERS);
    if (!news)
        return;
    Alert alert = {rule,
                   reading,
                   .segment = outturn->segment,
                   .model = work->model->id,
                   .as_of = outturn->to,
                   .cause = cause,
                   .reasons = value_new(&work->scratch, VALUE_LIST)};
    outturn_word(&alert, outturn);
    monitor_raise(work, ALERT_NO_CLAIM, &alert);
}

static void apply_rules(Work *work, const Outturn *outturn, Text cause, bool only_retrain)
{
    const AlertRules *rules = &work->engine->core->monitor->rules;
    for (const AlertRule *rule = rules->list.at; rule < rules->list.at + rules->list.count; rule++) {
        bool covers = outturn->segment.size ? alert_rule_covers(rule, outturn->segment) : !rule->segments[0];
        if (alert_kinds[rule->kind].subject == WATCHES_PORTFOLIO && covers &&
            (!only_retrain || rule->kind == ALERT_RETRAIN_FAILED))
            apply_rule(work, rule, outturn, cause);
    }
}

static Outturn with_totals(Outturn outturn, Text segment, const LiveTotals *totals)
{
    outturn.segment = segment;
    outturn.claims = (double)totals->claims;
    outturn.reserve = money_units(totals->reserve);
    outturn.ultimate = money_units(totals->paid - totals->recovered + totals->reserve);
    outturn.paid = money_units(totals->quarter_paid);
    outturn.closures = (double)totals->quarter_closures;
    return outturn;
}

void monitor_totals(Work *work)
{
    const StoreState *state = &work->state;
    const ValuationRecord *last = &work->engine->core->monitor->valuation;
    // While a valuation is published the totals are a mix of two, and one that is cut will judge them itself.
    JobStage stage = state->jobs.count ? state->jobs.at[0].stage : JOB_ASKED;
    if (!last->report || stage == JOB_PUBLISHING || (stage == JOB_CUT && !monitor_is_muted(work)))
        return;
    Outturn since = {
        .opening = last->report, .from = last->as_of, .to = MAX(monitor_today(work), last->as_of)};
    Text cause = text_of(
        arena_format(&work->scratch, "%s+%ju", day_text(last->as_of).at, (uintmax_t)state->last_ingest));
    Outturn outturn = with_totals(since, TEXT(""), &state->totals);
    apply_rules(work, &outturn, cause, false);
    if (!text_is(value_text(value_get(last->report, "by")), work->settings->valuation.by))
        return;
    VALUE_EACH (row, value_get(last->report, "segments")) {
        Text name = value_text(value_get(row, "segment"));
        LiveTotals totals;
        if (segment_get(&work->transaction, name, &totals)) {
            outturn = with_totals(since, name, &totals);
            apply_rules(work, &outturn, cause, false);
        }
    }
}

// Of quarters that close together, as at a first start, only the last is news.
static bool is_overtaken(const StoreState *state, const ValuationRecord *record)
{
    for (const Job *job = state->jobs.at; job && job < state->jobs.at + state->jobs.count; job++)
        if (job->stage != JOB_ASKED && job->as_of > record->as_of &&
            job->cut.last_ingest == record->cut.last_ingest)
            return true;
    return false;
}

void monitor_closing(Work *work, const ValuationRecord *record)
{
    arena_reset(&work->scratch);
    ValuationRecord previous;
    bool has_previous =
        valuation_record_latest(&work->transaction, record->as_of - 1, &work->scratch, &previous);
    Outturn outturn = {.opening = previous.report,
                       .closing = record->report,
                       .from = has_previous ? previous.as_of : record->as_of,
                       .to = record->as_of};
    Text cause = text_of(arena_format(&work->scratch, "%s/%d", day_text(record->as_of).at, record->revision));
    // A restatement's quarter has been judged once.
    bool only_retrain = record->revision > 1 || is_overtaken(&work->state, record);
    apply_rules(work, &outturn, cause, only_retrain);
    VALUE_EACH (row, value_get(record->report, "segments")) {
        outturn.segment = value_text(value_get(row, "segment"));
        apply_rules(work, &outturn, cause, only_retrain);
    }
}
