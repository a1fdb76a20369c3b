#include "outturn.h"
#include "wording.h"

#include <math.h>

enum { MOST_NAMED = 3 };

static const char *more_or_less(const Reading *reading, const char *more, const char *less, Arena *arena)
{
    const char *word = reading->size > 0 ? more : less;
    return isfinite(reading->share) ? arena_format(arena, "%s %s", percent_text(reading->share).at, word)
                                    : word;
}

static const char *word_quarter(const Outturn *outturn, Day end, Arena *arena)
{
    if (outturn->closing)
        return arena_format(arena, "in the quarter to %s", day_text(end).at);
    return arena_format(arena, "since %s", day_text(outturn->from).at);
}

static const char *word_mix(const Alert *alert, const Outturn *outturn, const char *quarter, Arena *arena)
{
    const Value *shift = outturn_mix_shift(alert->rule, outturn);
    return arena_format(
        arena,
        "the mix of new claims has changed: %s of those reported %s have %.*s %.*s, against the usual %s",
        percent_text(alert->reading.after).at, quarter, TEXT_SHOWN(value_text(value_get(shift, "attribute"))),
        TEXT_SHOWN(value_text(value_get(shift, "value"))), percent_text(alert->reading.before).at);
}

// A sentence without its capital and its full stop.
static const char *word_finding(const Alert *alert, const Outturn *outturn, Arena *arena)
{
    const Reading *reading = &alert->reading;
    NumberText before = amount_text(alert_kinds[alert->rule->kind].unit == UNIT_COUNT ? round(reading->before)
                                                                                      : reading->before);
    NumberText after = amount_text(reading->after);
    const char *quarter = word_quarter(outturn, outturn->to, arena);
    const char *forecast =
        word_quarter(outturn, outturn->opening ? day_add_quarters(outturn->from, 1) : outturn->to, arena);
    const char *more = more_or_less(reading, "more", "less", arena);
    const char *more_in_number = more_or_less(reading, "more", "fewer", arena);
    switch (alert->rule->kind) {
    case ALERT_RESERVE_MOVE:
        return arena_format(arena,
                            "the reserve has gone from %s to %s since %s, which is %s %s than payments and "
                            "the usual new claims explain",
                            before.at, after.at, day_text(outturn->from).at,
                            amount_text(fabs(reading->size)).at, reading->size > 0 ? "more" : "less");
    case ALERT_MODEL_CHANGE:
        return arena_format(arena,
                            "the retrained model puts the reserve at %s, which is %s than the %s of the last "
                            "model on the same claims",
                            after.at, more, before.at);
    case ALERT_PAYMENTS:
        return arena_format(arena, "%s was paid on known claims %s, which is %s than the %s expected",
                            after.at, forecast, more, before.at);
    case ALERT_CLOSURES:
        return arena_format(arena, "%s open claims closed %s, which is %s than the %s expected", after.at,
                            forecast, more_in_number, before.at);
    case ALERT_NEW_CLAIMS:
        return arena_format(arena, "%s claims were reported %s, which is %s than the usual %s",
                            amount_text(round(reading->after)).at, quarter, more_in_number, before.at);
    case ALERT_CLAIM_MIX:
        return word_mix(alert, outturn, quarter, arena);
    case ALERT_CASE_DEVELOPMENT:
        return arena_format(arena,
                            "open claims are getting %s than usual: their incurred cost changed by %+.1f%% "
                            "on average %s, against the usual %+.1f%%",
                            reading->size > 0 ? "dearer" : "cheaper", 100 * reading->after, quarter,
                            100 * reading->before);
    default:
        return arena_format(arena,
                            "a typical claim with payments was paid %s %s, which is %s than the usual %s",
                            after.at, quarter, more, before.at);
    }
}

static void add_steps(Value *reasons, const Value *movement)
{
    static const char *const steps[][2] = {{"late_events", "events that arrived late"},
                                           {"paid", "payments"},
                                           {"experience", "experience on known claims"},
                                           {"new_claims", "new claims"},
                                           {"model_change", "the retrained model"}};
    for (size_t i = 0; i < COUNT_OF(steps); i++) {
        double amount = number_in(movement, steps[i][0]);
        if (fabs(amount) > 0)
            reason_add(reasons, "step", text_of(steps[i][0]), TEXT(""), amount,
                       arena_format(reasons->arena, "%s: %s", steps[i][1], signed_text(amount).at));
    }
}

