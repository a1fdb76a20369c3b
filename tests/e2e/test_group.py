"""A group on real Kafka publishes what one instance would."""

import json
import re
import time
from collections import Counter

import pytest
from confluent_kafka import Producer

from support import wait_for
from support.daemon import Daemon
from support.events import read_rows, up_to, write_rows
from support.group import Group
from support.group_story import FULL, GroupTelling, full_story
from support.story import FIGURES, QUARTERS

AS_OF = "2019-12-31"
STEPS = ("opening", "late_events", "paid", "experience", "new_claims", "model_change")


@pytest.fixture
def group(rbnsd, broker, tmp_path):
    return Group(rbnsd, broker, tmp_path)


def event(claim, number, kind, date, **fields):
    return {"claim_id": claim, "event_id": f"e{number}", "type": kind, "date": date} | fields


def one_claim_a_partition(group):
    return [group.claims_on(partition)[0] for partition in range(group.settings["topics.partitions"])]


def alone(group):
    """One instance with the group's settings, on topics of its own."""
    own = ("cluster.", "topics.prefix", "store.path")
    settings = {name: value for name, value in group.settings.items() if not name.startswith(own)}
    return Daemon(group.rbnsd, group.broker, group.folder, settings)


def valuations(daemon):
    return [valuation | {"cut": None} for valuation in daemon.messages("valuations")]


def last_words(daemon):
    """Each claim's last message, once it is checked that each message follows from the one before."""
    claims = daemon.reserves_by_claim()
    for claim, messages in claims.items():
        reserves = [0, *(message["reserve"] for message in messages)]
        assert [message["previous_reserve"] for message in messages] == reserves[:-1], claim
    return {claim: [messages[-1][name] for name in FIGURES] for claim, messages in claims.items()}


def assert_as_the_reserve_command(telling, told):
    """The last valuation, and its open claims, against `rbnsd reserve` on a file of the events so far."""
    sound = {value for chapter in told for _, value in chapter.before + chapter.after if value[:1] == b"{"}
    events, claims = telling.folder / "told.jsonl", telling.folder / "claims.csv"
    events.write_bytes(b"\n".join(sorted(sound)))
    published = telling.messages("valuations")[-1]
    printed = telling.json("reserve", events, "--as-of", published["as_of"], "--claims", claims)
    assert {name: published[name] for name in printed} == printed
    assert all(printed[name] for name in ("segments", "cash_flows", "ibnr", "distribution"))
    return {row["claim_id"]: row for row in read_rows(claims)}


@pytest.mark.parametrize(
    ("partitioner", "sample"), [("murmur2", None), pytest.param("crc32", 600, marks=pytest.mark.sanitize)]
)
def test_three_members_publish_what_one_instance_and_the_reserve_command_do(
    stories, tmp_path, partitioner, sample
):
    story = full_story(stories, 1500, sample=sample)
    telling = GroupTelling(story, tmp_path, partitioner=partitioner).start(3)
    telling.finish()
    assert telling.status()["cluster"]["partitioner"] == partitioner
    rows = assert_as_the_reserve_command(telling, story.chapters)
    assert last_words(telling).keys() == rows.keys()
    for claim, figures in last_words(telling).items():
        assert list(map(str, figures)) == [rows[claim][name] for name in FIGURES], claim

    published = telling.messages("valuations")
    assert [(each["as_of"], each["method"]) for each in published] == [(day, "xgb") for day in QUARTERS]
    assert all(each["movement"][step] for each in published[1:] for step in STEPS)
    owners = telling.owners()
    for member in telling.members:
        assert member.shards() == [number for number, name in enumerate(owners) if name == member.name]
        assert member.json("verify", "--as-of", QUARTERS[1])["agrees"]
    telling.check()


def test_a_first_backlog_loads_in_silence_and_its_last_quarters_close(group, simulated):
    group.settings |= {"valuation.close": "events", "valuation.history": 2, "model.method": "chain-ladder"}
    single, path = alone(group), simulated(claims=2000, until=AS_OF)
    for daemon in (single, group):
        events = daemon.json("produce", path)["events"]
    assert events / 4 < 10_000 < events  # it is a long backlog, though no partition's is
    single.start()
    group.start(3)
    for daemon in (single, group):
        daemon.settle(events, valued="2019-09-30")
    assert [valuation["as_of"] for valuation in valuations(group)] == ["2019-06-30", "2019-09-30"]
    assert valuations(group) == valuations(single)
    assert last_words(group) == last_words(single)
    assert all(messages[0]["model"] != "fallback" for messages in group.reserves_by_claim().values())
    assert [alert for alert in group.messages("alerts") if alert["scope"] == "claim"] == []


