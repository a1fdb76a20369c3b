#include "monitor_core.h"

#include "rbnsd/store_alerts.h"

#include <math.h>

enum { WINDOW_SECONDS = 3600, SETTLING_SECONDS = 60 };
// Rejects are counted in windows of an hour. These are the store's counters when the latest began.
enum { WINDOW_WRITTEN, WINDOW_START, WINDOW_REJECTS, WINDOW_ACCEPTED, ARRIVAL, WINDOW_NUMBERS };
enum { LATCH_WRITTEN, LATCH_MARK, LATCH_NUMBERS };

static void raise_alert(Work *work, const AlertRule *rule, Reading reading, int64_t mark)
{
    Alert alert = {rule, reading, .as_of = (Day)(work->now / SECONDS_PER_DAY),
                   .cause = text_of(arena_format(&work->scratch, "%jd", (intmax_t)mark)),
                   .reasons = value_new(&work->scratch, VALUE_LIST)};
    feed_word(&alert);
    monitor_raise(work, ALERT_NO_CLAIM, &alert);
}

// The latch is the time at which the silence began, so the next arrival clears it.
static void judge_silence(Work *work, const AlertRule *rule, int64_t since)
{
    const Monitor *monitor = work->engine->core->monitor;
    Reading reading = silence_read(work->now - since);
    // A daemon that has just started has yet to see what waits for it.
    bool settled = work->engine->fixed_time || monitor_is_muted(work) ||
                   (double)(work->now - monitor->first_batch_time) >= fmin(rule->absolute, SETTLING_SECONDS);
    if (!since || !settled || work->engine->vitals.lag > 0 || alert_judge(rule, &reading) != VERDICT_RAISED)
        return;
    int64_t latch[LATCH_NUMBERS];
    memo_get(work, MEMO_LATCH, rule->key, latch, LATCH_NUMBERS);
    if (latch[LATCH_MARK] != since)
        raise_alert(work, rule, reading, since);
    if (latch[LATCH_MARK] != since || latch[LATCH_WRITTEN] != work->state.valued_day)
        memo_put(work, MEMO_LATCH, rule->key, (int64_t[LATCH_NUMBERS]){[LATCH_MARK] = since}, LATCH_NUMBERS);
}

// Only a whole window can clear it.
static void judge_rejects(Work *work, const AlertRule *rule, Reading reading, bool window_ends)
{
    Verdict verdict = alert_judge(rule, &reading);
    if (verdict != VERDICT_RAISED && !window_ends)
        return;
    int64_t latch[LATCH_NUMBERS];
    memo_get(work, MEMO_LATCH, rule->key, latch, LATCH_NUMBERS);
    int sign = (int)latch[LATCH_MARK];
    bool news = alert_latch(&sign, verdict, reading.size);
    if (news)
        raise_alert(work, rule, reading, (int64_t)work->state.rejects);
    if (news || (window_ends && latch[LATCH_MARK]))
        memo_put(work, MEMO_LATCH, rule->key, (int64_t[LATCH_NUMBERS]){[LATCH_MARK] = sign}, LATCH_NUMBERS);
}

void monitor_feed(Work *work)
{
    Monitor *monitor = work->engine->core->monitor;
    const StoreState *state = &work->state;
    monitor->first_batch_time = monitor->first_batch_time ? monitor->first_batch_time : work->now;
    int64_t window[WINDOW_NUMBERS];
    memo_get(work, MEMO_FEED, 0, window, WINDOW_NUMBERS);
    uint64_t accepted = state->last_ingest - state->loaded_events + state->duplicates;
    bool window_ends = llabs(work->now - window[WINDOW_START]) >= WINDOW_SECONDS;
    // A group's counts step back while a partition's new owner reads again what the last did not publish.
    Reading rejects = rejects_read(state->rejects - MIN(state->rejects, (uint64_t)window[WINDOW_REJECTS]),
                                   accepted - MIN(accepted, (uint64_t)window[WINDOW_ACCEPTED]));
    // A replay has no idle batches, so it learns of a silence when that ends.
    int64_t silent_since = work->engine->fixed_time ? window[ARRIVAL] : state->last_arrival;
    for (size_t i = 0; i < monitor->rules.list.count; i++) {
        const AlertRule *rule = &monitor->rules.list.at[i];
        if (rule->kind == ALERT_FEED_SILENT)
            judge_silence(work, rule, silent_since);
        else if (rule->kind == ALERT_REJECT_SURGE)
            judge_rejects(work, rule, rejects, window_ends);
    }
    if (window_ends)
        memo_put(work, MEMO_FEED, 0,
                 (int64_t[WINDOW_NUMBERS]){0, work->now, (int64_t)state->rejects, (int64_t)accepted,
                                           state->last_arrival},
                 WINDOW_NUMBERS);
}

void monitor_missing_partition(Work *work, int partition, Day as_of, double seconds)
{
    uint64_t key = text_hash(TEXT("partition_missing"), (uint64_t)partition);
    int64_t job = (int64_t)work->state.jobs_done + 1;
    int64_t latch[LATCH_NUMBERS];
    memo_get(work, MEMO_LATCH, key, latch, LATCH_NUMBERS);
    if (latch[LATCH_MARK] == job)
        return;
    Text cause = text_of(arena_format(&work->scratch, "%jd/%d", (intmax_t)job, partition));
    monitor_emit(work, ALERT_NO_CLAIM, TEXT("feed"),
                 alert_missing_partition(partition, as_of, seconds, cause, &work->scratch));
    memo_put(work, MEMO_LATCH, key, (int64_t[LATCH_NUMBERS]){[LATCH_MARK] = job}, LATCH_NUMBERS);
}
