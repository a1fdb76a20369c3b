"""A full disk or map, each write and each allocation failing in turn, and damage to the store."""

import itertools
import json
import random
import re
import resource
import shutil
import signal
import time

import pytest
from confluent_kafka import Producer

from support import wait_for
from support.api import ANY_PORT, Api
from support.events import write_rows
from support.faults import LONG, STRUCK, fault, seeds, tally

PAGE = 4096
CAUSES = {
    "disk": ("No space left", "disk is full"),
    "allocation": ("out of memory", "Cannot allocate memory"),
}


def at(path):
    return {"store.path": path}


def names_the_cause(point, log):
    return any(cause in log for cause in CAUSES[point])


def tiny_quarter(year):
    claim = {"claim_id": f"C{year}", "date": f"{year}-03-01"}
    return [
        claim | {"event_id": "1", "type": "estimate", "amount": "50"},
        claim | {"event_id": "2", "type": "payment", "amount": "10", "sequence": 1},
    ]


@pytest.mark.parametrize(
    ("point", "action", "stride"),
    [
        ("disk", "fail", 1 if LONG else 3),
        ("disk", "kill", 1 if LONG else 3),
        ("allocation", "fail", 1 if LONG else 211),
    ],
)
@pytest.mark.parametrize("command", ["load", "backup", "restore"])
def test_a_command_whose_nth_call_fails_does_all_or_nothing(rbnsd, tmp_path, command, point, action, stride):
    old, new = (write_rows(tmp_path / f"{year}.csv", tiny_quarter(year)) for year in (2001, 2002))
    rbnsd("load", old, settings=at(tmp_path / "old"))
    rbnsd("load", old, new, settings=at(tmp_path / "new"))
    before, after = (rbnsd.json("verify", settings=at(tmp_path / name)) for name in ("old", "new"))
    store, copy = tmp_path / "store", tmp_path / "copy"
    untouched = (tmp_path / "old/data.mdb").read_bytes()
    arguments = {"load": [new], "backup": [copy], "restore": [tmp_path / "new", "--replace"]}[command]
    for nth in itertools.count(1, stride):
        for folder in (store, copy):
            shutil.rmtree(folder, ignore_errors=True)
        shutil.copytree(tmp_path / "old", store)
        with open(tmp_path / "log", "w") as log:
            env = fault(point, nth, action)
            status = rbnsd.start(
                command, *arguments, settings=at(store), env=env, stdout=log, stderr=log
            ).wait()
        said = (tmp_path / "log").read_text()
        if STRUCK not in said:
            break
        assert status in ((-signal.SIGKILL,) if action == "kill" else (0, 1)), (nth, said)
        assert status != 1 or names_the_cause(point, said), (nth, said)
        done = before if command == "backup" else after
        found = (
            before
            if (store / "data.mdb").read_bytes() == untouched
            else rbnsd.json("verify", settings=at(store))
        )
        assert found == done or (found == before and status != 0), nth
        if (copy / "data.mdb").exists() or (command, status) == ("backup", 0):
            assert rbnsd.json("verify", settings=at(copy)) == before, nth
        tally(
            f"kill: in the {command} command" if action == "kill" else f"{point}: the Nth call of {command}"
        )
    assert nth > 1 and status == 0


