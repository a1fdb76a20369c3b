"""The daemon on real Kafka."""

import gzip
import json
import random
import socket
import subprocess
import time
from decimal import Decimal

import msgpack
import pytest

from support.daemon import Daemon
from support.events import read_rows, up_to, write_rows

AS_OF = "2019-12-31"
FIELDS = ("status", "paid", "recovered", "case_reserve", "reserve", "ultimate", "model")
MONEY = ("paid", "recovered", "case_reserve", "reserve")
STEPS = ("opening", "late_events", "paid", "experience", "new_claims", "model_change")


def event(claim, number, kind, date, **fields):
    return {"claim_id": claim, "event_id": f"e{number}", "type": kind, "date": date} | fields


def assert_same_valuation(published, printed):
    """All that `reserve` prints is in the message. It takes topics.format = json."""
    assert {key: published[key] for key in printed} == printed


@pytest.fixture
def portfolio(simulated):
    return simulated(claims=2000, until=AS_OF)


@pytest.mark.sanitize
def test_a_valuation_equals_the_reserve_command_and_a_payment_then_moves_its_claim(
    daemon, portfolio, tmp_path
):
    daemon.settings["topics.format"] = "json"
    events = daemon.json("produce", portfolio)["events"]
    daemon.start().settle(events)
    assert daemon.messages("reserves") == []  # a first backlog loads in silence

    printed = daemon.json("close", "--as-of", AS_OF, "--wait")
    expected = daemon.json("reserve", portfolio, "--as-of", AS_OF, "--claims", tmp_path / "claims.csv")
    assert daemon.messages("valuations") == [printed]
    assert_same_valuation(printed, expected)
    assert (printed["revision"], printed["method"]) == (1, "xgb")
    assert daemon.json("reserve", "--as-of", AS_OF) == expected  # of the store, while the daemon runs

    published = daemon.reserves_by_claim()
    for row in read_rows(tmp_path / "claims.csv"):
        (message,) = published[row["claim_id"]]
        assert [str(message[field]) for field in FIELDS] == [row[field] for field in FIELDS]
        assert (message["cause"], message["as_of"]) == ("valuation", AS_OF)

    before = next(messages[0] for messages in published.values() if messages[0]["status"] == "open")
    daemon.send(event(before["claim_id"], "new", "payment", "2020-01-15", amount="100.10"))
    status = daemon.settle(events + 1)
    after = daemon.reserves_by_claim()[before["claim_id"]][-1]
    assert (after["seq"], after["cause"], after["as_of"]) == (2, "event", "2020-01-15")
    assert (after["paid"], after["previous_reserve"]) == (
        before["paid"] + Decimal("100.10"),
        before["reserve"],
    )
    assert after["offset"] > before["offset"]
    assert status["live"]["reserve"] == expected["reserve"] - before["reserve"] + after["reserve"]
    assert status["quarter_so_far"]["actual_paid"] == Decimal("100.10")
    daemon.stop()


def test_real_claims_sent_with_kcat(daemon, shared_data, tmp_path):
    with gzip.open(shared_data / "portfolios/australian-auto-injury.csv.gz") as packed:
        (tmp_path / "all.csv").write_bytes(packed.read())
    rows = up_to(read_rows(tmp_path / "all.csv"), "1995-12-31")
    lines = []
    for row in rows:
        given = {name: value for name, value in row.items() if value}
        names = ("event_id", "claim_id", "type", "date", "amount", "loss_date")
        fields = {name: given.pop(name) for name in names if name in given}
        lines.append(f"{row['claim_id']}|{json.dumps(fields | {'attributes': given})}\n")
    daemon.settings["topics.format"] = "json"
    daemon.start()
    kcat = ["kcat", "-q", "-b", daemon.broker.address, "-t"]
    subprocess.run(
        [*kcat, daemon.topic("events"), "-P", "-K", "|"], input="".join(lines).encode(), check=True
    )
    daemon.close("1995-12-31")
    read = subprocess.run([*kcat, daemon.topic("valuations"), "-C", "-e"], capture_output=True, check=True)
    expected = daemon.json("reserve", write_rows(tmp_path / "known.csv", rows), "--as-of", "1995-12-31")
    assert_same_valuation(json.loads(read.stdout, parse_float=Decimal), expected)


