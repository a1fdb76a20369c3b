"""What a group refuses, and that the cure which it names works."""

import base64
import json
from contextlib import closing

import pytest
from confluent_kafka import OFFSET_END, TopicPartition, consistent, murmur2
from confluent_kafka.admin import NewPartitions

from support.faults import STRUCK, fault
from support.group import Group
from support.group_story import new_producer
from support.program import Program

AS_OF = "2024-03-31"
ALONE = {"cluster.group": "", "cluster.name": ""}


@pytest.fixture
def group(rbnsd, broker, tmp_path):
    return Group(rbnsd, broker, tmp_path, {"model.method": "case", "topics.partitions": 3})


def estimate(claim, number=1, amount=100):
    return {"claim_id": claim, "event_id": number, "type": "estimate", "date": "2024-01-05", "amount": amount}


def send_to_each(group, number=1):
    group.send(*(estimate(group.claims_on(partition)[0], number, 100 * number) for partition in range(3)))


def stops(member, *words):
    assert member.wait_for_exit() == 2, member.log
    last_line = member.log.splitlines()[-1]
    assert all(word in last_line for word in words), member.log


def goes_on(group, moves):
    """Nothing has moved, and the group still takes events and values them."""
    assert group.moves() == moves
    send_to_each(group)
    assert group.close(AS_OF)["valued_reserve"] == 300


def start_alone(group):
    """A single instance on the group's topics. `join` makes it a member."""
    single = group.add(ALONE)
    single.launch().wait_for_log("reading ")
    return single


def join(group, single):
    single.settings |= {"cluster.group": group.settings["cluster.group"], "cluster.name": single.name}
    return single.launch()


def drop_history(group, partition):
    admin = group.broker.admin()
    for deletion in admin.delete_records(
        [TopicPartition(group.topic("events"), partition, OFFSET_END)]
    ).values():
        deletion.result()


@pytest.mark.sanitize
def test_settings_that_would_change_a_figure_must_agree(group):
    group.start(1)
    group.add({"model.threads": 2, "cluster.standby": True, "store.max_gib": 8}).start()
    moves = group.final_moves()
    changes = {
        "model.seed": 2,
        "xgb.depth": 3,
        "valuation.by": "line",
        "input.negate": "recovery",
        "topics.format": "msgpack",
        "model.method": "chain-ladder",
    }
    for name, value in changes.items():
        stops(group.add({name: value}).launch(), name, "stop")
    goes_on(group, moves)

    group.stop()
    for member in group.members[:2]:
        member.settings["valuation.by"] = "line"
        member.launch()
    group.close("2024-06-30")
    assert [segment["segment"] for segment in group.messages("valuations")[-1]["segments"]] == ["(none)"]


def test_kafka_settings_that_only_the_groups_consumer_refuses_are_named(group):
    settings = {"cluster.failover_seconds": 120, "kafka.max.poll.interval.ms": 60_000}
    stops(group.add(settings).launch(), "max.poll.interval.ms")


def test_versions_must_agree(group, rbnsd, tmp_path):
    version = rbnsd("--version").stdout.split()[1]
    another = version[:-1] + ("7" if version[-1] != "7" else "8")
    copy = tmp_path / "rbnsd"
    copy.write_bytes(rbnsd.path.read_bytes().replace(version.encode(), another.encode()))
    copy.chmod(0o755)
    old, new = group.add(), group.add()
    with closing(Program(copy)) as old.rbnsd:
        old.start()
        stops(new.launch(), version, another, "stop all")
        old.stop()
    new.launch()
    goes_on(group, group.final_moves())


def test_rivals_on_the_same_topics_are_refused_and_disturb_nothing(group):
    moves = group.start(2).final_moves()
    retries = group.log.count("trying again")
    stops(group.add({"cluster.group": f"other-{group.prefix}"}).launch(), "cluster.group", "topics.prefix")
    stops(group.add(ALONE).launch(), group.prefix, "cluster.group")
    stops(group.add({"cluster.name": "m1"}).launch(), "m1", "cluster.name")
    goes_on(group, moves)
    assert group.log.count("trying again") == retries  # nobody was even fenced

    group.stop()
    elsewhere = ALONE | {"topics.prefix": group.broker.new_prefix()}
    assert "cluster.group" in group.members[0].command("run", settings=elsewhere, status=2).stderr


def test_a_member_that_wakes_to_find_its_name_taken_stops(group):
    sleeper = group.start(1).members[0]
    sleeper.freeze()
    group.add({"cluster.name": sleeper.name}).name = sleeper.name
    group.members[-1].start()
    send_to_each(group)
    group.balance().settle(events=3)
    sleeper.wake()
    stops(sleeper, "cluster.name")
    assert group.close(AS_OF)["valued_reserve"] == 300
    assert all(len(messages) == 2 for messages in group.reserves_by_claim().values())


