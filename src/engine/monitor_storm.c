// Each claim rule may raise so many alerts a day. The rest are counted, and one summary tells of them.
#include "monitor_core.h"

#include "rbnsd/store_alerts.h"

#include <math.h>

enum { SECONDS_BETWEEN_SUMMARIES = 3600 };
enum { WRITTEN, EVENT_DAY, CLOCK_DAY, RAISED, LARGEST, HELD_BACK, HELD_TIME, SUMMARY_TIME, NUMBERS };

bool storm_admits(Work *work, const AlertRule *rule, double size)
{
    if (monitor_is_muted(work)) // its large batches are no storm
        return true;
    int64_t memo[NUMBERS];
    memo_get(work, MEMO_ALLOWANCE, rule->key, memo, NUMBERS);
    // The days of a backlog pass in minutes, so they bring no new allowance.
    bool new_day = memo[CLOCK_DAY] != work->now / SECONDS_PER_DAY ||
                   (memo[EVENT_DAY] != monitor_today(work) && !monitor_is_behind(work));
    if (new_day) {
        memo[EVENT_DAY] = monitor_today(work);
        memo[CLOCK_DAY] = work->now / SECONDS_PER_DAY;
        memo[RAISED] = memo[LARGEST] = 0;
    }
    int64_t whole_size = (int64_t)fmin(ceil(size), 1e18);
    // A storm must not hide what dwarfs it. Doubling can happen only a few times.
    bool admitted = memo[RAISED] < rule->most_per_day || whole_size > 2 * memo[LARGEST];
    if (admitted) {
        memo[RAISED]++;
        memo[LARGEST] = MAX(memo[LARGEST], whole_size);
    } else {
        memo[HELD_BACK]++;
        memo[HELD_TIME] = work->now;
    }
    memo_put(work, MEMO_ALLOWANCE, rule->key, memo, NUMBERS);
    return admitted;
}

void storm_summarize(Work *work)
{
    const AlertRules *rules = &work->engine->core->monitor->rules;
    for (const AlertRule *rule = rules->list.at; rule < rules->list.at + rules->list.count; rule++) {
        int64_t memo[NUMBERS] = {0};
        if (alert_kinds[rule->kind].subject == WATCHES_CLAIM)
            memo_get(work, MEMO_ALLOWANCE, rule->key, memo, NUMBERS);
        bool still_blowing = memo[HELD_TIME] == work->now && !work->engine->fixed_time;
        bool can_wait = still_blowing || work->now < memo[SUMMARY_TIME] + SECONDS_BETWEEN_SUMMARIES;
        if (!memo[HELD_BACK] || (can_wait && !monitor_is_muted(work)))
            continue;
        const char *cause = arena_format(&work->scratch, "%ju", (uintmax_t)work->state.last_ingest);
        if (work->engine->post.role == ENGINE_SHARD)
            cause = arena_format(&work->scratch, "%s/%d", cause, work->engine->post.partition);
        monitor_emit(
            work, ALERT_NO_CLAIM, TEXT("portfolio"),
            alert_summary(rule, memo[HELD_BACK], monitor_today(work), text_of(cause), &work->scratch));
        memo[HELD_BACK] = 0;
        memo[SUMMARY_TIME] = work->now;
        memo_put(work, MEMO_ALLOWANCE, rule->key, memo, NUMBERS);
    }
}