def test_kills_while_it_ingests_and_while_it_values_lose_and_repeat_nothing(daemon, simulated, tmp_path):
    chance = random.Random(7)
    path = simulated(claims=6000, until=AS_OF)
    rows = read_rows(path)
    chance.shuffle(rows)
    daemon.settings["topics.format"] = "json"
    daemon.start()
    for part in range(4):
        daemon.command("produce", write_rows(tmp_path / "part.csv", rows[part::4]))
        time.sleep(chance.uniform(0, 0.1))
        daemon.kill()
        daemon.start()

    daemon.command("close", "--as-of", AS_OF)
    daemon.wait_for_log("closing ")
    daemon.kill()
    assert daemon.status()["last_valuation"] is None
    daemon.start()
    daemon.wait_until(lambda: daemon.status()["model"] != "fallback", "the model")
    daemon.kill()
    status = daemon.start().settle(len(rows), valued=AS_OF)

    (valuation,) = daemon.messages("valuations")
    assert_same_valuation(valuation, daemon.json("reserve", path, "--as-of", AS_OF))
    assert (status["events"], status["duplicates"]) == (len(rows), 0)
    claims = daemon.reserves_by_claim().values()
    for field in MONEY:
        assert sum(messages[-1][field] for messages in claims) == valuation[field] == status["live"][field]
    assert max(sum(message["cause"] == "valuation" for message in messages) for messages in claims) == 1


@pytest.mark.sanitize
def test_bad_messages_are_rejected_with_their_bytes_and_the_stream_goes_on(daemon):
    report = event("C1", 1, "report", "2024-03-02", attributes={"name": "Private Person"})
    bad = {
        b"not json": None,
        b"\x81\xa1a\xdd\xff\xff\xff\xff": None,  # declares four billion items
        json.dumps(report | {"event_id": "e3", "date": "2024-02-30"}).encode(): "date",
        json.dumps(event("C1", 4, "payment", "2024-04-01", amount=1e13)).encode(): "amount",
        json.dumps(event("C1", 5, "payment", "2199-01-01", amount=1)).encode(): "date",
        json.dumps(report | {"date": "2024-03-03"}).encode(): "event_id",
    }
    estimate = msgpack.packb(event("C1", 2, "estimate", "2024-03-04", amount="1250.40"))
    daemon.start().send(report, report, *(("C1", payload) for payload in bad), ("C1", None), ("C1", estimate))
    daemon.broker.produce(daemon.topic("control"), [(None, b'{"command":"close","as_of":"2024-03-30"}')])
    status = daemon.settle(events=2, rejects=len(bad) + 1)

    rejects = daemon.messages("rejects")
    assert {reject["bytes"]: reject["field"] for reject in rejects if reject["source"] == "events"} == bad
    assert all(reject["reason"] and reject["offset"] >= 0 for reject in rejects)
    assert any("ends no quarter" in reject["reason"] for reject in rejects)
    assert (status["events"], status["duplicates"], status["tombstones"]) == (2, 1, 1)
    last = daemon.reserves_by_claim()["C1"][-1]
    assert (last["model"], last["reserve"], last["case_reserve"]) == ("fallback", "1250.40", "1250.40")
    assert "Private" not in daemon.log
    daemon.stop()


def test_events_of_several_claims_close_a_quarter_and_one_mistyped_date_does_not(daemon):
    daemon.settings |= {"valuation.close": "events", "valuation.grace_days": 5, "model.method": "case"}
    daemon.start().send(*(event(f"C{n}", 1, "estimate", "2024-03-01", amount=100) for n in range(4)))
    daemon.send(event("C0", 2, "payment", "2026-01-01", amount=1))
    daemon.send(*(event(f"C{n}", 2, "payment", "2024-04-05", amount=10) for n in (1, 2, 3)))
    assert daemon.settle(events=8)["last_valuation"] is None

    daemon.send(*(event(f"C{n}", 3, "payment", "2024-04-06", amount=10) for n in (1, 2)))
    daemon.settle(valued="2024-03-31")
    assert [(v["as_of"], v["reserve"]) for v in daemon.messages("valuations")] == [("2024-03-31", "400.00")]
    valued, live = daemon.reserves_by_claim()["C1"][-2:]
    assert (valued["cause"], valued["as_of"], valued["reserve"]) == ("valuation", "2024-03-31", "100.00")
    assert (live["cause"], live["as_of"], live["reserve"]) == ("event", "2024-04-06", "80.00")

    daemon.send(*(event(f"C{n}", 4, "payment", "2024-11-01", amount=10) for n in (1, 2)))
    daemon.settle(valued="2024-09-30")
    assert [v["as_of"] for v in daemon.messages("valuations")] == ["2024-03-31", "2024-06-30", "2024-09-30"]


