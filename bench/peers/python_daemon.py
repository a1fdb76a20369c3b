"""The Python peer of the daemon: histories in LMDB, a score for each claim of a batch, Kafka transactions.

    python_daemon.py BROKER PREFIX PARTITIONS STORE MODEL TREES

It has no alert rules and checks little of its input.
"""

import gc
import math
import sys
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

import lmdb
import msgpack
import numpy as np
from confluent_kafka import OFFSET_BEGINNING, Consumer, Message, Producer, TopicPartition
from scoring import (
    CLOSE,
    DAYS_PER_QUARTER,
    ESTIMATE,
    EVENT_ORDER,
    PAYMENT,
    RECOVERY,
    UPDATE,
    Model,
)

BATCH_MESSAGES = 100_000
BATCH_SECONDS = 0.1
SCALE = 10_000
EPOCH = date(1970, 1, 1).toordinal()
RANKS = {name: rank for rank, name in enumerate(EVENT_ORDER)}

# The day, the type, the id after its length (so that e9 sorts before e10), amount, loss day, attributes.
Stored = tuple[int, int, int, str, int, int | None, dict[str, str] | None]
Balance = tuple[int, bool, int, int, int]  # day, closed, paid, recovered, case reserve


@cache
def day_of(text: str) -> int:
    return date.fromisoformat(text).toordinal() - EPOCH


@cache
def day_text(day: int) -> str:
    return date.fromordinal(day + EPOCH).isoformat()


def decode(payload: bytes | None) -> tuple[str, Stored]:
    event = msgpack.unpackb(payload)
    amount, loss_date = event.get("amount"), event.get("loss_date")
    return event["claim_id"], (
        day_of(event["date"]),
        RANKS[event["type"]],
        len(event["event_id"]),
        event["event_id"],
        round(float(amount) * SCALE) if amount else 0,
        day_of(loss_date) if loss_date else None,
        event.get("attributes"),
    )


def describe(history: list[Stored], valued: int) -> tuple[Balance, list[float], dict[str, str]]:
    """A claim's balance, the features of its position and its attributes, after its last event."""
    today = max(valued, history[-1][0])
    reported = loss_day = status_day = payment_day = history[0][0]
    estimate_day = None
    closed = False
    paid = recovered = case = first_estimate = estimates = reopenings = payments = last_payment = 0
    last_quarter = last_year = year_before = 0
    attributes: dict[str, str] = {}
    for day, kind, _, _, amount, loss, given in history:
        if kind == PAYMENT:
            paid += amount
            if day > today - 365:
                last_year += amount
                if day > today - 91:
                    last_quarter += amount
            elif day > today - 730:
                year_before += amount
            if amount > 0:
                case = case - amount if case > amount else 0
                if day != payment_day or not payments:
                    payments, last_payment, payment_day = payments + 1, 0, day
                last_payment += amount
        elif kind == ESTIMATE:
            case = amount
            if day != estimate_day:
                estimates, estimate_day = estimates + 1, day
            if estimates == 1:
                first_estimate = paid + case
        elif kind == RECOVERY:
            recovered += amount
        elif kind == CLOSE:
            case = 0
            if not closed:
                closed, status_day = True, day
        else:
            attributes.update(given or ())
            loss_day = loss or loss_day
            if closed and kind != UPDATE:
                closed, status_day, reopenings = False, day, reopenings + 1
    incurred = paid + case if estimates else 0
    features = [
        closed,
        today - reported,
        reported - loss_day,
        today - status_day,
        reopenings,
        paid / SCALE,
        last_quarter / SCALE,
        last_year / SCALE,
        year_before / SCALE,
        payments,
        last_payment / SCALE,
        min(1, last_payment / paid) if paid > 0 else 0,
        today - payment_day,
        recovered / SCALE,
        case / SCALE,
        incurred / SCALE,
        paid / incurred if incurred > 0 else 0,
        estimates,
        today - (estimate_day or today),
        incurred / first_estimate if first_estimate > 0 else 0,
        0,
        round((today - valued) / DAYS_PER_QUARTER) & 3,
    ]
    return (today, closed, paid, recovered, case), features, attributes


