// A claim's latches are a row of rule keys. `ClaimState.latches` has a bit for each, which rules may share,
// so that nearly every claim is judged without a look at the store.
#include "monitor_core.h"

#include <math.h>

typedef struct {
    Work *work;
    Monitor *monitor;
    const ClaimChange *change;
    ClaimStep step;
    const Position *earlier; // set once `step.before` is scored again
    LIST(uint64_t) latched;
    bool latches_read, latches_changed;
} Judging;

static bool model_is_trusted(const Work *work)
{
    return work->model->method != &method_fallback;
}

static uint64_t bit_of(uint64_t rule_key)
{
    return UINT64_C(1) << (rule_key % 64);
}

static void read_latches(Judging *judging)
{
    Text bytes = {0};
    if (!judging->latches_read && judging->change->before->latches)
        (void)transaction_get(&judging->work->transaction, TABLE_MONITOR,
                              KEY_PAIR(MEMO_CLAIM, judging->change->number), &bytes);
    judging->latches_read = true;
    for (Archive archive = archive_loading(bytes, NULL); archive.in.size && !archive.damaged;) {
        uint64_t key = 0;
        archive_u64(&archive, &key);
        LIST_ADD(&judging->latched, key);
    }
}

static size_t find_latch(Judging *judging, const AlertRule *rule) // the count if it is not there
{
    read_latches(judging);
    size_t place = 0;
    while (place < judging->latched.count && judging->latched.at[place] != rule->key)
        place++;
    return place;
}

static bool is_latched(Judging *judging, const AlertRule *rule)
{
    if (!(judging->change->before->latches & bit_of(rule->key)))
        return false;
    size_t place = find_latch(judging, rule);
    return place < judging->latched.count;
}

static void flip_latch(Judging *judging, const AlertRule *rule)
{
    size_t place = find_latch(judging, rule);
    if (place < judging->latched.count)
        judging->latched.at[place] = judging->latched.at[--judging->latched.count];
    else
        LIST_ADD(&judging->latched, rule->key);
    judging->latches_changed = true;
}

// Those of rules that have been dropped stay, up to a limit, in case the rules come back.
static void write_latches(Judging *judging)
{
    enum { MOST_LATCHES = 256 };
    Work *work = judging->work;
    size_t count = judging->latched.count;
    judging->change->after->latches = 0;
    work->bytes.size = 0;
    Archive archive = archive_saving(&work->bytes);
    for (size_t i = count - MIN(count, MOST_LATCHES); i < count; i++) {
        archive_u64(&archive, &judging->latched.at[i]);
        judging->change->after->latches |= bit_of(judging->latched.at[i]);
    }
    Text key = KEY_PAIR(MEMO_CLAIM, judging->change->number);
    if (count)
        transaction_put(&work->transaction, TABLE_MONITOR, key, buffer_text(&work->bytes));
    else
        transaction_delete(&work->transaction, TABLE_MONITOR, key);
}

// The stored figures may be of an earlier day or an earlier model. Scoring the claim without its new events,
// as of now, leaves only what those events did.
static ClaimStep step_of_new_events(Judging *judging)
{
    const ClaimChange *change = judging->change;
    const Model *model = judging->work->model;
    Claim *claim = &judging->monitor->earlier;
    if (!judging->earlier) {
        Text history = history_up_to_ingest(change->record.history, change->before->last_ingest);
        if (!claim_open(claim, change->record.id, history, DAY_LAST,
                        model->basis->settings->model.categories))
            transaction_damaged(&judging->work->transaction, TABLE_HISTORIES);
        judging->earlier = claim_at(claim, change->after->as_of);
    }
    const Position *earlier = judging->earlier;
    Figures figures = {earlier->paid, earlier->recovered, earlier->case_reserve,
                       model_reserve(model, earlier), .closed = earlier->closed};
    ClaimStep step = judging->step;
    step.before = claim_figures(&figures, earlier->known, model_is_trusted(judging->work));
    return step;
}

static void raise_alert(Judging *judging, const AlertRule *rule, const ClaimStep *step)
{
    Work *work = judging->work;
    const ClaimChange *change = judging->change;
    Alert alert = {rule,
                   claim_read(rule->kind, step),
                   change->record.id,
                   change->after->segment,
                   work->model->id,
                   change->after->as_of};
    if (!storm_admits(work, rule, fabs(alert.reading.size)))
        return;
    alert.reasons = value_new(&work->scratch, VALUE_LIST);
    claim_word(&alert, step, work->model, judging->earlier, change->record.history,
               change->before->last_ingest);
    monitor_raise(work, change->number, &alert);
}

static void apply_rule(Judging *judging, const AlertRule *rule)
{
    int was = is_latched(judging, rule);
    int latch = was;
    bool news = claim_is_news(rule, &judging->step, &latch);
    if ((!news && latch == was) ||
        (latch && !claim_passes_filters(rule, judging->change->position, judging->change->after->segment)))
        return;
    if (news) {
        ClaimStep step = step_of_new_events(judging);
        latch = 0;
        if (claim_is_news(rule, &step, &latch))
            raise_alert(judging, rule, &step);
    }
    if (alert_kinds[rule->kind].lasting && latch != was)
        flip_latch(judging, rule);
}

const Monitor *monitor_for_claims(Work *work)
{
    return monitor_scaled(work);
}

static ClaimStep step_of(const Work *work, const Monitor *monitor, const ClaimChange *change)
{
    return (ClaimStep){claim_figures(&change->before->figures, change->before->known, model_is_trusted(work)),
                       claim_figures(&change->after->figures, true, model_is_trusted(work)), change->position,
                       monitor->reserve};
}

// For most claims, the reach is far below every threshold.
static bool is_concerned(const Work *work, const AlertRule *rule, const ClaimChange *change, double reach)
{
    const AlertKindFacts *kind = &alert_kinds[rule->kind];
    return kind->subject == WATCHES_CLAIM &&
           (reach >= (1 - rule->margin) * rule->absolute || change->before->latches) &&
           (model_is_trusted(work) || !kind->of_model);
}

bool monitor_claim_may_alert(const Work *work, const Monitor *monitor, const ClaimChange *change)
{
    if (!change->after->known)
        return false;
    if (change->before->latches)
        return true;
    ClaimStep step = step_of(work, monitor, change);
    double reach = claim_reach(&step);
    for (size_t i = 0; i < monitor->rules.list.count; i++) {
        const AlertRule *rule = &monitor->rules.list.at[i];
        int latch = 0;
        if (is_concerned(work, rule, change, reach) && (claim_is_news(rule, &step, &latch) || latch))
            return true;
    }
    return false;
}

void monitor_claim(Work *work, const ClaimChange *change)
{
    Monitor *monitor = monitor_scaled(work);
    Judging judging = {work, monitor, change, step_of(work, monitor, change)};
    double reach = claim_reach(&judging.step);
    for (size_t i = 0; i < monitor->rules.list.count; i++)
        if (is_concerned(work, &monitor->rules.list.at[i], change, reach))
            apply_rule(&judging, &monitor->rules.list.at[i]);
    if (judging.latches_changed)
        write_latches(&judging);
    free(judging.latched.at);
}
