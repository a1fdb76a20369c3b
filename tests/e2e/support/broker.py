"""A real Kafka broker, and a client that shares no code with rbnsd."""

import json
import subprocess
import time
import uuid
from contextlib import suppress

import msgpack
from confluent_kafka import (
    OFFSET_BEGINNING,
    Consumer,
    IsolationLevel,
    KafkaError,
    KafkaException,
    Producer,
    TopicPartition,
)
from confluent_kafka.admin import AdminClient, NewTopic, OffsetSpec

from support import ROOT, wait_for
from support.program import parse_json

TIMEOUT = 120
COMMIT_MARK_SECONDS = 3


def decode(payload):
    """Money is a Decimal in JSON and a string in MessagePack: Decimal(value) suits both."""
    if payload is None:
        return None
    return parse_json(payload) if payload.startswith(b"{") else msgpack.unpackb(payload)


class Broker:
    def __init__(self, folder=None, address=None):
        self.folder = folder
        self.address = address

    def start(self, *arguments):
        """The arguments are those of scripts/kafka. A second start keeps the data and the address."""
        self.address = self._script("start", *arguments).split()[-1]
        return self

    def stop(self):
        self._script("stop")

    def _script(self, action, *arguments):
        command = [ROOT / "scripts/kafka", action, self.folder, *arguments]
        return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout

    @property
    def pid(self):
        return int((self.folder / "pid").read_text())

    def listener(self, protocol):
        return (self.folder / f"{protocol}.address").read_text().strip()

    @staticmethod
    def new_prefix():
        """A topic prefix that no other test uses."""
        return f"test-{uuid.uuid4().hex[:12]}"

    def client_settings(self):
        return {"bootstrap.servers": self.address, "log_level": 3}

    def admin(self):
        return AdminClient(self.client_settings())

    def partitions(self, topic):
        """None of them while the topic is missing. Asking for it by name would create it."""
        admin = self.admin()
        found = admin.list_topics(timeout=TIMEOUT).topics.get(topic)
        return sorted(found.partitions) if found else []

    def create_topic(self, topic, partitions=1, config=None):
        admin = self.admin()
        admin.create_topics([NewTopic(topic, partitions, config=config or {})])[topic].result(TIMEOUT)
        wait_for(lambda: len(self.partitions(topic)) == partitions, f"topic {topic}")

    def produce(self, topic, messages):
        """Each message is an event, sent as JSON and keyed by its claim, or a pair of key and bytes."""
        failures = []
        settings = {"partitioner": "murmur2_random", "enable.idempotence": True, "message.max.bytes": 1 << 24}
        producer = Producer(self.client_settings() | settings | {"queue.buffering.max.messages": 10**7})
        for message in messages:
            is_event = isinstance(message, dict)
            key, value = (str(message["claim_id"]), json.dumps(message, default=str)) if is_event else message
            producer.produce(topic, value, key, on_delivery=lambda error, _: error and failures.append(error))
        assert producer.flush(TIMEOUT) == 0, f"messages to {topic} were not delivered in time"
        assert not failures, failures[0]

    def _await_commit_marks(self, topic, partitions):
        """A broker confirms a commit before it lets readers see it. A transaction may also just be open."""
        admin = self.admin()

        def ends(isolation):
            wanted = {TopicPartition(topic, partition): OffsetSpec.latest() for partition in partitions}
            found = admin.list_offsets(wanted, isolation_level=isolation, request_timeout=TIMEOUT)
            return {place.partition: end.result().offset for place, end in found.items()}

        deadline = time.monotonic() + COMMIT_MARK_SECONDS
        with suppress(KafkaException):  # a new topic may have no leader yet, and then has no records
            written = ends(IsolationLevel.READ_UNCOMMITTED)
            while time.monotonic() < deadline:
                if all(end >= written[number] for number, end in ends(IsolationLevel.READ_COMMITTED).items()):
                    return
                time.sleep(0.02)

    def records(self, topic):
        """Every committed record so far, in order within each partition."""
        unread = set(self.partitions(topic))
        if unread:
            self._await_commit_marks(topic, unread)
        settings = {"group.id": self.new_prefix(), "enable.auto.commit": False, "fetch.wait.max.ms": 10}
        settings |= {"isolation.level": "read_committed", "enable.partition.eof": True}
        consumer = Consumer(self.client_settings() | settings)
        records = []
        deadline = time.monotonic() + TIMEOUT
        try:
            consumer.assign([TopicPartition(topic, partition, OFFSET_BEGINNING) for partition in unread])
            while unread:
                assert time.monotonic() < deadline, f"{topic} was not read to its end in time"
                if (record := consumer.poll(0.1)) is None:
                    continue
                if not record.error():
                    records.append(record)
                elif record.error().code() == KafkaError._PARTITION_EOF:
                    unread.discard(record.partition())
                else:
                    raise KafkaException(record.error())
        finally:
            consumer.close()
        return records

    def messages(self, topic):
        return [decode(record.value()) for record in self.records(topic)]

    def wait_for_messages(self, topic, enough=bool):
        """Returns all of the topic's messages, once `enough` says of them that they are."""

        def attempt():
            messages = self.messages(topic)
            return (messages,) if enough(messages) else time.sleep(0.2)

        return wait_for(attempt, f"messages on {topic}")[0]
