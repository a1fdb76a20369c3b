"""What a release's group leaves for later ones: a member's folder, and the topics that are its backup."""

import base64
import gzip
import json
import shutil

from confluent_kafka import Producer

from support.broker import TIMEOUT
from support.group import Group
from support.release import DATES, EVENTS, SETTINGS, event, simulate

GROUP = {"cluster.group": "pinned"}
INPUTS, COMPACTED = ("events", "control"), ("board", "state", "reserves")


def play_group(rbnsd, broker, folder):
    """A group of one, which holds every partition. It is stopped, so that its files can be copied."""
    group = Group(rbnsd, broker, folder, SETTINGS | GROUP).start(1)
    history = list(map(json.loads, simulate(rbnsd, folder / "portfolio.jsonl").read_text().splitlines()))
    group.send(*history, event(0), event(1), event(2), ("bad", b"no event"))
    for date in DATES:
        group.close(date)
    group.send(event(3))
    group.settle(len(history) + len(EVENTS))
    group.stop()
    return group


def pack_folder(store, target):
    for file in store.glob("*/data.mdb"):
        (target / f"{file.parent.name}.mdb.gz").write_bytes(gzip.compress(file.read_bytes(), mtime=0))


def unpack_folder(source, store):
    for file in source.glob("*.mdb.gz"):
        inner = store / file.name.removesuffix(".mdb.gz")
        inner.mkdir(parents=True)
        with gzip.open(file) as packed, (inner / "data.mdb").open("wb") as data:
            shutil.copyfileobj(packed, data)
    return store


def compacted(records):
    last = {record.key(): record.offset() for record in records}
    return [record for record in records if last[record.key()] == record.offset() and record.value()]


def pack_topics(group, target):
    """Markers and cuts name offsets of the inputs, so those are kept whole."""
    topics = {}
    for stream in INPUTS + COMPACTED:
        records = group.broker.records(group.topic(stream))
        topics[stream] = []
        for partition in group.broker.partitions(group.topic(stream)):
            own = [record for record in records if record.partition() == partition]
            assert stream in COMPACTED or [record.offset() for record in own] == list(range(len(own)))
            topics[stream].append(
                [
                    [part and base64.b64encode(part).decode() for part in (record.key(), record.value())]
                    for record in (compacted(own) if stream in COMPACTED else own)
                ]
            )
    (target / "topics.json.gz").write_bytes(gzip.compress(json.dumps(topics).encode(), mtime=0))


def unpack_topics(source, group):
    producer = Producer(group.broker.client_settings() | {"enable.idempotence": True})
    for stream, partitions in json.loads(gzip.decompress((source / "topics.json.gz").read_bytes())).items():
        config = {"retention.ms": -1, "cleanup.policy": "compact" if stream in COMPACTED else "delete"}
        group.broker.create_topic(group.topic(stream), len(partitions), config)
        for partition, records in enumerate(partitions):
            for record in records:
                key, value = (part and base64.b64decode(part) for part in record)
                producer.produce(group.topic(stream), value, key, partition=partition)
    assert producer.flush(TIMEOUT) == 0