def test_a_first_start_values_the_last_quarters_that_can_close(daemon, portfolio):
    daemon.settings |= {"valuation.close": "events", "valuation.history": 2, "model.method": "chain-ladder"}
    daemon.command("produce", portfolio)
    daemon.start().settle(valued="2019-09-30")
    first, second = daemon.messages("valuations")
    assert (first["as_of"], second["as_of"]) == ("2019-06-30", "2019-09-30")
    assert second["movement"]["opening"] == first["reserve"]
    assert all(messages[0]["model"] != "fallback" for messages in daemon.reserves_by_claim().values())


def test_the_clock_closes_quarters_with_no_event_after_them(daemon):
    daemon.settings |= {"valuation.close": "clock", "valuation.history": 2, "valuation.grace_days": 0}
    daemon.settings["valuation.year_end"] = 1
    daemon.start().send(event("C1", 1, "estimate", "2020-03-01", amount=100))
    found = daemon.broker.wait_for_messages(daemon.topic("valuations"), lambda found: len(found) == 2)
    today = time.gmtime()
    year, month = (int(part) for part in found[1]["as_of"].split("-")[:2])
    assert month % 3 == 1 and 1 <= 12 * (today.tm_year - year) + today.tm_mon - month <= 3
    assert found[1]["method"] == "fallback" and "falls back" in " ".join(found[1]["warnings"])


@pytest.mark.sanitize
def test_a_late_event_shows_in_the_next_movement_and_in_a_restatement(daemon, tmp_path):
    daemon.settings |= {"topics.format": "json", "model.method": "case"}
    history = [event("A", 1, "report", "2024-01-05"), event("A", 2, "estimate", "2024-01-05", amount=1000)]
    daemon.command("load", write_rows(tmp_path / "history.csv", history))
    daemon.start().close("2024-03-31")
    daemon.send(
        event("A", 3, "estimate", "2024-03-20", amount=1500),  # late
        event("A", 4, "payment", "2024-05-01", amount=400),
        event("A", 5, "estimate", "2024-05-02", amount=900),
        event("B", 1, "estimate", "2024-06-01", amount=70),
    )
    daemon.close("2024-06-30")
    restated = daemon.json("restate", "--as-of", "2024-03-31", "--wait")
    assert "closed already" in daemon.command("close", "--as-of", "2024-03-31").stderr

    first, second, third = daemon.messages("valuations")
    assert [second["movement"][step] for step in STEPS] == [1000, 500, -400, -200, 70, 0]
    assert second["movement"]["closing"] == second["reserve"] == 970
    assert second["actual_vs_expected"]["expected_paid"] == first["expected_paid_1q"]
    assert (first["revision"], first["reserve"]) == (1, 1000)
    assert (third["as_of"], third["revision"], third["reserve"]) == (
        "2024-03-31",
        2,
        1500,
    ) and third == restated
    assert daemon.reserves_by_claim()["A"][-1]["as_of"] == "2024-06-30"  # the topic's last word stays current
    daemon.stop()


def test_models_are_listed_exported_and_pinned(daemon, portfolio, tmp_path):
    daemon.command("load", portfolio)
    model = daemon.start().close("2019-06-30")["model"]
    assert [(card["id"], card["current"]) for card in daemon.json("models")] == [(model, True)]
    assert daemon.json("models", model)["settings"]["model.method"] == "xgb"
    files = [row["file"] for row in daemon.json("models", model, "--export", tmp_path / "trees")]
    assert json.loads((tmp_path / files[0]).read_text())["learner"]["gradient_booster"]["model"]["trees"]
    daemon.stop()

    assert "no model nope" in daemon.command("run", settings={"model.pin": "nope"}, status=2).stderr
    daemon.settings["model.pin"] = model
    daemon.start().close("2019-09-30")
    pinned = daemon.messages("valuations")[-1]
    assert (pinned["model"], pinned["movement"]["model_change"]) == (model, "0.00")


