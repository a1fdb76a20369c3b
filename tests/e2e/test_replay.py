"""Replay, and the movement from one valuation to the next."""

from collections import defaultdict
from datetime import date, timedelta
from itertools import pairwise

import pytest

from support.events import net_payments, read_rows, statuses, write_rows
from support.program import parse_json_lines

STEPS = ("opening", "late_events", "paid", "experience", "new_claims", "model_change")


def read(folder, name):
    return parse_json_lines((folder / f"{name}.jsonl").read_text())


@pytest.fixture(scope="module")
def portfolio(simulated):
    return simulated(claims=1000, until="2019-12-31")


@pytest.fixture(scope="module")
def replayed(rbnsd, portfolio, tmp_path_factory):
    folder = tmp_path_factory.mktemp("replay")
    rbnsd("replay", portfolio, "--from", "2019-06-30", "--out", folder, settings={"valuation.by": "line"})
    return folder


def test_each_quarter_closes_as_the_reserve_command_values_it(rbnsd, portfolio, replayed):
    valuations = read(replayed, "valuations")
    assert [valuation["as_of"] for valuation in valuations] == ["2019-06-30", "2019-09-30", "2019-12-31"]
    expected = rbnsd.json("reserve", portfolio, "--as-of", "2019-09-30", "--by", "line")
    assert {key: valuations[1][key] for key in expected} == expected


@pytest.mark.sanitize
def test_movements_chain_to_the_cent_and_follow_their_definitions(portfolio, replayed):
    rows = read_rows(portfolio)
    messages = read(replayed, "reserves")
    for before, after in pairwise(read(replayed, "valuations")):
        movement = after["movement"]
        assert (movement["opening"], movement["closing"]) == (before["reserve"], after["reserve"])
        for walk in (movement, *movement["segments"], *movement["claims"]):
            assert sum(walk[step] for step in STEPS) == walk["closing"]
        for step in STEPS:
            assert sum(segment[step] for segment in movement["segments"]) == movement[step]

        then, now = statuses(rows, before["as_of"]), statuses(rows, after["as_of"])
        paid = net_payments(rows, before["as_of"], after["as_of"])
        assert (movement["late_events"], movement["paid"]) == (0, -sum(paid[claim] for claim in then))
        assert movement["new_claims"] > 0 and movement["model_change"] != 0
        outcome = after["actual_vs_expected"]
        assert (outcome["actual_paid"], outcome["expected_paid"]) == (
            -movement["paid"],
            before["expected_paid_1q"],
        )
        closures = sum(status == "open" and now[claim] == "closed" for claim, status in then.items())
        assert outcome["actual_closures"] == closures

        last_word = {m["claim_id"]: m["reserve"] for m in messages if m["as_of"] <= after["as_of"]}
        assert sum(last_word.values()) == after["reserve"]


def test_each_message_follows_on_from_its_claims_last(replayed):
    last = defaultdict(lambda: {"seq": 0, "reserve": 0})
    for message in read(replayed, "reserves"):
        previous = last[message["claim_id"]]
        assert (message["seq"], message["previous_reserve"]) == (previous["seq"] + 1, previous["reserve"])
        assert message["ultimate"] == message["paid"] - message["recovered"] + message["reserve"]
        last[message["claim_id"]] = message
    assert len(last) > 900


def test_a_conflict_is_rejected_and_a_voided_claim_leaves_the_reserve(rbnsd, tmp_path):
    estimate = {"claim_id": "A", "event_id": 1, "type": "estimate", "date": "2024-01-05", "amount": 100}
    rows = [estimate, estimate | {"amount": 7}, estimate | {"claim_id": "B"}]
    rows.append({"claim_id": "A", "event_id": 2, "type": "void", "date": "2024-05-01", "target": 1})
    rbnsd("replay", write_rows(tmp_path / "events.csv", rows), "--method", "case", "--out", tmp_path)
    (reject,) = read(tmp_path, "rejects")
    assert (reject["field"], reject["offset"]) == ("event_id", 1)
    last = read(tmp_path, "valuations")[-1]
    assert (last["claims"], last["reserve"], last["movement"]["experience"]) == (1, 100, -100)
    voided = [message for message in read(tmp_path, "reserves") if message["claim_id"] == "A"][-1]
    assert (voided["status"], voided["reserve"]) == ("closed", 0)


@pytest.mark.sanitize
def test_a_long_claim_has_the_right_figures_after_each_day_and_a_redaction(rbnsd, tmp_path):
    days = [date(2020, 1, 1) + timedelta(n) for n in range(60)]
    rows = [
        {"claim_id": "L", "event_id": f"{day}-{n}", "type": "payment", "date": day, "amount": n}
        for day in days
        for n in range(30)
    ]
    rows += [
        {"claim_id": "L", "event_id": f"u{day}", "type": "update", "date": day, "note": 200 * "x"}
        for day in days
    ]
    rows.append({"claim_id": "L", "event_id": "r", "type": "redact", "date": days[40]})
    rows.append(
        {"claim_id": "L", "event_id": "v", "type": "void", "date": days[50], "target": f"{days[0]}-29"}
    )
    path = write_rows(tmp_path / "events.csv", rows)
    rbnsd("replay", path, "--out", tmp_path)
    *daily, valued = read(tmp_path, "reserves")
    assert [m["paid"] for m in daily] == [435 * (n + 1) - 29 * (n >= 50) for n in range(60)]
    assert valued["paid"] == daily[-1]["paid"]

    store = {"store.path": tmp_path / "store"}
    rbnsd("load", write_rows(tmp_path / "early.csv", rows[:-2]), settings=store)
    assert rbnsd.json("load", path, settings=store)["events"] == 2
    assert rbnsd.json("backup", tmp_path / "backup", settings=store)["paid"] == valued["paid"]
    assert b"xxxxxxxx" not in (tmp_path / "backup/data.mdb").read_bytes()
