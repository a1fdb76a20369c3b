#include "setting.h"

#define CLAIM_KEYS "absolute, relative, segment, attribute, most_per_day"
#define JUMP_KEYS CLAIM_KEYS ", direction"
#define LEVEL_KEYS CLAIM_KEYS ", margin"
#define PORTFOLIO_KEYS "absolute, relative, sigmas, segment, margin"
#define MOVE_KEYS PORTFOLIO_KEYS ", direction"

const AlertKindFacts alert_kinds[ALERT_KINDS] = {
    [ALERT_RESERVE_JUMP] = {"reserve_jump", WATCHES_CLAIM, UNIT_MONEY, JUMP_KEYS, .of_model = true},
    [ALERT_CASE_JUMP] = {"case_jump", WATCHES_CLAIM, UNIT_MONEY, JUMP_KEYS},
    [ALERT_ULTIMATE_JUMP] = {"ultimate_jump", WATCHES_CLAIM, UNIT_MONEY, JUMP_KEYS, .of_model = true},
    [ALERT_LARGE_LOSS] = {"large_loss", WATCHES_CLAIM, UNIT_MONEY, LEVEL_KEYS, .lasting = true},
    [ALERT_LARGE_RESERVE] = {"large_reserve", WATCHES_CLAIM, UNIT_MONEY, LEVEL_KEYS, .lasting = true,
                             .of_model = true},
    [ALERT_LARGE_CASE_RESERVE] = {"large_case_reserve", WATCHES_CLAIM, UNIT_MONEY, LEVEL_KEYS,
                                  .lasting = true},
    [ALERT_UNDER_RESERVED] = {"under_reserved", WATCHES_CLAIM, UNIT_MONEY, LEVEL_KEYS, .lasting = true,
                              .of_model = true},
    [ALERT_REOPENED] = {"reopened", WATCHES_CLAIM, UNIT_MONEY, CLAIM_KEYS},
    [ALERT_PAID_AFTER_CLOSING] = {"paid_after_closing", WATCHES_CLAIM, UNIT_MONEY, CLAIM_KEYS},
    [ALERT_RESERVE_MOVE] = {"reserve_move", WATCHES_PORTFOLIO, UNIT_MONEY, MOVE_KEYS, .of_model = true},
    [ALERT_MODEL_CHANGE] = {"model_change", WATCHES_PORTFOLIO, UNIT_MONEY, MOVE_KEYS, .of_model = true},
    [ALERT_PAYMENTS] = {"payments", WATCHES_PORTFOLIO, UNIT_MONEY, MOVE_KEYS, .lasting = true,
                        .of_model = true},
    [ALERT_CLOSURES] = {"closures", WATCHES_PORTFOLIO, UNIT_COUNT, MOVE_KEYS, .lasting = true,
                        .of_model = true},
    [ALERT_NEW_CLAIMS] = {"new_claims", WATCHES_PORTFOLIO, UNIT_COUNT, MOVE_KEYS, .lasting = true},
    [ALERT_CLAIM_MIX] = {"claim_mix", WATCHES_PORTFOLIO, UNIT_SHARE, PORTFOLIO_KEYS, .lasting = true},
    [ALERT_CASE_DEVELOPMENT] = {"case_development", WATCHES_PORTFOLIO, UNIT_SHARE, MOVE_KEYS,
                                .lasting = true},
    [ALERT_PAYMENT_SIZE] = {"payment_size", WATCHES_PORTFOLIO, UNIT_MONEY, MOVE_KEYS, .lasting = true},
    [ALERT_RETRAIN_FAILED] = {"retrain_failed", WATCHES_PORTFOLIO, UNIT_MONEY, "", .lasting = true},
    [ALERT_FEED_SILENT] = {"feed_silent", WATCHES_FEED, UNIT_SECONDS, "absolute", .lasting = true},
    [ALERT_REJECT_SURGE] = {"reject_surge", WATCHES_FEED, UNIT_COUNT, "absolute, relative, margin",
                            .lasting = true},
};