def test_claims_of_different_members_close_a_quarter_and_one_mistyped_date_does_not(group):
    group.settings |= {"valuation.close": "events", "model.method": "case"}
    mistyped, *others = claims = one_claim_a_partition(group)
    group.start(3).send(*(event(claim, 1, "estimate", "2024-03-01", amount=100) for claim in claims))
    group.send(event(mistyped, 2, "payment", "2026-01-01", amount=1))
    group.send(*(event(claim, 2, "payment", "2024-04-05", amount=10) for claim in others))
    assert group.settle(events=8)["last_valuation"] is None

    group.send(*(event(claim, 3, "payment", "2024-04-06", amount=10) for claim in others[:2]))
    group.settle(valued="2024-03-31")
    valued, live = group.reserves_by_claim()[others[0]][-2:]
    assert (valued["cause"], valued["as_of"], valued["reserve"]) == ("valuation", "2024-03-31", 100)
    assert (live["cause"], live["as_of"], live["reserve"]) == ("event", "2024-04-06", 80)

    group.send(*(event(claim, 4, "payment", "2024-11-01", amount=10) for claim in others[:2]))
    group.settle(valued="2024-09-30")
    found = [(valuation["as_of"], valuation["reserve"]) for valuation in valuations(group)]
    assert found == [("2024-03-31", 400), ("2024-06-30", 350), ("2024-09-30", 350)]


def test_the_clock_closes_quarters_though_most_partitions_are_empty(group):
    group.settings |= {"valuation.close": "clock", "valuation.history": 2, "model.method": "case"}
    single = alone(group).start()
    for daemon in (single, group.start(2)):
        daemon.send(event(group.claims_on(3)[0], 1, "estimate", "2020-03-01", amount=100))
    for daemon in (single, group):
        daemon.broker.wait_for_messages(daemon.topic("valuations"), lambda found: len(found) >= 2)
    assert valuations(group) == valuations(single)


@pytest.mark.sanitize
def test_late_events_show_in_the_next_movement_and_in_a_restatement(group):
    group.settings["model.method"] = "case"
    *known, new = one_claim_a_partition(group)
    group.start(3).send(*(event(claim, 1, "estimate", "2024-01-05", amount=1000) for claim in known))
    group.close("2024-03-31")
    for claim in known:
        group.send(
            event(claim, 2, "estimate", "2024-03-20", amount=1500),  # late
            event(claim, 3, "payment", "2024-05-01", amount=400),
            event(claim, 4, "estimate", "2024-05-02", amount=900),
        )
    group.send(event(new, 1, "estimate", "2024-06-01", amount=70))
    group.close("2024-06-30")
    again, no_quarter = ({"command": "close", "as_of": day} for day in ("2024-03-31", "2024-03-30"))
    group.broker.produce(group.topic("control"), [(None, json.dumps(again)), (None, json.dumps(no_quarter))])
    restated = group.json("restate", "--as-of", "2024-03-31", "--wait")
    group.settle(events=13, rejects=1)

    first, second, third = group.messages("valuations")
    assert [second["movement"][step] for step in STEPS] == [3000, 1500, -1200, -600, 70, 0]
    assert (first["revision"], first["reserve"], second["reserve"]) == (1, 3000, 2770)
    assert (third["as_of"], third["revision"], third["reserve"]) == ("2024-03-31", 2, 4500)
    assert third == restated
    assert {messages[-1]["as_of"] for messages in group.reserves_by_claim().values()} == {"2024-06-30"}
    (reject,) = group.messages("rejects")
    assert "ends no quarter" in reject["reason"]
    group.stop()


def test_a_valuation_is_in_progress_until_the_live_totals_show_it(group):
    """The valuation and the members' totals come on two topics, so either may arrive first."""
    group.settings["model.method"] = "case"
    claims = one_claim_a_partition(group)
    group.start(3)
    for number, as_of in enumerate(QUARTERS, 1):
        group.send(*(event(claim, number, "estimate", "2019-01-05", amount=100 * number) for claim in claims))
        group.command("close", "--as-of", as_of)
        waiting = group.active

        def has_finished(member, as_of=as_of, reserve=400 * number):
            status = member.status()
            finished = status["last_valuation"] == as_of and not status["in_progress"]
            assert not finished or status["live"]["reserve"] == status["valued_reserve"] == reserve
            return finished

        def all_have_finished(waiting=waiting):
            waiting[:] = [member for member in waiting if not has_finished(member)]
            return not waiting

        wait_for(all_have_finished, as_of)