@pytest.mark.parametrize(
    ("point", "stride"), [("disk", 1 if LONG else 17), ("allocation", 1 if LONG else 457)]
)
def test_a_daemon_whose_nth_call_fails_says_why_and_loses_nothing(daemon, point, stride):
    """Each run has a payment to read and a valuation to publish, or what the last run left of them."""
    daemon.settings |= {"model.method": "case", "topics.format": "json", "topics.partitions": 1}
    estimate, payment = tiny_quarter(2001)
    daemon.start().send(estimate | {"amount": 10**6})
    daemon.close("2001-03-31")
    daemon.stop()
    producer = Producer(daemon.broker.client_settings())
    order = json.dumps({"command": "restate", "as_of": "2001-03-31"})
    payments = 0

    def is_done():
        return not daemon.status()["in_progress"] and daemon.json("verify")["valuations"] > payments

    fresh = True
    for nth in itertools.count(1, stride):
        if fresh:
            payments += 1
            for stream, message in (
                ("events", json.dumps(payment | {"event_id": f"p{payments}"})),
                ("control", order),
            ):
                producer.produce(daemon.topic(stream), message)
                assert producer.flush(120) == 0
        daemon.launch(env=fault(point, nth, "fail"))
        wait_for(lambda: daemon.process.poll() is not None or "valued 2001" in daemon.log, "the run's end")
        daemon.process.terminate()  # it may have done without what it was refused
        status = daemon.wait_for_exit()
        if STRUCK not in daemon.log and fresh:
            break
        if STRUCK in daemon.log:
            assert status == 1 or (status == 0 and "valued" in daemon.log), (nth, daemon.log)
            assert status == 0 or names_the_cause(point, daemon.log), (nth, daemon.log)
            tally(f"{point}: the Nth call of the daemon")
        fresh = bool(re.search("reading |valued ", daemon.log)) and is_done()

    daemon.start().settle(payments + 1)
    found = [
        (message["revision"], message["paid"], message["reserve"])
        for message in daemon.messages("valuations")
    ]
    assert found == [(count + 1, 10 * count, 10**6 - 10 * count) for count in range(payments + 1)]
    assert daemon.reserves_by_claim()[payment["claim_id"]][-1]["paid"] == 10 * payments
    assert daemon.json("verify")["agrees"] and daemon.status()["duplicates"] == 0


@pytest.mark.parametrize("full", [pytest.param("disk", marks=pytest.mark.sanitize), "map"])
def test_a_full_store_stops_it_until_there_is_room(stories, tmp_path, full):
    daemon = stories.short.begin(tmp_path)
    daemon.start().stop()
    size = (daemon.store / "data.mdb").stat().st_size + 8 * PAGE
    if full == "disk":
        daemon.start()
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (size, size))
    else:
        daemon.start(env=fault("map", size >> 10, "fail"))
    daemon.tell()
    assert daemon.wait_for_exit() == 1
    assert ("Make room" if full == "disk" else "raise store.max_gib") in daemon.log.splitlines()[-1]
    daemon.start().check()
    tally(f"store: a full {full}")


