"""Faults of the broker and of the topics, rival daemons, and the clock."""

import os
import shutil
import signal
import time
from dataclasses import replace

import pytest
from confluent_kafka import OFFSET_END, KafkaException, Producer, TopicPartition
from confluent_kafka.admin import NewPartitions

from support import wait_for
from support.daemon import Daemon
from support.faults import LONG, STRUCK, Clock, fault, tally
from support.story import keyed


@pytest.fixture
def telling(stories, tmp_path):
    return stories.short.begin(tmp_path)


def payment(claim, number=1):
    return {"claim_id": claim, "event_id": number, "type": "payment", "date": "2019-01-02", "amount": 1}


def sound(messages):
    return [message for message in messages if message[1].startswith(b"{")]


def stops(daemon, cause, cure):
    assert daemon.wait_for_exit() == 2, daemon.log
    last_line = daemon.log.splitlines()[-1]
    assert cause in last_line and cure in last_line, daemon.log


def remake(daemon, stream, partitions):
    admin, topic = daemon.broker.admin(), daemon.topic(stream)
    admin.delete_topics([topic])[topic].result()

    def created():
        try:
            daemon.broker.create_topic(topic, partitions)
        except KafkaException:  # the old one is still being deleted
            return False
        return True

    wait_for(created, f"{topic} to be made again")


@pytest.mark.parametrize("outage", ["frozen", "stopped", "killed"] if LONG else ["frozen"])
def test_an_outage_in_the_middle_of_a_transaction(stories, own_broker, tmp_path, outage):
    daemon = stories.short.begin(tmp_path, own_broker.start())
    daemon.settings["kafka.transaction.timeout.ms"] = 3000
    daemon.start(env=fault("before-kafka-commit", 1, tmp_path / "go")).tell()
    daemon.wait_for_log(STRUCK)
    if outage == "stopped":
        own_broker.stop()
    else:
        os.kill(own_broker.pid, signal.SIGSTOP if outage == "frozen" else signal.SIGKILL)
    (tmp_path / "go").touch()
    daemon.wait_for_log("waiting for the broker")
    time.sleep(3)
    assert daemon.status()["outbox_bytes"]
    if outage == "frozen":
        os.kill(own_broker.pid, signal.SIGCONT)
    own_broker.start()
    daemon.check()
    tally(f"broker: {outage} past the transaction timeout")


def test_a_transaction_that_the_broker_timed_out_is_sent_again(telling, tmp_path):
    telling.settings["kafka.transaction.timeout.ms"] = 1500
    telling.start(env=fault("before-kafka-commit", 1, tmp_path / "go")).tell()
    telling.wait_for_log(STRUCK)
    time.sleep(3)
    assert telling.messages("reserves") == []
    (tmp_path / "go").touch()
    telling.check()
    tally("daemon: held past the transaction timeout")


def test_input_waits_while_the_outbox_is_full(daemon, tmp_path):
    wave, bound = 2500, 1 << 20
    daemon.settings |= {"store.outbox_max_mib": 1, "topics.format": "json"}
    daemon.start(env=fault("before-kafka-commit", 1, tmp_path / "go"))
    sent, sizes = 0, [0]
    while sizes[-1] < bound:
        daemon.send(*(payment(f"C{number}") for number in range(sent, sent + wave)))
        sent += wave
        daemon.wait_until(
            lambda n=sent: (s := daemon.status())["events"] == n or s["outbox_bytes"] >= bound, "it"
        )
        sizes.append(daemon.status()["outbox_bytes"])
    daemon.send(*(payment(f"C{number}") for number in range(sent, sent + 2 * wave)))
    time.sleep(1)
    status = daemon.status()
    assert status["events"] <= sent and status["outbox_bytes"] < bound + 1.1 * sizes[1]
    (tmp_path / "go").touch()
    daemon.settle(sent + 2 * wave)
    assert len(daemon.messages("reserves")) == len(daemon.reserves_by_claim()) == sent + 2 * wave
    tally("broker: output blocked, with the outbox bounded")


@pytest.mark.sanitize
def test_retention_that_passes_our_offset_stops_it_until_the_events_are_sent_again(telling):
    telling.start().play().stop()
    telling.produce("events", sound(telling.untold[0].before))
    admin = telling.broker.admin()
    for deletion in admin.delete_records([TopicPartition(telling.topic("events"), 1, OFFSET_END)]).values():
        deletion.result()
    stops(telling.launch(), "partition 1, has lost offsets", "--resync")

    telling.start("--resync").wait_for_log("partition 1: going on without offsets")
    telling.check(resent=True)
    tally("topic: retention passed our offset")


@pytest.mark.parametrize("meanwhile", ["stopped", "running", "frozen"])
def test_an_input_topic_that_is_made_again_is_noticed_even_if_it_is_longer(telling, meanwhile):
    telling.start().play()
    if meanwhile == "stopped":
        telling.stop()
    elif meanwhile == "frozen":
        telling.process.send_signal(signal.SIGSTOP)
    thaw = time.monotonic() + 5
    remake(telling, "events", 3)
    # These come only here, below the offsets that the daemon has reached.
    early = sound(telling.untold[0].before)[:20]
    telling.untold[0] = replace(telling.untold[0], before=telling.untold[0].before[20:])
    telling.send(*early, *sound(telling.chapter.before) * 2)
    if meanwhile == "stopped":
        telling.launch()
    elif meanwhile == "frozen":
        time.sleep(max(0, thaw - time.monotonic()))
        telling.process.send_signal(signal.SIGCONT)
    stops(telling, "deleted", "--resync")
    telling.start("--resync").check(resent=True)
    tally(f"topic: made again while the daemon was {meanwhile}")


