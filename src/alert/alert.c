#include "wording.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

Verdict alert_judge(const AlertRule *rule, const Reading *reading)
{
    double size = fabs(reading->size);
    double kept = 1 - rule->margin;
    if (size < kept * rule->absolute || size == 0 || reading->size * rule->direction < 0 ||
        reading->share < kept * rule->relative || reading->sigmas < kept * rule->sigmas)
        return VERDICT_CLEAR;
    bool raised = size >= rule->absolute && (rule->relative == 0 || reading->share >= rule->relative) &&
                  (rule->sigmas == 0 || reading->sigmas >= rule->sigmas);
    return raised ? VERDICT_RAISED : VERDICT_BETWEEN;
}

bool alert_latch(int *latch, Verdict verdict, double size)
{
    if (verdict == VERDICT_CLEAR || *latch * size < 0)
        *latch = 0;
    if (verdict != VERDICT_RAISED || *latch)
        return false;
    *latch = size < 0 ? -1 : 1;
    return true;
}

void alert_rule_scale(AlertRule *rule, const Value *valuation)
{
    enum { LONG_WEEKEND_DAYS = 5 };
    const Value *drift = value_get(valuation, "drift");
    double gap_days = value_real(value_get(drift, "longest_gap_days"));
    if (rule->scale && rule->kind == ALERT_FEED_SILENT)
        rule->absolute = SECONDS_PER_DAY * (gap_days > 0 ? 2 * gap_days + 1 : LONG_WEEKEND_DAYS);
    else if (rule->scale)
        rule->absolute = value_real(value_get(value_get(drift, "sizes"), rule->scale));
}

bool alert_rule_covers(const AlertRule *rule, Text segment)
{
    // The name in full comes first, since it may hold a comma.
    return text_is(segment, rule->segments) || text_lists(rule->segments, segment) ||
           strcmp(rule->segments, "*") == 0;
}

NumberText amount_text(double units)
{
    return fabs(units) < 100 && units != round(units) ? money_grouped(money_round(units))
                                                      : money_whole(money_round(units));
}

NumberText signed_text(double units)
{
    NumberText text;
    (void)snprintf(text.at, sizeof text.at, "%s%.60s", units < 0 ? "-" : "+", amount_text(fabs(units)).at);
    return text;
}

NumberText percent_text(double share)
{
    NumberText text;
    (void)snprintf(text.at, sizeof text.at, "%.*f%%", fabs(share) < 0.1, 100 * share);
    return text;
}

static void add_text_or_null(Value *map, const char *key, Text text)
{
    if (text.size)
        value_add_text(map, key, text_copy(map->arena, text));
    else
        value_add_null(map, key);
}

// U+202A to U+202E and U+2066 to U+2069, which would show the amounts after them backwards.
static bool turns_direction(const char *at)
{
    const unsigned char *bytes = (const unsigned char *)at;
    return bytes[0] == 0xE2 && ((bytes[1] == 0x80 && bytes[2] >= 0xAA && bytes[2] <= 0xAE) ||
                                (bytes[1] == 0x81 && bytes[2] >= 0xA6 && bytes[2] <= 0xA9));
}

// Sentences quote users' ids and values, and are passed on to mail and chat as they are.
static void add_sentence(Value *map, const char *key, const char *sentence)
{
    Buffer printable = {0};
    Buffer safe = {0};
    buffer_add_printable(&printable, text_of(sentence));
    for (const char *at = buffer_string(&printable); *at;) {
        bool turns = turns_direction(at);
        buffer_add(&safe, turns ? TEXT("\uFFFD") : (Text){at, 1});
        at += turns ? 3 : 1;
    }
    value_add_text(map, key, text_copy(map->arena, buffer_text(&safe)));
    buffer_free(&printable);
    buffer_free(&safe);
}

static void add_figure(Value *map, const char *key, AlertUnit unit, double figure)
{
    if (unit == UNIT_MONEY && isfinite(figure))
        value_add_money(map, key, money_round(figure));
    else
        value_add_real(map, key, round(1e4 * figure) / 1e4);
}