def test_a_rejected_command_is_counted_though_nothing_else_happens(group):
    group.start(2).settle()
    group.broker.produce(group.topic("control"), [(None, b"not json")])
    assert group.settle(rejects=1)["rejects"] == 1


def test_a_pinned_model_is_used_even_by_members_that_came_after_it(group, simulated):
    group.settings["xgb.trees"] = 20
    single, path = alone(group), simulated(claims=2000, until=AS_OF)
    for daemon in (single.start(), group.start(2)):
        daemon.command("produce", path)
        model = daemon.close("2019-06-30")["model"]
        daemon.stop()
        daemon.settings["model.pin"] = model
    assert "no model nope" in group.add({"model.pin": "nope"}).command("run", status=2).stderr
    for daemon in (single.start(), group.start(2)):
        daemon.close("2019-09-30")
    pinned = valuations(group)[-1]
    assert (pinned["model"], pinned["movement"]["model_change"]) == (model, 0)
    assert valuations(group) == valuations(single)
    assert last_words(group) == last_words(single)


def test_alerts_on_the_whole_portfolio_come_once_and_outlast_the_leader(group, simulated, tmp_path):
    rules = {"model_change.relative": 0.0001, "model_change.sigmas": 0}
    group.settings |= {f"alerts.{name}": value for name, value in rules.items()} | {"xgb.trees": 20}
    rows = read_rows(simulated(claims=2000, until=AS_OF))
    history = write_rows(tmp_path / "history.csv", up_to(rows, "2019-06-30"))
    rest = write_rows(
        tmp_path / "rest.csv", [row for row in rows if "2019-06-30" < row["date"] <= "2019-09-30"]
    )
    surge = [event(f"N{number}", 1, "report", "2019-07-02") for number in range(300)]

    def raised(daemon):
        return Counter(alert["rule"] for alert in daemon.messages("alerts") if alert["scope"] == "portfolio")

    single = alone(group)
    for daemon in (single.start(), group.start(3)):
        daemon.command("produce", history)
        daemon.close("2019-06-30")
        daemon.send(*surge)
        daemon.wait_until(lambda daemon=daemon: raised(daemon)["new_claims"], "an alert during the quarter")
    group.leader.kill()
    for daemon in (single, group):
        daemon.command("produce", rest)
        daemon.close("2019-09-30")
    assert raised(group) == raised(single)
    assert raised(group)["new_claims"] == raised(group)["model_change"] == 1


def test_a_surge_of_rejects_and_a_silent_feed_are_told_once_for_the_group(group):
    group.settings["alerts.feed_silent.absolute"] = "2s"
    claims = one_claim_a_partition(group)
    group.start(3).send(event(claims[0], 1, "report", "2019-01-01"))
    group.send(*[(claim, b"not json") for claim in claims] * 3)  # too few on any one member
    group.broker.wait_for_messages(group.topic("alerts"), lambda alerts: len(alerts) >= 2)
    group.settle(events=1, rejects=12)
    assert Counter(alert["rule"] for alert in group.messages("alerts")) == {
        "reject_surge": 1,
        "feed_silent": 1,
    }


def test_a_quick_restart_moves_nothing(group):
    group.settings |= {"cluster.failover_seconds": 120, "model.method": "case"}
    claims = one_claim_a_partition(group)
    group.start(3).send(*(event(claim, 0, "estimate", "2024-01-05", amount=1000) for claim in claims))
    owners = group.settle(events=4) and group.owners()
    for number, (member, end) in enumerate([(group.follower, "stop"), (group.leader, "kill")], 1):
        others = {name: moves for name, moves in group.final_moves().items() if name != member.name}
        getattr(member, end)()
        group.send(*(event(claim, number, "payment", "2024-02-05", amount=10) for claim in claims))
        member.start()
        group.balance().settle(events=4 + 4 * number)
        assert group.owners() == owners
        assert others.items() <= group.moves().items()
    for messages in group.reserves_by_claim().values():
        assert [message["reserve"] for message in messages] == [1000, 990, 980]