def test_a_retrain_that_fails_keeps_the_last_good_model(daemon, tmp_path):
    daemon.settings["model.method"] = "case"
    daemon.start().send(
        event("A", 1, "report", "2024-01-05"), event("A", 2, "estimate", "2024-01-05", amount=9)
    )
    model = daemon.close("2024-03-31")["model"]
    daemon.send(event("A", 3, "void", "2024-04-01", target="e2"))
    assert daemon.close("2024-06-30")["model"] == model
    assert "no claim has a case reserve" in daemon.messages("valuations")[-1]["model_note"]


def test_it_waits_for_a_broker_that_is_down_and_carries_on(rbnsd, own_broker, tmp_path):
    daemon = Daemon(rbnsd, own_broker.start(), tmp_path)
    daemon.start().send(event("A", 1, "report", "2024-01-05"))
    daemon.settle(events=1)
    own_broker.stop()
    daemon.wait_for_log("waiting for the broker")
    daemon.stop()
    daemon.launch().wait_for_log("waiting for the broker")
    own_broker.start()
    daemon.wait_for_log("carrying on")
    daemon.send(event("A", 2, "payment", "2024-01-06", amount=5))
    daemon.settle(events=2)
    assert [message["paid"] for message in daemon.reserves_by_claim()["A"]] == ["0.00", "5.00"]


def test_systemd_hears_of_readiness_and_the_watchdog_is_fed(daemon, tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(tmp_path / "notify"))
        systemd.settimeout(60)
        daemon.launch(env={"NOTIFY_SOCKET": tmp_path / "notify", "WATCHDOG_USEC": 120_000_000})
        heard = [systemd.recv(256)]
        while heard.count(b"WATCHDOG=1") < 2 or b"STATUS=running" not in heard:
            heard.append(systemd.recv(256))
        assert heard[0] == b"READY=1"
        daemon.process.terminate()
        while systemd.recv(256) != b"STOPPING=1":
            pass
    assert daemon.wait_for_exit() == 0


def test_missing_topics_are_created_to_last(daemon):
    from confluent_kafka.admin import ConfigResource

    daemon.start()
    admin = daemon.broker.admin()

    def config(stream, name):
        (found,) = admin.describe_configs([ConfigResource("topic", daemon.topic(stream))]).values()
        return found.result()[name].value

    assert [config(stream, "retention.ms") for stream in ("events", "valuations", "control")] == ["-1"] * 3
    assert [config(stream, "cleanup.policy") for stream in ("reserves", "state")] == ["compact"] * 2
    counts = [
        len(daemon.broker.partitions(daemon.topic(stream))) for stream in ("events", "reserves", "control")
    ]
    assert counts == [3, 3, 1]


def test_a_change_of_categories_is_a_change_of_model(daemon):
    daemon.settings |= {"topics.format": "json", "model.method": "case"}
    daemon.start().send(
        event("A", 1, "estimate", "2024-01-05", amount=1000, category="indemnity"),
        event("A", 2, "estimate", "2024-01-05", amount=100, category="expense"),
        event("A", 3, "payment", "2024-02-05", amount=300, category="indemnity"),
    )
    model = daemon.close("2024-03-31")["model"]
    assert "no valuation yet" in daemon.command("restate", "--as-of", "2023-12-31", status=2).stderr
    daemon.stop()
    daemon.settings["valuation.categories"] = "expense"
    assert "valuation.categories" in daemon.command("run", settings={"model.pin": model}, status=2).stderr
    daemon.start().close("2024-06-30")
    last = daemon.messages("valuations")[-1]
    assert [last["movement"][step] for step in STEPS] == [800, 0, 0, 0, 0, -700]
    assert last["actual_vs_expected"]["actual_paid"] == 0
    assert daemon.json("verify")["agrees"]


def test_produce_sends_the_largest_event_and_nothing_of_a_file_in_conflict(daemon, tmp_path):
    large = event("A", 1, "report", "2024-01-05", attributes={"note": "x" * 1_040_000})
    path = tmp_path / "events.jsonl"
    path.write_text(json.dumps(large) + "\n" + json.dumps(event("A", 1, "close", "2024-01-06")) + "\n")
    assert "other content" in daemon.command("produce", path, status=2).stderr
    path.write_text(json.dumps(large) + "\n")
    daemon.command("produce", path)
    assert [message["event_id"] for message in daemon.messages("events")] == ["e1"]
