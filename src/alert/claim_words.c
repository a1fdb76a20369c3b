// A claim's alert in words. Only reasons of the kind "attribute" may tell of its attributes, since those are
// what a redaction takes out.
#include "wording.h"

#include <math.h>

enum { MOST_EVENTS = 5, MOST_FEATURES = 4 };

static const char *word_jump(const Alert *alert, const char *figure, Arena *arena)
{
    Reading reading = alert->reading;
    return arena_format(arena, "The %s of claim %.*s %s from %s to %s.", figure, TEXT_SHOWN(alert->claim_id),
                        reading.size > 0 ? "rose" : "fell", amount_text(reading.before).at,
                        amount_text(reading.after).at);
}

static const char *word_level(const Alert *alert, const char *phrase, Arena *arena)
{
    const AlertRule *rule = alert->rule;
    const char *threshold =
        rule->absolute > 0 ? arena_format(arena, "%s", amount_text(rule->absolute).at)
                           : arena_format(arena, "%s of the whole reserve", percent_text(rule->relative).at);
    return arena_format(arena, "Claim %.*s %s %s, which passes the large-loss threshold of %s.",
                        TEXT_SHOWN(alert->claim_id), phrase, amount_text(alert->reading.after).at, threshold);
}

static const char *word_message(const Alert *alert, const ClaimStep *step, Arena *arena)
{
    Reading reading = alert->reading;
    switch (alert->rule->kind) {
    case ALERT_RESERVE_JUMP:
        return word_jump(alert, "model's reserve", arena);
    case ALERT_CASE_JUMP:
        return word_jump(alert, "case reserve", arena);
    case ALERT_ULTIMATE_JUMP:
        return word_jump(alert, "expected total cost", arena);
    case ALERT_LARGE_LOSS:
        return word_level(
            alert, step->after.case_reserve >= step->after.reserve ? "has incurred" : "is expected to cost",
            arena);
    case ALERT_LARGE_RESERVE:
        return word_level(alert, "has a reserve of", arena);
    case ALERT_LARGE_CASE_RESERVE:
        return word_level(alert, "has a case reserve of", arena);
    case ALERT_UNDER_RESERVED:
        return arena_format(arena,
                            "Claim %.*s may be under-reserved: the model expects %s more to be paid, and the "
                            "case reserve is %s.",
                            TEXT_SHOWN(alert->claim_id), amount_text(reading.after).at,
                            amount_text(reading.before).at);
    case ALERT_REOPENED:
        return arena_format(arena, "Claim %.*s has reopened, with %s paid so far, and may now cost %s.",
                            TEXT_SHOWN(alert->claim_id), amount_text(step->after.net_paid).at,
                            amount_text(reading.after).at);
    default:
        return arena_format(arena,
                            "Claim %.*s closed on %s, and has now been paid a further %s, which makes %s.",
                            TEXT_SHOWN(alert->claim_id), day_text(step->position->status_day).at,
                            amount_text(reading.after - reading.before).at, amount_text(reading.after).at);
    }
}

static void add_event(Value *reasons, const Event *event)
{
    Arena *arena = reasons->arena;
    const char *type = event_type_name(event->type);
    bool has_amount = event->has & HAS_AMOUNT;
    const char *amount = has_amount ? arena_format(arena, " of %s", money_grouped(event->amount).at) : "";
    reason_add(reasons, "event", text_of(type), event->event_id,
               has_amount ? money_units(event->amount) : NAN,
               arena_format(arena, "%s%s on %s (event %.*s)", type, amount, day_text(event->day).at,
                            TEXT_SHOWN(event->event_id)));
}

static double event_weight(const Event *event)
{
    return event->has & HAS_AMOUNT ? fabs(money_units(event->amount)) : INFINITY;
}

// Of many events, the smallest amounts are left out. The last to arrive is the alert's cause.
static void add_events(Alert *alert, Text history, uint64_t since)
{
    Event shown[MOST_EVENTS + 1];
    size_t count = 0;
    Archive archive = archive_loading(history, NULL);
    for (Receipt receipt; history_next(&archive, &shown[count], &receipt, alert->reasons->arena);) {
        if (receipt.ingest <= since)
            continue;
        alert->cause = shown[count++].event_id;
        if (count <= MOST_EVENTS)
            continue;
        size_t least = 0;
        for (size_t i = 1; i < count; i++)
            least = event_weight(&shown[i]) < event_weight(&shown[least]) ? i : least;
        memmove(&shown[least], &shown[least + 1], (--count - least) * sizeof *shown);
    }
    for (size_t i = 0; i < count; i++)
        add_event(alert->reasons, &shown[i]);
}

static bool is_own_feature(const Schema *schema, Text name)
{
    size_t column = features_count(schema);
    while (column > 0 && !text_equal(feature_name(schema, column - 1), name))
        column--;
    return column > 0 && column <= POSITION_FEATURES;
}

static int larger_first(const void *a, const void *b)
{
    const Contribution *one = a;
    const Contribution *other = b;
    int order = COMPARE(fabs(other->amount), fabs(one->amount));
    return order ? order : text_compare(one->feature, other->feature);
}

// Each feature's contribution now, less what it was. One that no longer contributes has no value to show.
static Explanation subtract(Explanation now, Explanation earlier, Arena *arena)
{
    Explanation change = {.at = ARENA_NEW(arena, Contribution, now.count + earlier.count)};
    for (size_t i = 0; i < now.count; i++)
        change.at[change.count++] = now.at[i];
    for (size_t i = 0; i < earlier.count; i++) {
        size_t place = 0;
        while (place < change.count && !text_equal(change.at[place].feature, earlier.at[i].feature))
            place++;
        if (place == change.count)
            change.at[change.count++].feature = earlier.at[i].feature;
        change.at[place].amount -= earlier.at[i].amount;
    }
    SORT(change.at, change.count, larger_first);
    return change;
}

static void add_features(Value *reasons, const Model *model, const Position *now, const Position *earlier)
{
    static const double least_part = 0.05; // of the largest
    Arena *arena = reasons->arena;
    Explanation after = {0};
    Explanation before = {0};
    Error has_none;
    if (!model_explain_reserve(model, now, EXPLAIN_QUICK, arena, &after, &has_none) ||
        (earlier && !model_explain_reserve(model, earlier, EXPLAIN_QUICK, arena, &before, &has_none)))
        return;
    Explanation change = subtract(after, before, arena);
    for (size_t i = 0; i < MIN(change.count, MOST_FEATURES); i++) {
        Contribution part = change.at[i];
        if (fabs(part.amount) <= least_part * fabs(change.at[0].amount))
            break;
        reason_add(reasons, is_own_feature(&model->schema, part.feature) ? "feature" : "attribute",
                   part.feature, part.value, part.amount,
                   arena_format(arena, "%.*s%s%.*s%s: %s to the reserve", TEXT_SHOWN(part.feature),
                                part.value.size ? " (" : "", TEXT_SHOWN(part.value),
                                part.value.size ? ")" : "", signed_text(part.amount).at));
    }
}

void claim_word(Alert *alert, const ClaimStep *step, const Model *model, const Position *earlier,
                Text history, uint64_t since)
{
    AlertKind kind = alert->rule->kind;
    alert->message = word_message(alert, step, alert->reasons->arena);
    add_events(alert, history, since);
    // A level is explained against a typical claim, and a jump against the claim as it was.
    bool expected = kind == ALERT_LARGE_LOSS && step->after.reserve > step->after.case_reserve;
    if (alert_kinds[kind].of_model || expected)
        add_features(alert->reasons, model, step->position, alert_kinds[kind].lasting ? NULL : earlier);
}