def test_a_standby_with_every_record_is_not_behind_for_a_transactions_mark(group):
    group.settings |= {"cluster.standby": True, "topics.partitions": 1}
    group.start(2)
    producer = Producer(group.broker.client_settings() | {"transactional.id": f"{group.prefix}-test"})
    producer.init_transactions(60)
    producer.begin_transaction()
    producer.produce(group.topic("events"), json.dumps(event("C1", 1, "report", "2024-03-02")), "C1")
    producer.flush(60)
    producer.commit_transaction(60)

    def is_level(status):
        (row,) = status["cluster"]["partitions"]
        return [row["next_offset"], *(copy["next_offset"] for copy in row["standbys"])] == [2, 2]

    group.wait_for_all(is_level, "the copy to be level")
    assert "behind" not in group.command("status").stdout


def test_a_warm_standby_takes_over_from_where_it_stands(stories, tmp_path):
    story = full_story(stories, 1500, sample=600)
    telling = GroupTelling(story, tmp_path, settings={"cluster.standby": True}).start(2).play().play()

    def is_warm(status):
        rows = status["cluster"]["partitions"]
        return all([copy["next_offset"] for copy in row["standbys"]] == [row["next_offset"]] for row in rows)

    rows = telling.wait_for_all(is_warm, "the copies to catch up")["cluster"]["partitions"]
    lost, heir = telling.leader, telling.follower
    assert lost.shards() == heir.shards() == [0, 1, 2, 3]
    seen, published = len(heir.log), telling.published()
    lost.kill()
    telling.balance().catch_up()
    starts = re.findall(r"partition (\d): serving from offset (\d+)", heir.log[seen:])
    expected = [(row["partition"], row["next_offset"]) for row in rows if row["owner"] == lost.name]
    assert sorted((int(partition), int(offset)) for partition, offset in starts) == expected
    assert telling.published() == published
    telling.check()


@pytest.mark.parametrize("partitioner", ["murmur2", "crc32"])
def test_a_single_instance_becomes_a_group_and_carries_on(stories, tmp_path, partitioner):
    story = full_story(stories, 1500, sample=600)
    telling = GroupTelling(story, tmp_path, partitioner=partitioner)
    first = telling.add({"cluster.group": "", "cluster.name": ""})
    first.launch().wait_for_log("reading ")
    for _ in range(2):
        telling.tell()
        Daemon.settle(first, **telling.chapter.counts, valued=telling.chapter.as_of)
    first.stop()

    published = telling.published()
    first.settings |= {"cluster.group": telling.settings["cluster.group"], "cluster.name": first.name}
    first.start()
    telling.start(2).catch_up()
    assert telling.published() == published
    telling.finish()
    first.kill()  # nothing that only its store held is needed any more
    telling.check()

    telling.start(2)
    assert telling.json("restate", "--as-of", QUARTERS[0], "--wait")["revision"] == 2
    assert_as_the_reserve_command(telling, story.chapters)


def test_a_missing_partition_delays_the_valuation_and_raises_an_alert(group, simulated):
    group.settings |= FULL | {"cluster.failover_seconds": 120, "model.method": "chain-ladder"}
    path = simulated(claims=2000, until=AS_OF)
    group.start(2).settle(group.json("produce", path)["events"])
    absent = group.follower
    lost = [number for number, name in enumerate(group.owners()) if name == absent.name]
    absent.kill()
    group.command("close", "--as-of", AS_OF)

    def missing():
        return [alert for alert in group.messages("alerts") if alert["rule"] == "partition_missing"]

    group.wait_until(lambda: len(missing()) >= len(lost) or time.sleep(0.2), "the alerts")
    assert group.messages("valuations") == []
    status = group.status()
    assert [row["partition"] for row in status["cluster"]["partitions"] if row["state"] == "missing"] == lost
    assert not status["ready"] and status["in_progress"]

    absent.start()
    group.settle(valued=AS_OF)
    (valuation,) = group.messages("valuations")
    printed = group.json("reserve", path, "--as-of", AS_OF)
    assert {name: valuation[name] for name in printed} == printed
    for partition, alert in zip(lost, missing(), strict=True):
        assert (alert["kind"], alert["scope"]) == ("partition_missing", "feed")
        assert alert["severity"] == "critical"
        assert AS_OF in alert["message"] and f"artition {partition}" in alert["message"]


def test_verify_finds_no_fault_while_output_waits(group, tmp_path):
    group.trapped = True
    (member,) = group.start(1).members
    member.trap.set("before-commit-to-reserves", 1, tmp_path / "release")
    group.send(event("C1", 1, "report", "2024-03-02"))
    member.wait_until(lambda: member.status()["outbox_bytes"], "output to wait")
    assert member.json("verify")["claims"] == 1
    (tmp_path / "release").touch()
