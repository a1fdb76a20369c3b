"""The alert rules, tried on history with `replay` and then in the daemon on real Kafka."""

import csv
import gzip
import random
import signal
import time
from collections import Counter
from decimal import Decimal
from itertools import pairwise

import pytest

from support.events import net_payments, read_rows, statuses, up_to, write_rows
from support.program import parse_json_lines

FROM = "2018-12-31"
PLANTED = "2019-02-14"
STEPS = ("opening", "late_events", "paid", "experience", "new_claims", "model_change")
FIELDS = {
    "alert_id",
    "rule",
    "severity",
    "as_of",
    "claim_id",
    "segment",
    "before",
    "after",
    "message",
    "reasons",
}


@pytest.fixture
def replay(rbnsd, tmp_path):
    def run(rows, settings=None, start=FROM):
        path = write_rows(tmp_path / "events.csv", rows)
        settings = {"model.threads": 1} | (settings or {})
        rbnsd("replay", path, "--from", start, "--out", tmp_path, settings=settings)
        return [
            parse_json_lines((tmp_path / f"{name}.jsonl").read_text()) for name in ("alerts", "valuations")
        ]

    return run


def event(claim, number, kind, date, **fields):
    return {"claim_id": claim, "event_id": f"e{number}", "type": kind, "date": date} | fields


def story(claim, *steps, **attributes):
    """A claim reported on 1 January 2019, then a step a day from 1 March: a type, and perhaps an amount."""
    rows = [
        event(claim, 0, "report", "2019-01-01", **attributes),
        event(claim, 1, "estimate", "2019-01-01", amount=100),
    ]
    for day, step in enumerate(steps, 1):
        kind, _, amount = step.partition(" ")
        rows.append(event(claim, day + 1, kind, f"2019-03-{day:02}", amount=amount))
    return rows


def days_of(alerts, rule):
    return [(alert["claim_id"], int(alert["as_of"][-2:])) for alert in alerts if alert["rule"] == rule]


