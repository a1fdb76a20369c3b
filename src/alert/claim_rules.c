// Every changed claim passes through here, so it is plain arithmetic.
#include "rbnsd/alert.h"

#include <math.h>

ClaimFigures claim_figures(const Figures *figures, bool known, bool trusts_model)
{
    return (ClaimFigures){money_units(figures->paid),
                          money_units(figures->paid - figures->recovered),
                          money_units(figures->case_reserve),
                          money_units(trusts_model ? figures->reserve : figures->case_reserve),
                          known,
                          figures->closed};
}

static double ultimate(const ClaimFigures *figures)
{
    return figures->net_paid + figures->reserve;
}

// A handler's figure is news even where the model does not follow it.
static double cost(const ClaimFigures *figures)
{
    return figures->net_paid + MAX(figures->reserve, figures->case_reserve);
}

// A claim's first figures are no jump, whether they come with its report or soon after.
static bool is_being_opened(const ClaimStep *step)
{
    enum { OPENING_DAYS = 30 };
    const Position *position = step->position;
    bool first_estimate =
        position->estimates == 1 && step->before.case_reserve == 0 && step->after.case_reserve != 0;
    return !step->before.known || (step->before.case_reserve == 0 && position->day == position->first_day) ||
           (first_estimate && position->estimate_day - position->first_day <= OPENING_DAYS);
}

// Only what payments do not explain counts: a reserve that is paid out has not jumped.
static Reading read_jump(const ClaimStep *step, double before, double after, double paid)
{
    double change = after - before;
    double size = change > 0 ? MIN(change, MAX(0, change + paid)) : MAX(change, MIN(0, change + paid));
    size = is_being_opened(step) ? 0 : size;
    return (Reading){before, after, size, fabs(size / before)};
}

static Reading read_level(const ClaimStep *step, double before, double after, bool applies)
{
    return (Reading){before, after, applies ? MAX(0, after) : 0, fabs(after / step->portfolio_reserve)};
}

static Reading read_shortfall(const ClaimStep *step)
{
    const ClaimFigures *now = &step->after;
    double size =
        now->closed || step->position->estimates == 0 ? 0 : MAX(0, now->reserve - now->case_reserve);
    return (Reading){now->case_reserve, now->reserve, size, size / now->case_reserve};
}

// A payment that only arrived after the closure, or came with it, does not count.
static Reading read_late_payment(const ClaimStep *step)
{
    const ClaimFigures *before = &step->before;
    const ClaimFigures *after = &step->after;
    Reading reading = {before->paid, after->paid};
    if (!before->known || !before->closed || !after->closed || after->paid <= before->paid)
        return reading;
    const Position *position = step->position;
    double late = 0;
    for (size_t i = position->flow_count; i-- > 0 && position->flows[i].day > position->status_day;)
        late += position->flows[i].recovery ? 0 : money_units(position->flows[i].amount);
    reading.size = late > 0 ? after->paid : 0;
    reading.share = fabs(MIN(late, after->paid - before->paid) / before->paid);
    return reading;
}

Reading claim_read(AlertKind kind, const ClaimStep *step)
{
    const ClaimFigures *before = &step->before;
    const ClaimFigures *after = &step->after;
    switch (kind) {
    case ALERT_RESERVE_JUMP:
        return read_jump(step, before->reserve, after->reserve, after->net_paid - before->net_paid);
    case ALERT_CASE_JUMP:
        return read_jump(step, before->case_reserve, after->case_reserve, after->paid - before->paid);
    case ALERT_ULTIMATE_JUMP:
        return read_jump(step, ultimate(before), ultimate(after), 0);
    case ALERT_LARGE_LOSS:
        return read_level(step, cost(before), cost(after), true);
    case ALERT_LARGE_RESERVE:
        return read_level(step, before->reserve, after->reserve, true);
    case ALERT_LARGE_CASE_RESERVE:
        return read_level(step, before->case_reserve, after->case_reserve, true);
    case ALERT_UNDER_RESERVED:
        return read_shortfall(step);
    case ALERT_REOPENED:
        return read_level(step, cost(before), cost(after), before->known && before->closed && !after->closed);
    default:
        return read_late_payment(step);
    }
}

static double extent(const ClaimFigures *figures)
{
    return MAX(fabs(figures->paid), fabs(figures->net_paid)) +
           MAX(fabs(figures->reserve), fabs(figures->case_reserve));
}

double claim_reach(const ClaimStep *step)
{
    return extent(&step->before) + extent(&step->after);
}

static Verdict judge_standing(const AlertRule *rule, const ClaimStep *step, ClaimFigures figures)
{
    Reading reading =
        claim_read(rule->kind, &(ClaimStep){figures, figures, step->position, step->portfolio_reserve});
    return alert_judge(rule, &reading);
}

// What was already so before this step, through a backlog or a retrain, is no news. The exception is a large
// loss that only the model saw: nobody has been told of it.
static void latch_old_news(const AlertRule *rule, const ClaimStep *step, int *latch)
{
    ClaimFigures before = step->before;
    if (!before.known || judge_standing(rule, step, before) == VERDICT_CLEAR) {
        *latch = 0;
        return;
    }
    if (rule->kind == ALERT_LARGE_LOSS)
        before.reserve = before.case_reserve;
    // Nor was anything known of the handler's view before a first estimate.
    bool unestimated = rule->kind == ALERT_UNDER_RESERVED && step->position->estimates == 1 &&
                       before.case_reserve == 0 && step->after.case_reserve != 0;
    if (!unestimated && judge_standing(rule, step, before) == VERDICT_RAISED)
        *latch = 1;
}

bool claim_is_news(const AlertRule *rule, const ClaimStep *step, int *latch)
{
    Reading reading = claim_read(rule->kind, step);
    Verdict verdict = alert_judge(rule, &reading);
    if (verdict != VERDICT_CLEAR && alert_kinds[rule->kind].lasting)
        latch_old_news(rule, step, latch);
    return alert_latch(latch, verdict, reading.size);
}

bool claim_passes_filters(const AlertRule *rule, const Position *position, Text segment)
{
    for (size_t i = 0; i < rule->attributes.count; i++) {
        SettingEntry wanted = rule->attributes.at[i];
        Text value = position_attribute(position, text_of(wanted.name));
        if (!value.size || !(text_is(value, wanted.value) || text_lists(wanted.value, value)))
            return false;
    }
    return !rule->segments[0] || alert_rule_covers(rule, segment);
}