class Daemon:
    def __init__(self, broker: str, prefix: str, partitions: int, store: str, model: Model) -> None:
        self.model = model
        self.codes = [
            (name, levels and {level: code for code, level in enumerate(levels)})
            for name, levels in model.levels.items()
        ]
        self.events, self.reserves = f"{prefix}.events", f"{prefix}.reserves"
        self.store = lmdb.open(store, map_size=1 << 38, max_dbs=2)
        self.claims, self.progress = self.store.open_db(b"claims"), self.store.open_db(b"progress")
        self.pack = msgpack.Packer().pack
        self.producer = Producer(
            {
                "bootstrap.servers": broker,
                "transactional.id": prefix,
                "partitioner": "murmur2_random",
                "compression.type": "lz4",
                "linger.ms": 20,
                "queue.buffering.max.messages": 2 * BATCH_MESSAGES,
                "delivery.report.only.error": True,
            }
        )
        self.consumer = Consumer(
            {
                "bootstrap.servers": broker,
                "group.id": prefix,
                "enable.auto.commit": False,
                "fetch.wait.max.ms": 100,
                "fetch.queue.backoff.ms": 10,
                "queued.min.messages": 3 * BATCH_MESSAGES,
            }
        )
        self.producer.init_transactions()
        self.offsets = self.resume(partitions)
        self.consumer.assign(self.positions())

    def positions(self) -> list[TopicPartition]:
        return [TopicPartition(self.events, p, at or OFFSET_BEGINNING) for p, at in enumerate(self.offsets)]

    def resume(self, partitions: int) -> list[int]:
        """Publishes the last batch, if it reached the store and not Kafka."""
        with self.store.begin(db=self.progress) as transaction:
            saved = transaction.get(b"batch")
        self.offsets, outbox = msgpack.unpackb(saved) if saved else ([0] * partitions, [])
        if self.offsets != [max(0, done.offset) for done in self.consumer.committed(self.positions())]:
            self.publish(outbox)
        return self.offsets

    def gather(self, messages: list[Message]) -> dict[str, list[Any]]:
        """For each claim: the partition and offset of its last message, and its new events."""
        arrivals: dict[str, list[Any]] = {}
        offsets = self.offsets
        for message in messages:
            partition, offset = message.partition(), message.offset()
            if message.error() or partition is None or offset is None:
                raise SystemExit(str(message.error()))
            claim_id, event = decode(message.value())
            offsets[partition] = offset + 1
            if arrival := arrivals.get(claim_id):
                arrival[1] = offset
                arrival[2].append(event)
            else:
                arrivals[claim_id] = [partition, offset, [event]]
        return arrivals

    def apply(self, transaction: Any, arrivals: dict[str, list[Any]]) -> list[tuple[bytes, bytes]]:
        changed, rows = [], []
        for claim_id, (partition, offset, events) in arrivals.items():
            key = claim_id.encode()
            saved = transaction.get(key)
            seq, previous, stored = msgpack.unpackb(saved, use_list=False) if saved else (0, 0.0, ())
            by_id = {event[3]: event for event in (*events, *stored)}
            if len(by_id) == len(stored):
                continue
            history = sorted(by_id.values())
            balance, row, attributes = describe(history, self.model.as_of)
            for name, codes in self.codes:
                value = attributes.get(name, "nan")
                row.append(codes.get(value, math.nan) if codes else float(value))
            rows.append(row)
            changed.append((claim_id, key, seq + 1, previous, history, balance, partition, offset))
        if not rows:
            return []
        scores = (column.tolist() for column in self.model.score(np.array(rows, np.float32)))
        outbox = []
        for claim, reserve, one, four in zip(changed, *scores, strict=True):
            claim_id, key, seq, previous, history, balance, partition, offset = claim
            day, closed, paid, recovered, case = balance
            transaction.put(key, self.pack((seq, reserve, history)))
            message = {
                "claim_id": claim_id,
                "seq": seq,
                "as_of": day_text(day),
                "cause": "event",
                "status": "closed" if closed else "open",
                "paid": f"{paid / SCALE:.2f}",
                "recovered": f"{recovered / SCALE:.2f}",
                "case_reserve": f"{case / SCALE:.2f}",
                "reserve": f"{reserve:.2f}",
                "previous_reserve": f"{previous:.2f}",
                "ultimate": f"{(paid - recovered) / SCALE + reserve:.2f}",
                "p_closed_1q": one,
                "p_closed_4q": four,
                "predicted_status": "closed" if one >= 0.5 else "open",
                "model": "xgb",
                "partition": partition,
                "offset": offset,
            }
            outbox.append((key, self.pack(message)))
        return outbox

    def publish(self, outbox: list[tuple[bytes, bytes]]) -> None:
        self.producer.begin_transaction()
        produce, topic = self.producer.produce, self.reserves
        for key, value in outbox:
            produce(topic, value, key)
        read = [position for position in self.positions() if position.offset > 0]
        self.producer.send_offsets_to_transaction(read, self.consumer.consumer_group_metadata())
        self.producer.commit_transaction()

    def run(self) -> None:
        while True:
            if messages := self.consumer.consume(BATCH_MESSAGES, BATCH_SECONDS):
                with self.store.begin(db=self.claims, write=True) as transaction:
                    outbox = self.apply(transaction, self.gather(messages))
                    transaction.put(b"batch", self.pack((self.offsets, outbox)), db=self.progress)
                self.publish(outbox)


def main() -> None:
    broker, prefix, partitions, store, model_path, trees = sys.argv[1:]
    model = Model.load(Path(model_path))
    model.take_trees(Path(trees))
    gc.disable()  # a batch makes no cycles, and collections would walk all of it again and again
    Daemon(broker, prefix, int(partitions), store, model).run()


if __name__ == "__main__":
    main()
