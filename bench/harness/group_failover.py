"""From the kill of a member until new events on the partitions that it owned have their reserves readable."""

import itertools
import time

import msgpack
from cluster import PARTITIONS
from confluent_kafka import Consumer, TopicPartition, murmur2
from group_members import Deployment
from workload import LAST_DAY


def new_claim_on(partition: int) -> bytes:
    ids = (f"after-the-kill-{number}".encode() for number in itertools.count())
    return next(claim for claim in ids if murmur2(claim, PARTITIONS) == partition)


def follow_reserves(group: Deployment) -> Consumer:
    topics = group.topics
    settings = {"bootstrap.servers": topics.broker.address, "group.id": "checker", "fetch.wait.max.ms": 10}
    consumer = Consumer(settings | {"enable.auto.commit": False, "isolation.level": "read_committed"})
    consumer.assign(
        [TopicPartition(topics.reserves, *end) for end in enumerate(topics.ends(topics.reserves))]
    )
    return consumer


def measure_failover(group: Deployment) -> dict[str, float]:
    """The leader is killed. Detection ends when another member starts to take a partition over."""
    victim = group.leader()
    lost = [row for row in group.partitions() if row["owner"] == victim.name]
    group.members.remove(victim)
    awaited = {new_claim_on(row["partition"]) for row in lost}
    consumer, producer = follow_reserves(group), group.topics.producer({})

    def take_overs() -> int:
        return sum(member.has_logged("taking over") for member in group.members)

    earlier, killed = take_overs(), time.monotonic()
    victim.service.process.kill()
    victim.service.process.wait()
    for claim in awaited:
        event = {"event_id": 1, "claim_id": claim.decode(), "type": "report", "date": LAST_DAY}
        producer.produce(group.topics.events, msgpack.packb(event), claim)
    producer.flush()
    group.wait_until(lambda: take_overs() > earlier, every_seconds=0.02)
    detected = time.monotonic()

    def all_are_readable() -> bool:
        for message in consumer.consume(1000, 0):
            if message.key() not in awaited:
                raise SystemExit(f"a take-over published {message.key()!r}, which has no new event")
            awaited.remove(message.key() or b"")
        return not awaited

    group.wait_until(all_are_readable, every_seconds=0)
    ended = time.monotonic()
    consumer.close()
    return {
        "lost_partitions": len(lost),
        "lost_claims": sum(row["claims"] for row in lost),
        "lost_records": sum(row["next_offset"] for row in lost),
        "detection_seconds": detected - killed,
        "rebuild_seconds": ended - detected,
        "failover_seconds": ended - killed,
    }
