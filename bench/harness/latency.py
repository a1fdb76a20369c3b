"""From an event's produce call to its reserve being readable, before a quarter closes and while it does."""

import time
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import msgpack
import numpy as np
from cluster import Record
from confluent_kafka import KafkaError, Message
from contestants import Rbnsd, consumer
from processes import Service, say
from workload import Workload

EVENTS_PER_SECOND = 1000
LEAD_IN_SECONDS = 2
VALUED, CLOSING = "2018-09-30", "2018-12-31"

Sent = tuple[float, bytes, int]  # when, the claim and the offset


def send_steadily(daemon: Rbnsd, records: Sequence[Record], seconds: float) -> tuple[list[Sent], float]:
    """Closes a quarter after so many seconds, and goes on until that is done. Also returns when it asked."""
    producer = daemon.topics.producer({})
    sent: list[Sent] = []

    def delivered(moment: float, error: KafkaError | None, message: Message) -> None:
        if error:
            raise SystemExit(f"cannot produce: {error}")
        sent.append((moment, message.key() or b"", message.offset() or 0))

    started, asked, closing = time.monotonic(), 0.0, None
    with ThreadPoolExecutor(1) as pool:
        for count, (key, value) in enumerate(records):
            time.sleep(max(0, started + count / EVENTS_PER_SECOND - time.monotonic()))
            if not closing and count >= seconds * EVENTS_PER_SECOND:
                asked, closing = time.monotonic(), pool.submit(daemon.close_quarter, CLOSING)
            elif closing and closing.done():
                break
            daemon.events += 1
            producer.produce(
                daemon.topics.events, value, key, on_delivery=partial(delivered, time.monotonic())
            )
            producer.poll(0)
        else:
            say("warning: the events ran out before the quarter had closed; raise --scale")
        producer.flush()
        assert closing
        closing.result()
    return sent, asked


def waits_of(daemon: Rbnsd, sent: list[Sent], trace: Path) -> list[float]:
    """An event's wait ends with the first message of its claim that reflects its offset, or a later one."""
    lines = (line.split() for line in trace.read_text().splitlines())
    read_at = {(int(partition), int(offset)): float(moment) for partition, offset, moment in lines}
    answers = defaultdict(list)
    for message in daemon.topics.published():
        reserve = msgpack.unpackb(message.value())
        if reserve["cause"] == "event" and reserve["offset"] is not None:
            moment = read_at[message.partition() or 0, message.offset() or 0]
            answers[message.key()].append((reserve["offset"], moment))
    return [answers[key][bisect_left(answers[key], (offset, 0))][1] - moment for moment, key, offset in sent]


def measure_latency(daemon: Rbnsd, workload: Workload, steady_seconds: float) -> dict[str, dict[str, float]]:
    history, following = workload.split(CLOSING)
    daemon.take(history)
    reader = Service(consumer(daemon.topics.broker, daemon.topics.reserves), daemon.folder / "trace")
    try:
        daemon.close_quarter(VALUED)
        sent, asked = send_steadily(daemon, following, LEAD_IN_SECONDS + steady_seconds)
        daemon.finish()
    finally:
        reader.stop()
    moments = np.array([moment for moment, _, _ in sent])
    waits_ms = 1000 * np.array(waits_of(daemon, sent, reader.log))
    phases = {"steady": (moments >= asked - steady_seconds) & (moments < asked), "closing": moments >= asked}
    return {
        name: {
            "events": int(within.sum()),
            "seconds": float(np.ptp(moments[within])),
            "median_ms": float(np.median(waits_ms[within])),
            "p99_ms": float(np.percentile(waits_ms[within], 99)),
            "longest_ms": float(waits_ms[within].max()),
        }
        for name, within in phases.items()
    }
