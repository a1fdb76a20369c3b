"""The benchmark's Kafka broker, and the topics of one run on it."""

import os
import shutil
import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from confluent_kafka import (
    OFFSET_BEGINNING,
    Consumer,
    ConsumerGroupTopicPartitions,
    IsolationLevel,
    KafkaError,
    Message,
    Producer,
    TopicPartition,
)
from confluent_kafka.admin import AdminClient, OffsetSpec  # type: ignore[attr-defined]
from confluent_kafka.cimpl import NewTopic
from processes import ROOT, output

PARTITIONS = 12
BROKER_JAVA = "-Xms1g -Xmx1g -XX:+UseParallelGC"

Record = tuple[bytes, bytes]  # a key and a value


class Broker:
    def __init__(self, folder: Path, address: str) -> None:
        self.folder, self.address = folder, address
        self.pid = int((folder / "pid").read_text())
        self.admin = AdminClient({"bootstrap.servers": address, "log_level": 0})


@contextmanager
def new_broker(folder: Path) -> Iterator[Broker]:
    os.environ.setdefault("RBNSD_KAFKA_JAVA", BROKER_JAVA)
    folder = folder / f"kafka-{os.getpid()}"
    try:
        # Compaction would take processor time from whichever contestant runs next.
        address = output([ROOT / "scripts/kafka", "start", folder, "log.cleaner.enable=false"]).split()[-1]
        yield Broker(folder, address)
    finally:
        output([ROOT / "scripts/kafka", "stop", folder])
        shutil.rmtree(folder)


class Topics:
    def __init__(self, broker: Broker) -> None:
        self.broker, self.admin = broker, broker.admin
        self.prefix = f"bench-{uuid.uuid4().hex[:8]}"
        self.events, self.reserves = f"{self.prefix}.events", f"{self.prefix}.reserves"
        wanted = [
            NewTopic(self.events, PARTITIONS, config={"retention.ms": "-1"}),
            NewTopic(self.reserves, PARTITIONS, config={"cleanup.policy": "compact"}),
        ]
        for creation in self.admin.create_topics(wanted).values():
            creation.result()
        while len(self.admin.list_topics().topics.keys() & {self.events, self.reserves}) < len(wanted):
            time.sleep(0.05)
        self.sender = self.producer({"transactional.id": f"{self.prefix}-feed", "linger.ms": 50})
        self.sender.init_transactions()

    def producer(self, settings: dict[str, Any]) -> Producer:
        common = {
            "bootstrap.servers": self.broker.address,
            "partitioner": "murmur2_random",
            "compression.type": "lz4",
            "enable.idempotence": True,
            "socket.nagle.disable": True,
            "log_level": 0,
        }
        return Producer(common | settings)

    def stage(self, records: Sequence[Record]) -> None:
        """Writes events in a transaction and leaves it open, so that no contestant sees them yet."""
        self.sender.begin_transaction()
        produce, step = self.sender.produce, 50_000
        for start in range(0, len(records), step):
            for key, value in records[start : start + step]:
                produce(self.events, value, key)
            self.sender.flush()

    def release(self) -> float:
        """Commits the staged events, and returns the time just before."""
        started = time.monotonic()
        self.sender.commit_transaction()
        return started

    def ends(self, topic: str) -> list[int]:
        """How far a `read_committed` consumer can read each partition."""
        latest = OffsetSpec.latest()  # type: ignore[no-untyped-call]
        wanted = {TopicPartition(topic, partition): latest for partition in range(PARTITIONS)}
        answers = self.admin.list_offsets(wanted, isolation_level=IsolationLevel.READ_COMMITTED)
        found = {place.partition: int(answer.result().offset) for place, answer in answers.items()}
        return [found[partition] for partition in range(PARTITIONS)]

    def group_has_finished(self) -> bool:
        """Whether the group named as the prefix has committed all but the closing transaction markers."""
        asked = self.admin.list_consumer_group_offsets([ConsumerGroupTopicPartitions(self.prefix)])
        done = {place.partition: place.offset for place in asked[self.prefix].result().topic_partitions}
        return all(done.get(p, 0) >= end - 1 for p, end in enumerate(self.ends(self.events)))

    def published(self) -> Iterator[Message]:
        consumer = Consumer(
            {
                "bootstrap.servers": self.broker.address,
                "group.id": "checker",
                "enable.auto.commit": False,
                "enable.partition.eof": True,
                "fetch.wait.max.ms": 10,
                "fetch.queue.backoff.ms": 10,
            }
        )
        consumer.assign([TopicPartition(self.reserves, p, OFFSET_BEGINNING) for p in range(PARTITIONS)])
        ended: set[int | None] = set()
        while len(ended) < PARTITIONS:
            for message in consumer.consume(10_000, 0.05):
                if not (error := message.error()):
                    yield message
                elif error.code() == KafkaError._PARTITION_EOF:
                    ended.add(message.partition())
                else:
                    raise SystemExit(f"cannot read {self.reserves}: {error}")
        consumer.close()
