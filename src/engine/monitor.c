#include "board_post.h"
#include "monitor_core.h"

#include "rbnsd/log.h"
#include "rbnsd/store_alerts.h"
#include "rbnsd/store_group.h"

Monitor *monitor_new(const Settings *settings, Error *error)
{
    Monitor *monitor = NEW(Monitor, 1);
    monitor->kept_alerts = (size_t)settings->alerts.kept;
    monitor->backlog_events = settings->alerts.backlog_events;
    if (alert_rules_read(&settings->alerts, &monitor->rules, error))
        return monitor;
    monitor_free(monitor);
    return NULL;
}

void monitor_free(Monitor *monitor)
{
    alert_rules_free(&monitor->rules);
    arena_free(&monitor->arena);
    claim_free(&monitor->earlier);
    free(monitor);
}

Monitor *monitor_scaled(Work *work)
{
    Monitor *monitor = work->engine->core->monitor;
    if (monitor->scaled)
        return monitor;
    arena_reset(&monitor->arena);
    (void)valuation_record_latest(&work->transaction, DAY_LAST, &monitor->arena, &monitor->valuation);
    monitor->reserve = value_real(value_get(monitor->valuation.report, "reserve"));
    for (size_t i = 0; i < monitor->rules.list.count; i++)
        alert_rule_scale(&monitor->rules.list.at[i], monitor->valuation.report);
    monitor->scaled = !work->transaction.failed;
    return monitor;
}

// Several claims must have reached a day, so that one mistyped date moves nothing.
Day monitor_today(const Work *work)
{
    const StoreState *state = &work->state;
    Day clock = (Day)(work->now / SECONDS_PER_DAY);
    if (work->engine->fixed_time || state->latest.count == 0)
        return clock;
    return MAX(state->valued_day, MIN(state->latest.at[state->latest.count - 1].day, clock + 1));
}

bool monitor_is_behind(const Work *work)
{
    return work->engine->vitals.lag >= work->engine->core->monitor->backlog_events;
}

bool monitor_is_muted(const Work *work)
{
    return work->engine->core->muted;
}

void memo_get(Work *work, MemoSpace space, uint64_t key, int64_t *numbers, size_t count)
{
    Text bytes = {0};
    bool found = transaction_get(&work->transaction, TABLE_MONITOR, KEY_PAIR(space, key), &bytes);
    Archive archive = archive_loading(bytes, NULL);
    for (size_t i = 0; i < count; i++)
        archive_i64(&archive, &numbers[i]);
    if (found && archive.damaged)
        transaction_damaged(&work->transaction, TABLE_MONITOR);
}

void memo_put(Work *work, MemoSpace space, uint64_t key, int64_t *numbers, size_t count)
{
    numbers[0] = work->state.valued_day;
    work->bytes.size = 0;
    Archive archive = archive_saving(&work->bytes);
    for (size_t i = 0; i < count; i++)
        archive_i64(&archive, &numbers[i]);
    transaction_put(&work->transaction, TABLE_MONITOR, KEY_PAIR(space, key), buffer_text(&work->bytes));
}

// Of rules that were dropped, and of segments that are gone.
static void forget_old_memos(Work *work, Day before)
{
    Row row;
    for (bool more = cursor_from(&work->transaction, TABLE_MONITOR, KEY_PAIR(MEMO_LATCH, 0), &row);
         more && key_number(row.key, 0) < MEMO_FEED;) {
        KeyBytes bytes;
        Text key = key_fill(&bytes, 2, key_number(row.key, 0), key_number(row.key, 1));
        Archive archive = archive_loading(row.value, NULL);
        int64_t written = 0;
        archive_i64(&archive, &written);
        if (written != DAY_NONE && written < before) {
            transaction_delete(&work->transaction, TABLE_MONITOR, key);
            more = cursor_from(&work->transaction, TABLE_MONITOR, key, &row);
        } else {
            more = cursor_next(&work->transaction, TABLE_MONITOR, &row);
        }
    }
}

void monitor_emit(Work *work, uint64_t claim, Text subject, Value *alert)
{
    if (work->engine->post.role == ENGINE_SINGLE)
        stored_alert_add(&work->transaction, claim, alert, work->engine->core->monitor->kept_alerts);
    else
        board_post_alert(work, alert); // for each member's head
    work_publish(work, STREAM_ALERTS, subject, alert);
    // A message may name a segment, and so an attribute.
    log_line(claim == ALERT_NO_CLAIM && !monitor_is_muted(work) ? LOG_LEVEL_INFO : LOG_LEVEL_DEBUG,
             "alert %s: %s, %s", value_text(value_get(alert, "alert_id")).at,
             value_text(value_get(alert, "rule")).at, value_text(value_get(alert, "severity")).at);
}

void monitor_raise(Work *work, uint64_t claim, const Alert *alert)
{
    monitor_emit(work, claim, alert_subject(alert), alert_value(alert));
}

void monitor_redact(Work *work, uint64_t number)
{
    if (work->engine->post.role == ENGINE_SINGLE)
        stored_alerts_redact(&work->transaction, number);
    else
        board_post(work, DOCUMENT_REDACTION,
                   claim_alert_number(claim_record_get(&work->transaction, number).id), NULL);
}

void monitor_rescale(Work *work)
{
    work->engine->core->monitor->scaled = false;
}

void monitor_batch(Work *work)
{
    Monitor *monitor = monitor_scaled(work);
    bool sees_all =
        work->engine->post.role != ENGINE_SHARD; // a group's leader judges the feed and the totals
    if (sees_all)
        monitor_feed(work);
    // A busy daemon's totals need no more than a look a second, and an idle one's next batch takes the last.
    bool can_wait =
        monitor_is_behind(work) || (monitor->totals_time == work->now && !work->engine->fixed_time);
    if (can_wait && !monitor_is_muted(work))
        return;
    monitor->totals_time = work->now;
    storm_summarize(work);
    if (sees_all)
        monitor_totals(work);
}

void monitor_valuation(Work *work, const ValuationRecord *record, bool current)
{
    if (!current)
        return;
    Monitor *monitor = work->engine->core->monitor;
    for (size_t i = 0; i < monitor->rules.list.count; i++)
        alert_rule_scale(&monitor->rules.list.at[i], record->report);
    monitor->scaled = false; // this transaction may yet fail
    monitor_closing(work, record);
    forget_old_memos(work, day_add_months(record->as_of, -12));
}