// These lines are the built-in rules: alert_rules_read takes them first, and conf/rbnsd.conf shows them.
static const char built_in[] = "reserve_jump.absolute = p95\n"
                               "reserve_jump.relative = 0.5\n"
                               "reserve_jump.direction = up\n"
                               "case_jump.absolute = p95\n"
                               "case_jump.relative = 0.5\n"
                               "case_jump.direction = up\n"
                               "ultimate_jump.absolute = p98\n"
                               "ultimate_jump.relative = 0.5\n"
                               "ultimate_jump.direction = up\n"
                               "large_loss.absolute = p99\n"
                               "large_reserve.enabled = false\n"
                               "large_reserve.absolute = p99\n"
                               "large_case_reserve.enabled = false\n"
                               "large_case_reserve.absolute = p99\n"
                               "under_reserved.absolute = p90\n"
                               "under_reserved.relative = 1\n"
                               "reopened.absolute = p95\n"
                               "paid_after_closing.absolute = p95\n"
                               "paid_after_closing.relative = 0.02\n"
                               "paid_after_closing.severity = info\n"
                               "reserve_move.relative = 0.1\n"
                               "reserve_move.sigmas = 3\n"
                               "reserve_move.severity = critical\n"
                               "segment_move.kind = reserve_move\n"
                               "segment_move.segment = *\n"
                               "segment_move.absolute = p99\n"
                               "segment_move.relative = 0.2\n"
                               "segment_move.sigmas = 4\n"
                               "model_change.relative = 0.05\n"
                               "model_change.sigmas = 2\n"
                               "payments.relative = 0.1\n"
                               "payments.sigmas = 3\n"
                               "closures.relative = 0.1\n"
                               "closures.sigmas = 3.5\n"
                               "new_claims.absolute = 10\n"
                               "new_claims.relative = 0.2\n"
                               "new_claims.sigmas = 4\n"
                               "claim_mix.absolute = 0.05\n"
                               "claim_mix.sigmas = 4\n"
                               "case_development.absolute = 0.005\n"
                               "case_development.sigmas = 3\n"
                               "payment_size.relative = 0.05\n"
                               "payment_size.sigmas = 3\n"
                               "retrain_failed.severity = critical\n"
                               "feed_silent.absolute = auto\n"
                               "feed_silent.severity = critical\n"
                               "reject_surge.absolute = 10\n"
                               "reject_surge.relative = 0.02\n"
                               "reject_surge.severity = critical";

static const Setting table[] = {
    {"alerts.enabled", SETTING_BOOL, FIELD(alerts.enabled), "true", "Whether any rule is applied."},
    {"alerts.keep", SETTING_INTEGER, FIELD(alerts.kept), "100000",
     "How many of the latest alerts the store keeps for the API and the dashboard.", 1, 10000000},
    {"alerts.backlog_events", SETTING_INTEGER, FIELD(alerts.backlog_events), "10000",
     "With this much input unread, rules on totals wait, and the whole backlog counts as one day towards "
     "each rule's most_per_day.",
     1, INT32_MAX},
    {"alerts.*", SETTING_FAMILY, FIELD(alerts.rules), built_in,
     "The rules, as RULE.KEY; docs/alerts.md describes them. A rule alerts once all its thresholds are met: "
     "absolute (an amount, or a percentile of claim sizes such as p99), relative (a share) and sigmas "
     "(standard deviations of chance). Other keys are enabled, severity (info, warning, critical), direction "
     "(up, down, both), segment, attribute.NAME, margin and most_per_day. For a rule of your own, make up a "
     "name and set its kind to one of those below."},
};

static bool check(const Settings *settings, Error *error)
{
    AlertRules rules = {0};
    bool ok = alert_rules_read(&settings->alerts, &rules, error);
    alert_rules_free(&rules);
    return ok;
}

const SettingGroup alert_settings = {table, COUNT_OF(table), SCOPE_LOCAL, check};