def quiet_open_claim(rows):
    """One with a modest estimate, that is open when the estimate is planted and has no event that month."""
    busy = {row["claim_id"] for row in rows if row["date"][:7] == PLANTED[:7]}
    estimates = {
        row["claim_id"]: Decimal(row["amount"]) for row in up_to(rows, FROM) if row["type"] == "estimate"
    }
    quiet = [
        claim for claim, status in statuses(rows, PLANTED).items() if status == "open" and claim not in busy
    ]
    quiet = sorted((claim for claim in quiet if claim in estimates), key=estimates.get)
    return quiet[len(quiet) // 2]


def check_planted_estimate(replay, rows, amount):
    claim = quiet_open_claim(rows)
    planted = [
        event(claim, "huge", "estimate", PLANTED, amount=amount),
        event(claim, "again", "estimate", "2019-02-15", amount=amount + 1),
    ]
    alerts, valuations = replay(rows + planted)

    for earlier, later in pairwise(valuations):
        movement = later["movement"]
        assert (movement["from"], movement["opening"]) == (earlier["as_of"], earlier["reserve"])
        assert sum(movement[step] for step in STEPS) == movement["closing"] == later["reserve"]
    assert sum(alert["as_of"] != PLANTED for alert in alerts) < 0.02 * sum(row["date"] > FROM for row in rows)
    assert len({alert["alert_id"] for alert in alerts}) == len(alerts)
    assert all(
        alert.keys() >= FIELDS and alert["reasons"] and alert["message"][-1] == "." for alert in alerts
    )

    raised = [alert for alert in alerts if alert["claim_id"] == claim and alert["as_of"][:7] == PLANTED[:7]]
    assert {alert["as_of"] for alert in raised} == {PLANTED}
    by_rule = {alert["rule"]: alert for alert in raised}
    assert len(by_rule) == len(raised)
    assert by_rule["case_jump"]["after"] == amount
    assert f"claim {claim} rose" in by_rule["case_jump"]["message"]
    assert by_rule["large_loss"]["after"] >= amount
    assert all(
        (alert["reasons"][0]["kind"], alert["reasons"][0]["value"]) == ("event", "ehuge") for alert in raised
    )
    return by_rule, alerts


@pytest.mark.sanitize
def test_a_planted_estimate_alerts_that_day_and_once_for_each_rule(replay, simulated):
    rows = read_rows(simulated(claims=2000, until="2019-03-31"))
    by_rule, alerts = check_planted_estimate(replay, rows, 50_000_000)
    jump = by_rule["reserve_jump"]
    features = {reason["name"]: reason["amount"] for reason in jump["reasons"] if reason["kind"] == "feature"}
    assert max(features, key=features.get) in ("case reserve", "incurred to date")
    assert sum(features.values()) == pytest.approx(jump["after"] - jump["before"], rel=Decimal("0.25"))
    # The valuation does not repeat what the quarter has told.
    assert [alert["as_of"] for alert in alerts if alert["rule"] == "segment_move"] == [PLANTED]


def test_splice_steady_raises_few_alerts_and_its_movements_chain(replay, shared_data):
    with gzip.open(shared_data / "portfolios/splice-steady.csv.gz", "rt") as file:
        rows = up_to(list(csv.DictReader(file)), "2019-06-30")
    check_planted_estimate(replay, rows, 100_000_000)


def test_the_default_rules_are_the_same_in_any_currency_and_ids_follow_the_rule(replay, simulated):
    rows = read_rows(simulated(claims=2000, until="2019-03-31"))
    rules = {"alerts.mine.kind": "case_jump", "alerts.mine.absolute": "p50"}
    alerts, _ = replay(rows, rules)
    scaled = [row | {"amount": 1024 * Decimal(row["amount"])} if row["amount"] else row for row in rows]
    others, _ = replay(scaled, {"alerts.first.kind": "reopened", "alerts.first.absolute": 1e12} | rules)
    assert len(alerts) >= 5
    assert [alert["alert_id"] for alert in alerts] == [alert["alert_id"] for alert in others]


@pytest.mark.parametrize(
    ("scenario", "rule", "words"),
    [
        ("catastrophe", "new_claims", "claims were reported since 2017-12-31"),
        ("claim-mix", "claim_mix", "have line "),
        ("faster-settlement", "closures", "open claims closed"),
        ("steady", None, None),
    ],
)
def test_a_shock_is_told_once(replay, simulated, scenario, rule, words):
    options = {"start": "2015-01-01", "years": 4, "change": "2018-01-01", "until": "2018-06-30"}
    rows = read_rows(simulated(claims=6000, scenario=scenario, **options))
    alerts, _ = replay(rows, start="2017-12-31")
    raised = [alert for alert in alerts if alert["scope"] == "portfolio" and alert["rule"] != "held_back"]
    if rule is None:
        assert raised == []
        return
    (alert,) = (alert for alert in raised if alert["rule"] == rule)
    assert words in alert["message"]


def test_payments_run_away_in_one_segment_and_a_case_reserve_is_cut(replay, simulated):
    rows = read_rows(simulated(claims=2000, until="2019-03-31"))
    lines = {row["claim_id"]: row["line"] for row in rows if row["line"]}
    opened, still = statuses(rows, FROM), statuses(rows, "2019-03-31")
    claims = [claim for claim in opened if opened[claim] == still[claim] == "open"]
    rows += [
        event(claim, "p", "payment", PLANTED, amount=9000) for claim in claims if lines[claim] == "motor"
    ]
    cut = next(claim for claim in claims if lines[claim] == "liability")
    rows.append(event(cut, "cut", "estimate", "2019-02-15", amount=1))
    settings = {
        "valuation.by": "line",
        "alerts.under_reserved.absolute": 10,
        "alerts.under_reserved.relative": 20,
    }
    settings |= {"alerts.lines.kind": "payments", "alerts.lines.segment": "*", "alerts.lines.direction": "up"}
    alerts, valuations = replay(rows, settings)

    (alert,) = (alert for alert in alerts if alert["rule"] == "lines")
    assert (alert["scope"], alert["segment"], alert["as_of"]) == ("segment", "motor", PLANTED)
    (motor,) = (row for row in valuations[0]["segments"] if row["segment"] == "motor")
    assert alert["before"] == round(motor["expected_paid_1q"] * 2 / 3, 2)  # by the end of February
    paid = net_payments(rows, FROM, PLANTED)
    assert alert["after"] == sum(paid[claim] for claim in opened if lines[claim] == "motor")
    (alert,) = (alert for alert in alerts if (alert["rule"], alert["claim_id"]) == ("under_reserved", cut))
    assert (alert["as_of"], alert["before"]) == ("2019-02-15", 1)


@pytest.mark.sanitize
def test_a_level_alerts_again_only_after_it_has_cleared_by_its_margin(replay):
    amounts = (999, 1000, 2000, 800, 1000, 749, 1000)
    rows = story("A", *(f"estimate {amount}" for amount in amounts))
    alerts, _ = replay(rows, {"alerts.large_loss.absolute": 1000}, "2019-02-01")
    assert days_of(alerts, "large_loss") == [("A", 2), ("A", 7)]
    assert (
        alerts[0]["message"] == "Claim A has incurred 1,000, which passes the large-loss threshold of 1,000."
    )
    alerts, _ = replay(
        rows, {"alerts.large_loss.absolute": 1000, "alerts.large_loss.margin": 0.1}, "2019-02-01"
    )
    assert days_of(alerts, "large_loss") == [("A", 2), ("A", 5), ("A", 7)]
    alerts, _ = replay(rows, {"alerts.large_loss.absolute": 1000}, "2019-03-03")
    assert days_of(alerts, "large_loss") == [("A", 7)]  # it was large when the history was loaded


def test_a_case_reserve_that_is_paid_out_has_not_jumped(replay):
    rows = story("paid", "estimate 5000", "payment 4000", "payment 1000", "close")
    rows += story("released", "estimate 5000", "payment 100", "close")
    rows += story("crept", "estimate 5000", "estimate 7000")
    rows += [event("new", 0, "report", "2019-03-01"), event("new", 1, "estimate", "2019-03-05", amount=9000)]
    settings = {"alerts.case_jump.absolute": 1000, "alerts.case_jump.direction": "both"}
    alerts, _ = replay(rows, settings, "2019-02-01")
    assert sorted(days_of(alerts, "case_jump")) == [
        ("crept", 1),
        ("paid", 1),
        ("released", 1),
        ("released", 3),
    ]


def test_a_large_claim_that_reopens_or_is_paid_after_closing(replay):
    rows = story("large", "payment 5000", "close", "payment 10", "payment 500", "reopen", "payment 500")
    rows += story("small", "payment 50", "close", "payment 50", "reopen")
    settings = {"alerts.reopened.absolute": 1000, "alerts.paid_after_closing.absolute": 1000}
    alerts, _ = replay(rows, settings, "2019-02-01")
    assert days_of(alerts, "paid_after_closing") == [("large", 4)]
    assert days_of(alerts, "reopened") == [("large", 5)]


def test_an_id_cannot_turn_a_message_round_or_break_its_line(replay):
    claim = "<b>\u202eA\nB"
    (alert,), _ = replay(story(claim, "estimate 1200"), {"alerts.large_loss.absolute": 1000}, "2019-02-01")
    assert alert["claim_id"] == claim
    assert alert["message"].startswith("Claim <b>\ufffdA\\x0aB has incurred 1,200,")


def test_rules_of_ones_own_with_filters(rbnsd, tmp_path):
    rows = story("M", "estimate 5000", line="motor", region="north") + story(
        "P", "estimate 5000", line="property"
    )
    rows += story("L", "estimate 5000", line="liability", region="north")
    (tmp_path / "rules.conf").write_text(
        "[valuation]\nby = line\n"
        "[alerts.short_tail]\nkind = case_jump\nabsolute = 1000\nseverity = critical\n"
        "segment = motor, property\n"
        "[alerts.northern]\nkind = large_case_reserve\nabsolute = 1000\nattribute.region = north\n"
        "[alerts.off]\nkind = case_jump\nabsolute = 1\nenabled = false\n"
    )
    arguments = (
        "replay",
        write_rows(tmp_path / "events.csv", rows),
        "--out",
        tmp_path,
        "--config",
        tmp_path / "rules.conf",
    )
    rbnsd(*arguments, "--from", "2019-02-01")
    alerts = parse_json_lines((tmp_path / "alerts.jsonl").read_text())
    assert sorted((alert["rule"], alert["segment"], alert["severity"]) for alert in alerts) == [
        ("northern", "liability", "warning"),
        ("northern", "motor", "warning"),
        ("short_tail", "motor", "critical"),
        ("short_tail", "property", "critical"),
    ]
    rbnsd(*arguments, settings={"alerts.enabled": False})
    assert (tmp_path / "alerts.jsonl").read_text() == ""


def test_a_storm_gives_a_summary_and_hides_nothing_that_dwarfs_it(replay):
    rows = [row for number in range(50) for row in story(f"C{number}", "estimate 5000")]
    rows += story("huge", "estimate 90000") + story("next-day", "payment 1", "estimate 5000")
    alerts, _ = replay(rows, {"alerts.case_jump.absolute": 1000}, "2019-02-01")
    assert days_of(alerts, "case_jump") == [
        *((f"C{number}", 1) for number in range(20)),
        ("huge", 1),
        ("next-day", 2),
    ]
    (summary,) = (alert for alert in alerts if alert["rule"] == "held_back")
    assert summary["after"] == 30


@pytest.mark.parametrize(
    ("lines", "complaint"),
    [
        ("large_los.absolute = 1", "2: alerts.large_los.absolute: no such rule; did you mean large_loss?"),
        ("large_loss.absolut = 1", "2: alerts.large_loss.absolut: a rule of kind large_loss takes only"),
        ("large_loss.absolute = lots", '2: alerts.large_loss.absolute: "lots" is not a number'),
        ("large_loss.absolute = -5", '"-5" is not a number from 0'),
        ("large_loss.absolute = p42", '"p42" is not one of: p50,'),
        ("large_loss.absolute =", "needs a value"),
        ("large_loss.severity = dire", '"dire" is not one of: info, warning, critical'),
        ("large_loss.sigmas = 3", "takes only"),
        ("large_loss.attribute = motor", "name the attribute"),
        ("large_loss.kind = reopened", "a built-in rule keeps its kind"),
        (
            "mine.absolute = 1\nmine.kind = case_jmp",
            '3: alerts.mine.kind: "case_jmp" is no kind of rule; did you mean case_jump?',
        ),
        ("my rule.kind = reopened", "a rule's name has up to 40 letters"),
        ("feed_silent.absolute = 5", "neither auto nor a time"),
        ("feed_silent.segment = 2019", "takes only"),
        ("claim_mix.absolute = 5", "from 0 to 1"),
        ("enabeld = true", "2: alerts.enabeld: unknown setting"),
    ],
)
def test_check_finds_each_mistake(rbnsd, tmp_path, lines, complaint):
    (tmp_path / "rules.conf").write_text(f"[alerts]\n{lines}\n")
    message = rbnsd.refuses("check", "--config", tmp_path / "rules.conf")
    assert "rules.conf:" in message
    assert complaint in message


def test_each_alert_is_published_exactly_once_through_kills(daemon, simulated):
    path = simulated(claims=2000, until=FROM)
    rows = read_rows(path)
    claims = [claim for claim, status in statuses(rows, FROM).items() if status == "open"]
    rules = {
        "mine.kind": "large_case_reserve",
        "mine.absolute": 1e6,
        "mine.most_per_day": 1000,
        "case_jump.most_per_day": 1000,
    }
    daemon.settings |= {f"alerts.{name}": value for name, value in rules.items()} | {"topics.format": "json"}
    daemon.command("load", path)
    daemon.start().close(FROM)

    # Each claim passes the threshold, and after a kill passes it by more. All is also sent twice.
    chance = random.Random(5)
    parts = [claims[part::5] for part in range(5)]
    for earlier, part in pairwise([[], *parts, []]):
        events = [event(claim, "up", "estimate", "2019-02-01", amount=2_000_000) for claim in part]
        events += [event(claim, "more", "estimate", "2019-02-02", amount=2_000_001) for claim in earlier]
        daemon.send(*events, *events)
        time.sleep(chance.uniform(0, 0.15))
        daemon.kill()
        daemon.start()
    daemon.settle(len(rows) + 2 * len(claims), duplicates=2 * len(claims))
    daemon.command("close", "--as-of", "2019-03-31")
    daemon.wait_for_log("closing ")
    daemon.kill()
    daemon.start().settle(valued="2019-03-31")

    alerts = daemon.messages("alerts")
    assert len({alert["alert_id"] for alert in alerts}) == len(alerts)
    for rule in ("mine", "case_jump"):
        assert Counter(alert["claim_id"] for alert in alerts if alert["rule"] == rule) == Counter(claims)
    assert sum(alert["rule"] == "reserve_move" for alert in alerts) == 1
    keys = {record.key().decode() for record in daemon.broker.records(daemon.topic("alerts"))}
    assert keys >= {*claims, "portfolio"}


def test_sighup_takes_new_rules_and_keeps_the_old_if_they_are_bad(daemon, tmp_path):
    rules = tmp_path / "rules.conf"

    def reload(text, outcome):
        rules.write_text(text)
        seen = daemon.log.count(outcome)
        daemon.process.send_signal(signal.SIGHUP)
        daemon.wait_until(lambda: daemon.log.count(outcome) > seen, outcome)

    def estimate(number, amount):
        daemon.send(event("A", number, "estimate", f"2019-03-{number:02}", amount=amount))
        daemon.settle(number)
        return [alert["rule"] for alert in daemon.messages("alerts")]

    rules.write_text("[alerts]\nlarge_loss.absolute = 1000\n")
    daemon.start("--config", rules)
    assert estimate(1, 1000) == ["large_loss"]
    assert estimate(2, 900) == ["large_loss"]
    reload(
        "[alerts]\nlarger.kind = large_loss\nlarger.absolute = 2000\nlarge_loss.absolute = 1000\n", "reloaded"
    )
    reload("[alerts]\nlarger.kind = nonsense\n", "the old alert rules stay")
    assert "rules.conf:2: alerts.larger.kind" in daemon.log
    assert estimate(3, 2000) == ["large_loss", "larger"]


@pytest.mark.sanitize
def test_a_silent_feed_and_a_surge_of_rejects(daemon):
    def wait_for_silences(count):
        daemon.broker.wait_for_messages(
            daemon.topic("alerts"),
            lambda alerts: sum(each["rule"] == "feed_silent" for each in alerts) >= count,
        )

    daemon.settings["alerts.feed_silent.absolute"] = "1s"
    daemon.start().send(event("A", 1, "report", "2019-01-01"), *[("A", b"not json")] * 12)
    daemon.settle(1, rejects=12)
    wait_for_silences(1)
    daemon.kill()
    daemon.start().send(*[("A", b"not json")] * 12)
    daemon.settle(1, rejects=24)
    daemon.send(event("A", 2, "close", "2019-01-02"))
    wait_for_silences(2)
    daemon.settle(2)
    alerts = daemon.messages("alerts")
    assert Counter(alert["rule"] for alert in alerts) == {"reject_surge": 1, "feed_silent": 2}
    assert {(alert["scope"], alert["severity"]) for alert in alerts} == {("feed", "critical")}
    daemon.stop()