def harm(data, chance):
    data = bytearray(data)
    page = PAGE * chance.randrange(len(data) // PAGE)
    kind = chance.choice(["cut short", "a page of zeros", "a page of noise", "a page's head", "one bit"])
    if kind == "cut short":
        del data[page + chance.choice([0, 100]) :]
    elif kind == "a page of zeros":
        data[page : page + PAGE] = bytes(PAGE)
    elif kind == "a page of noise":
        data[page : page + PAGE] = chance.randbytes(PAGE)
    elif kind == "a page's head":
        data[page + 10 : page + 24] = chance.randbytes(14)
    else:
        data[page + chance.randrange(PAGE // 2, PAGE)] ^= 1 << chance.randrange(8)
    return kind, data


def names_damage(message):
    return ("is damaged" in message or "disagrees" in message) and "rbnsd restore" in message


@pytest.mark.parametrize("seed", seeds(short=1, long=10))
def test_damage_is_named_or_changes_nothing(rbnsd, simulated, tmp_path, seed):
    chance = random.Random(seed)
    portfolio = simulated(claims=300, until="2019-12-31")
    rbnsd("load", simulated(claims=300, until="2018-12-31"), settings=at(tmp_path / "loaded"))
    rbnsd("backup", tmp_path / "sound", settings=at(tmp_path / "loaded"))
    commands = [["verify"], ["load", portfolio], ["reserve", "--as-of", "2019-12-31", "--method", "case"]]
    sound = (tmp_path / "sound/data.mdb").read_bytes()
    expected = [rbnsd(*command, settings=at(tmp_path / "sound")).stdout for command in commands]
    noticed = 0
    for trial in range(30):
        kind, data = harm(sound, chance)
        store = tmp_path / f"store-{trial}"
        store.mkdir()
        (store / "data.mdb").write_bytes(data)
        for command, right in zip(commands, expected, strict=True):
            result = rbnsd(*command, settings=at(store), status=None)
            if not data:  # only a reader can tell that from a store that was never written
                assert names_damage(result.stderr)
                break
            assert result.stdout == right or names_damage(result.stderr), (
                trial,
                kind,
                command,
                result.stderr,
            )
            noticed += result.returncode != 0
            if result.returncode and command[0] == "load":
                break
        tally(f"damage: {kind}")
    assert noticed


def test_a_damaged_key_does_not_make_a_known_claim_new(rbnsd, tmp_path):
    events = [
        {"claim_id": f"claim-{n:03}", "event_id": "1", "type": "report", "date": "2020-01-01"}
        for n in range(99)
    ]
    path = write_rows(tmp_path / "events.csv", events)
    rbnsd("load", path, settings=at(tmp_path / "store"))
    data = (tmp_path / "store/data.mdb").read_bytes()
    key_and_number = b"claim-050" + (50).to_bytes(8, "big")
    assert data.count(key_and_number) == 1
    (tmp_path / "store/data.mdb").write_bytes(data.replace(key_and_number, b"clbim" + key_and_number[5:]))
    write_rows(path, events[50:51])
    assert names_damage(rbnsd("load", path, settings=at(tmp_path / "store"), status=1).stderr)


@pytest.mark.parametrize("when", ["stopped", "running"])
def test_a_store_that_is_cut_short_stops_the_daemon_and_a_backup_cures_it(stories, tmp_path, when):
    daemon = stories.short.begin(tmp_path).start().play()
    daemon.command("backup", tmp_path / "backup")
    if when == "stopped":
        daemon.stop()
    with open(daemon.store / "data.mdb", "r+b") as file:
        file.truncate(3 * PAGE)
    daemon.tell()
    if when == "stopped":
        daemon.launch()
    assert daemon.wait_for_exit() == 1 and names_damage(daemon.log), daemon.log
    daemon.command("restore", tmp_path / "backup", "--replace")
    daemon.start().check()
    tally(f"damage: cut short under a daemon that was {when}")


def test_each_store_that_a_restore_replaces_is_kept(rbnsd, tmp_path):
    rbnsd("load", write_rows(tmp_path / "events.csv", tiny_quarter(2001)), settings=at(tmp_path / "store"))
    first = (tmp_path / "store/data.mdb").read_bytes()
    for _ in range(2):
        rbnsd("restore", "--from-topics", "--replace", settings=at(tmp_path / "store"))
    assert (tmp_path / "store/data.mdb.replaced").read_bytes() == first
    assert (tmp_path / "store/data.mdb.replaced.2").exists()


def test_a_backup_that_has_read_past_the_last_marker_needs_no_catching_up(daemon, tmp_path):
    estimate, payment = tiny_quarter(2001)
    daemon.start().send(estimate)
    daemon.settle(events=1)
    daemon.send({"claim_id": "unknown", "event_id": "1", "type": "redact", "date": "2001-01-01"})
    daemon.settle(events=2)
    assert len(daemon.messages("reserves")) == 1  # so no marker tells of the second event
    daemon.command("backup", tmp_path / "backup")
    daemon.stop()
    daemon.command("restore", tmp_path / "backup", "--replace")
    daemon.start().send(payment)
    daemon.settle(events=3)
    assert len(daemon.reserves_by_claim()[payment["claim_id"]]) == 2


def test_a_restored_store_does_not_repeat_a_summary_of_alerts(daemon):
    daemon.settings |= ANY_PORT | {"alerts.case_jump.absolute": 1000, "alerts.case_jump.most_per_day": 1}

    def has_summary():
        return any(alert["kind"] == "held_back" for alert in Api(daemon.url).get("alerts")["alerts"])

    estimates = [tiny_quarter(2001)[0] | {"claim_id": f"C{number}"} for number in range(5)]
    daemon.start().send(*estimates)
    daemon.settle(events=5)
    daemon.command("backup", daemon.store.with_name("backup"))
    daemon.send(*(estimate | {"event_id": "2", "amount": 9000} for estimate in estimates))
    daemon.wait_until(has_summary, "the summary")
    daemon.settle(events=10)
    published = daemon.messages("alerts")
    daemon.stop()
    daemon.command("restore", daemon.store.with_name("backup"), "--replace")
    daemon.start()
    for duplicates in (1, 2):  # a summary waits for a quiet second, and then for the next batch
        time.sleep(1.1)
        daemon.send(estimates[0])
        daemon.settle(events=10, duplicates=duplicates)
    assert sorted(map(repr, daemon.messages("alerts"))) == sorted(map(repr, published))