static void add_live_steps(Value *reasons, const Outturn *outturn)
{
    double claims = outturn->claims - number_in(part_for(outturn->opening, outturn->segment), "claims");
    reason_add(reasons, "step", TEXT("paid"), TEXT(""), -outturn->paid,
               arena_format(reasons->arena, "payments: %s", signed_text(-outturn->paid).at));
    reason_add(reasons, "note", TEXT("new_claims"), TEXT(""), NAN,
               arena_format(reasons->arena, "new claims: %s", amount_text(claims).at));
}

// What the alert is about, in one row of the movement.
static double row_part(const Value *row, AlertKind kind)
{
    if (kind == ALERT_MODEL_CHANGE)
        return number_in(row, "model_change");
    return number_in(row, "late_events") + number_in(row, "experience") +
           (value_get(row, "claim_id") ? number_in(row, "new_claims") : 0);
}

// The rows that moved furthest the same way as the whole.
static void add_largest(Alert *alert, const Value *rows, const char *kind, const char *key)
{
    double sign = alert->reading.size > 0 ? 1 : -1;
    double limit = INFINITY;
    for (int named = 0; named < MOST_NAMED; named++) {
        const Value *next = NULL;
        double largest = 0;
        VALUE_EACH (row, rows) {
            double part = sign * row_part(row, alert->rule->kind);
            if (part > largest && part < limit) {
                largest = part;
                next = row;
            }
        }
        if (!next)
            return;
        limit = largest;
        Text name = value_text(value_get(next, key));
        reason_add(alert->reasons, kind, name, TEXT(""), sign * largest,
                   arena_format(alert->reasons->arena, "%s %.*s: %s", kind, TEXT_SHOWN(name),
                                signed_text(sign * largest).at));
    }
}

static void add_shifts(Value *reasons, const Value *shifts)
{
    VALUE_EACH (shift, shifts) {
        Text name = value_text(value_get(shift, "attribute"));
        Text value = value_text(value_get(shift, "value"));
        Comparison share = comparison_read(shift);
        reason_add(reasons, "attribute", name, value, NAN,
                   arena_format(reasons->arena, "%.*s %.*s: %s of new claims, usually %s", TEXT_SHOWN(name),
                                TEXT_SHOWN(value), percent_text(share.actual).at,
                                percent_text(share.usual).at));
    }
}

static void add_reasons(Alert *alert, const Outturn *outturn)
{
    AlertKind kind = alert->rule->kind;
    const Value *movement = outturn_movement(outturn);
    if (kind == ALERT_RESERVE_MOVE && outturn->closing)
        add_steps(alert->reasons, movement);
    else if (kind == ALERT_RESERVE_MOVE)
        add_live_steps(alert->reasons, outturn);
    if (kind == ALERT_RESERVE_MOVE || kind == ALERT_MODEL_CHANGE) {
        add_largest(alert, value_get(movement, "segments"), "segment", "segment");
        add_largest(alert, value_get(movement, "claims"), "claim", "claim_id");
    }
    if (outturn->closing && (kind == ALERT_CLAIM_MIX || kind == ALERT_NEW_CLAIMS))
        add_shifts(alert->reasons, value_get(outturn_drift(outturn), "mix"));
    if (isfinite(alert->reading.sigmas))
        reason_add(alert->reasons, "note", TEXT("sigmas"), TEXT(""), NAN,
                   arena_format(alert->reasons->arena, "the gap is %.1f times what chance usually gives",
                                alert->reading.sigmas));
}

void outturn_word(Alert *alert, const Outturn *outturn)
{
    Arena *arena = alert->reasons->arena;
    if (alert->rule->kind == ALERT_RETRAIN_FAILED) {
        Text model = value_text(value_get(outturn->closing, "model"));
        alert->message = text_copy(arena, value_text(value_get(outturn->closing, "model_note"))).at;
        reason_add(
            alert->reasons, "note", TEXT("model"), model, NAN,
            arena_format(arena, "%s was valued with %.*s", day_text(outturn->to).at, TEXT_SHOWN(model)));
        return;
    }
    const char *finding = word_finding(alert, outturn, arena);
    if (outturn->segment.size)
        alert->message = arena_format(arena, "In segment %.*s, %s.", TEXT_SHOWN(outturn->segment), finding);
    else
        alert->message = arena_format(arena, "%c%s.", finding[0] >= 'a' ? finding[0] - 'a' + 'A' : finding[0],
                                      finding + 1);
    add_reasons(alert, outturn);
}