def test_a_changed_partition_count_stops_every_member(group):
    group.start(2)
    send_to_each(group)
    group.settle(events=3)
    admin, topic = group.broker.admin(), group.topic("events")
    admin.create_partitions([NewPartitions(topic, 5)])[topic].result()
    group.command("close", "--as-of", AS_OF)
    for member in group.members:
        stops(member, "5 partitions", "new topic")
    stops(group.members[0].launch(), "5 partitions", "new topic")
    stops(group.add().launch(), "5 partitions", "new topic")
    assert group.messages("valuations") == []


def test_a_topic_that_has_dropped_history_is_refused(group):
    owner = group.start(1).members[0]
    send_to_each(group)
    group.settle(events=3)
    drop_history(group, 1)
    moves = group.moves()
    stops(group.add().launch(), "partition 1", "retention")
    goes_on(group, moves)

    owner.lose_disk()
    stops(owner.launch(), "partition 1", "retention")


def test_a_store_with_loaded_events_cannot_join(group, tmp_path):
    path = tmp_path / "history.jsonl"
    path.write_text(json.dumps(estimate("A")))
    single = group.add(ALONE)
    single.command("load", path)
    stops(join(group, single), "load", "rbnsd produce")
    assert single.json("status", settings=ALONE)["loaded_events"] == 1  # the store is as it was

    group.command("produce", path)
    assert group.start(1).close(AS_OF)["valued_reserve"] == 100


def test_a_store_in_the_middle_of_a_valuation_joins_once_it_has_finished(group, tmp_path):
    single = group.add(ALONE)
    single.launch(env=fault("after-store-commit", 1, "kill", cue="closing ")).wait_for_log("reading ")
    send_to_each(group)
    group.command("close", "--as-of", AS_OF)
    single.wait_for_log(STRUCK)
    single.kill()
    stops(join(group, single), "valuation", "cluster.group")

    single.settings |= ALONE
    single.launch().wait_for_log("valued ")
    single.stop()
    join(group, single)
    assert group.close("2024-06-30")["valued_reserve"] == 300
    assert [valuation["as_of"] for valuation in group.messages("valuations")] == [AS_OF, "2024-06-30"]


def test_a_single_instances_topics_need_its_store(group):
    single = start_alone(group)
    send_to_each(group)
    single.close(AS_OF)
    single.stop()
    newcomer = group.add()
    stops(newcomer.launch(), "single", "store")

    join(group, single).wait_for_log("joined the group")
    newcomer.launch()
    send_to_each(group, number=2)
    group.balance().close("2024-06-30")
    assert group.messages("valuations")[-1]["movement"]["opening"] == 300
    assert all(messages[-1]["reserve"] == 200 for messages in group.reserves_by_claim().values())


@pytest.mark.parametrize(("first", "second"), [("murmur2", "crc32"), ("crc32", "murmur2")])
def test_a_mix_of_partitioners_is_rejected_and_no_claim_is_split(group, first, second):
    def send(partitioner, claims, number):
        producer = new_producer(group.broker, partitioner)
        for claim in claims:
            producer.produce(group.topic("events"), json.dumps(estimate(claim, number, 100 * number)), claim)
        assert producer.flush(60) == 0

    claims = [f"C{number}" for number in range(30)]
    split = [claim for claim in claims if murmur2(claim.encode(), 3) != consistent(claim.encode(), 3)]
    agreed = [claim for claim in claims if claim not in split]
    group.start(3)
    send(second, agreed, 1)
    assert group.settle(events=len(agreed))["cluster"]["partitioner"] is None
    send(first, split, 1)
    group.settle(events=30)
    send(second, claims, 2)
    status = group.settle(events=30 + len(agreed), rejects=len(split))
    assert (status["cluster"]["partitioner"], status["claims"]) == (first, 30)
    rejects = group.messages("rejects")
    assert sorted(json.loads(base64.b64decode(reject["bytes"]))["claim_id"] for reject in rejects) == sorted(
        split
    )
    assert all("partitioner" in reject["reason"] and first in reject["reason"].lower() for reject in rejects)

    group.follower.kill()  # its successor must judge the same events in the same way
    send(first, split, 2)
    assert group.close(AS_OF)["valued_reserve"] == 30 * 200
    assert group.settle(events=60)["rejects"] == len(group.messages("rejects")) == len(split)
    assert len(group.reserves_by_claim()) == 30


def test_a_backlog_from_both_partitioners_splits_no_claim(group):
    """Each member meets both at once, in an order of its own."""
    group.broker.create_topic(group.topic("events"), 3)
    claims = [f"C{number}" for number in range(60)]
    producer = new_producer(group.broker, "murmur2")
    for partition in range(3):
        for place in (murmur2, consistent)[:: 1 if partition else -1]:
            for claim in (claim for claim in claims if place(claim.encode(), 3) == partition):
                message = json.dumps(estimate(claim, place.__name__))
                producer.produce(group.topic("events"), message, claim, partition=partition)
    assert producer.flush(60) == 0
    split = sum(murmur2(claim.encode(), 3) != consistent(claim.encode(), 3) for claim in claims)
    status = group.start(3).close(AS_OF)
    assert (status["claims"], status["valued_reserve"]) == (60, 6000)
    assert len(group.messages("rejects")) == split
    assert len(group.reserves_by_claim()) == 60