void reason_add(Value *reasons, const char *kind, Text name, Text value, double amount, const char *text)
{
    Value *reason = value_add_map(reasons, NULL);
    value_add_string(reason, "kind", kind);
    add_text_or_null(reason, "name", name);
    add_text_or_null(reason, "value", text_cut(value, 200));
    add_figure(reason, "amount", UNIT_MONEY, amount);
    add_sentence(reason, "text", text);
}

static const char *scope_of(const Alert *alert)
{
    if (alert_kinds[alert->rule->kind].subject == WATCHES_FEED)
        return "feed";
    if (alert->claim_id.size)
        return "claim";
    return alert->segment.size ? "segment" : "portfolio";
}

Text alert_subject(const Alert *alert)
{
    if (alert->claim_id.size)
        return alert->claim_id;
    return alert->segment.size ? alert->segment : text_of(scope_of(alert));
}

static Value *write_alert(const Alert *alert, const char *rule, const char *kind, AlertUnit unit)
{
    static const char *const unit_names[] = {"money", "count", "share", "seconds"};
    uint64_t subject = text_hash(alert->claim_id.size ? alert->claim_id : alert->segment, alert->rule->key);
    Value *map = value_new(alert->reasons->arena, VALUE_MAP);
    value_add_format(map, "alert_id", "%016" PRIx64, text_hash(alert->cause, subject));
    value_add_string(map, "rule", rule);
    value_add_string(map, "kind", kind);
    value_add_string(map, "severity", alert->rule->severity);
    value_add_string(map, "scope", scope_of(alert));
    value_add_day(map, "as_of", alert->as_of);
    add_text_or_null(map, "claim_id", alert->claim_id);
    add_text_or_null(map, "segment", alert->segment);
    add_text_or_null(map, "model", text_of(alert->model));
    value_add_string(map, "unit", unit_names[unit]);
    add_figure(map, "before", unit, alert->reading.before);
    add_figure(map, "after", unit, alert->reading.after);
    add_sentence(map, "message", alert->message);
    value_attach(map, "reasons", alert->reasons);
    return map;
}

Value *alert_value(const Alert *alert)
{
    const AlertKindFacts *kind = &alert_kinds[alert->rule->kind];
    return write_alert(alert, alert->rule->name, kind->name, kind->unit);
}

Value *alert_summary(const AlertRule *rule, int64_t held_back, Day as_of, Text cause, Arena *arena)
{
    Alert alert = {rule,
                   {0, (double)held_back},
                   .as_of = as_of,
                   .cause = cause,
                   .reasons = value_new(arena, VALUE_LIST)};
    alert.message =
        arena_format(arena, "The rule %s had more to report than its limit for a day, so %s %s held back.",
                     rule->name, count_grouped(held_back).at, held_back == 1 ? "alert was" : "alerts were");
    reason_add(alert.reasons, "note", text_of(rule->name), TEXT(""), NAN,
               arena_format(arena, "alerts.%s.most_per_day is %d", rule->name, rule->most_per_day));
    return write_alert(&alert, "held_back", "held_back", UNIT_COUNT);
}

Value *alert_missing_partition(int partition, Day as_of, double seconds, Text cause, Arena *arena)
{
    static const AlertRule rule = {
        .name = "partition_missing", .kind = ALERT_FEED_SILENT, .severity = "critical"};
    Alert alert = {
        &rule, {0, round(seconds)}, .as_of = as_of, .cause = cause, .reasons = value_new(arena, VALUE_LIST)};
    alert.message =
        arena_format(arena, "The valuation of %s waits for partition %d, which no member is serving.",
                     day_text(as_of).at, partition);
    reason_add(alert.reasons, "note", TEXT("partition"), text_of(arena_format(arena, "%d", partition)), NAN,
               "`rbnsd status` shows whether a member is taking it over");
    return write_alert(&alert, rule.name, rule.name, UNIT_SECONDS);
}