def test_an_input_topic_that_is_made_again_and_filled_at_once_is_noticed(daemon):
    """Between two looks at the topic's ends, so that only the reader can see it."""
    daemon.settings["topics.partitions"] = 1
    daemon.start().send(payment("A"))
    daemon.settle(1)
    remake(daemon, "events", 1)
    daemon.send(payment("B"), payment("C"))
    daemon.wait_until(lambda: daemon.process.poll() or daemon.status()["events"] > 1, "it to notice")
    assert daemon.status()["events"] == 1, "it read on in the new topic"
    stops(daemon, "deleted", "--resync")
    assert daemon.start("--resync").settle(3)["claims"] == 3


def test_an_input_topic_that_is_deleted_for_good_stops_it(daemon):
    daemon.start().send(payment("A"))
    daemon.settle(1)
    admin, topic = daemon.broker.admin(), daemon.topic("events")
    admin.delete_topics([topic])[topic].result()
    stops(daemon, "has been deleted", "--resync")


def test_a_lost_state_topic_stops_it_and_a_resync_repeats_nothing(telling):
    telling.start().play().stop()
    remake(telling, "state", 1)
    stops(telling.launch(), "lacks what this store has published", "--resync")
    telling.start("--resync").check()
    tally("topic: the state topic deleted")


def test_added_partitions_are_read_before_the_quarter_closes(telling):
    telling.start().play()
    admin, topic = telling.broker.admin(), telling.topic("events")
    admin.create_partitions([NewPartitions(topic, 5)])[topic].result()
    wait_for(lambda: len(telling.producer.list_topics(topic).topics[topic].partitions) == 5, "the partitions")
    offsets = telling.play().status()["offsets"]
    assert len(offsets) == 5 and all(partition["next_offset"] for partition in offsets)
    telling.check()
    tally("topic: partitions added")


def test_aborted_input_counts_for_nothing_and_holds_up_no_closing(telling):
    upstream = Producer(telling.broker.client_settings() | {"transactional.id": f"{telling.prefix}-upstream"})
    upstream.init_transactions()

    def transact(messages, end):
        upstream.begin_transaction()
        for key, value in messages:
            upstream.produce(telling.topic("events"), value, key)
        upstream.flush()
        end()

    phantoms = [keyed(payment(f"phantom-{number}")) for number in range(20)]
    telling.start()
    for chapter in telling.story.chapters:
        transact(phantoms, upstream.abort_transaction)
        transact(chapter.before + chapter.after, upstream.commit_transaction)
        transact(phantoms, upstream.abort_transaction)  # so no partition ends in a record
        telling.chapter = telling.untold.pop(0)
        telling.ask_to_close(chapter.as_of)
        telling.catch_up().kill()
        telling.start()
    telling.check()
    tally("topic: aborted upstream transactions")


@pytest.mark.sanitize
def test_rivals_are_refused_and_disturb_nothing(telling, tmp_path):
    telling.start().play()
    for command in (["run"], ["load", "-"], ["restore", "--from-topics", "--replace"]):
        assert "in use by another rbnsd" in telling.command(*command, status=1).stderr
    twin = telling.command("run", settings={"store.path": tmp_path / "other"}, status=2).stderr
    assert "published from another store" in twin and "topics.prefix" in twin
    telling.finish()
    assert "trying again" not in telling.log  # it was not even fenced
    telling.check()
    tally("rival: on the same store")
    tally("rival: on another store")


@pytest.mark.parametrize("store", ["a copy", "a new one"])
def test_of_two_twins_that_start_level_one_stops(telling, tmp_path, store):
    twin = Daemon(telling.rbnsd, telling.broker, tmp_path)
    twin.settings = telling.settings | {"store.path": twin.store}
    if store == "a copy":
        telling.start().play().stop()
        shutil.copytree(telling.store, twin.store)
    telling.start()
    twin.start()
    telling.tell()
    wait_for(lambda: twin.process.poll() is not None or telling.process.poll() is not None, "one to stop")
    loser = twin if twin.process.poll() is not None else telling
    stops(loser, "old copy" if store == "a copy" else "another store", "rbnsd restore")
    if loser is telling:
        telling.process, telling.log_path, telling.settings = twin.process, twin.log_path, twin.settings
    telling.check()
    tally(f"rival: a twin on {store}")


def test_jumps_of_the_clock_change_no_figure(stories, tmp_path):
    clock = Clock(tmp_path)
    daemon = stories.short.begin(tmp_path).start(env=clock.environment)
    for days in (4000, -400):
        clock.set(days)
        daemon.play()
    daemon.check()
    tally("clock: forward and back")


def test_a_clock_that_closes_quarters_closes_none_by_jumping(daemon, tmp_path):
    clock = Clock(tmp_path)
    daemon.settings |= {"valuation.close": "clock", "valuation.history": 1}
    daemon.start(env=clock.environment).send(payment("A"))
    valued = daemon.wait_until(lambda: daemon.status()["last_valuation"], "the first valuation")
    clock.set(-400)
    daemon.send(payment("A", 2))
    daemon.settle(events=2)
    clock.set(400)
    stops(daemon, "the clock has jumped", "start again")
    assert [valuation["as_of"] for valuation in daemon.messages("valuations")] == [valued]

    clock.set(92)  # after a restart the clock is believed, as the daemon may have been down that long
    daemon.start(env=clock.environment).wait_until(lambda: daemon.status()["last_valuation"] != valued, "it")
    tally("clock: jumps where it closes quarters")
