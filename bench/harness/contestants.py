"""The programs that read events from Kafka, and how a backlog is timed for each."""

import json
import os
import shlex
import shutil
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

from cluster import PARTITIONS, Broker, Record, Topics
from confluent_kafka import KafkaException
from processes import ROOT, Command, Memory, Service, cpu_seconds, output, rbnsd, say

PEERS = ROOT / "bench/peers"
# The threads of BLAS would spin on the cores that XGBoost's need.
PYTHON = ("env", "OPENBLAS_NUM_THREADS=1", sys.executable)
STREAMS_JAVA = "-Xmx384m -XX:+UseParallelGC"
STILL_SECONDS = 0.3
LIVE_OUTBOX_BYTES = 100_000  # while events arrive, the outbox is seldom empty


class Contestant:
    """Starts on entering a `with`, on topics and a store of its own, and leaves no files."""

    def __init__(self, broker: Broker, folder: Path) -> None:
        self.topics = Topics(broker)
        self.folder = folder / self.topics.prefix
        self.store = self.folder / "store"
        self.store.mkdir(parents=True)
        self.events = 0

    def command(self) -> Command:
        raise NotImplementedError

    def __enter__(self) -> Self:
        self.service = Service(self.command(), self.folder / "log")
        return self

    def __exit__(self, *_: object) -> None:
        self.service.stop()
        shutil.rmtree(self.folder)

    def has_finished(self) -> bool:
        return self.topics.group_has_finished()

    def spent(self) -> tuple[float, float]:
        return cpu_seconds(self.service.pid), cpu_seconds(self.topics.broker.pid)

    def finish(self) -> tuple[float, tuple[float, float]]:
        """Waits for the end. Returns when its last output was committed, and what was spent by then."""
        ends: list[int] = []
        moment, spent, asked = 0.0, self.spent(), 0.0

        def watch() -> bool:
            nonlocal ends, moment, spent, asked
            finished = False
            try:
                if time.monotonic() - max(moment, asked) > STILL_SECONDS and ends:
                    finished, asked = self.has_finished(), time.monotonic()
                latest = self.topics.ends(self.topics.reserves)
            except KafkaException as error:  # a new broker elects its coordinators on first use
                say(f"asking the broker again: {error}")
                return False
            if latest == ends:
                return finished
            ends, moment, spent = latest, time.monotonic(), self.spent()
            return False

        self.service.wait_until(watch, every_seconds=0.02)
        return moment, spent

    def take(self, records: Sequence[Record]) -> dict[str, float]:
        """Shows it a backlog all at once, and returns what that cost."""
        self.topics.stage(records)
        self.events += len(records)
        self.service.memory = Memory()
        before = self.spent()
        started = self.topics.release()
        ended, after = self.finish()
        return {
            "seconds": ended - started,
            "events_per_second": len(records) / (ended - started),
            "cpu_seconds": after[0] - before[0],
            "broker_cpu_seconds": after[1] - before[1],
            **vars(self.service.memory),
        }


class Rbnsd(Contestant):
    def __init__(self, broker: Broker, folder: Path, overrides: Sequence[str] = ()) -> None:
        super().__init__(broker, folder)
        self.settings = {
            "kafka.bootstrap.servers": broker.address,
            "topics.prefix": self.topics.prefix,
            "store.path": self.store,
            "valuation.close": "manual",
            "http.listen": "127.0.0.1:0",
        } | dict(setting.split("=", 1) for setting in overrides)

    def call(self, *arguments: str | Path) -> Command:
        return rbnsd(*arguments, settings=self.settings)

    def command(self) -> Command:
        return self.call("run")

    def __enter__(self) -> Self:
        # What a first start finds in the topic is loaded silently, so nothing is sent until it has looked.
        super().__enter__().service.wait_until(lambda: "0 records behind" in self.service.log.read_text())
        return self

    def status(self) -> Any:
        return json.loads(output(self.call("status", "--format=json")))

    def has_finished(self) -> bool:
        status = self.status()
        if status["rejects"] or status["duplicates"]:
            raise SystemExit(f"rbnsd did not take every event:\n{self.service.log.read_text()}")
        idle = not status["outbox_bytes"] and not status["in_progress"]
        return bool(idle and status["events"] == self.events)

    def close_quarter(self, as_of: str) -> None:
        """Returns once the valuation is published."""
        output(self.call("close", "--as-of", as_of))
        asked = time.monotonic()

        def valued() -> bool:
            nonlocal asked
            if time.monotonic() - asked < 0.5:
                return False
            asked = time.monotonic()
            status = self.status()
            done = status["last_valuation"] == as_of and not status["in_progress"]
            return bool(done and status["outbox_bytes"] < LIVE_OUTBOX_BYTES)

        self.service.wait_until(valued)
        if not (model := self.status()["model"]).startswith("xgb-"):
            raise SystemExit(f"rbnsd scores with {model}, and not with trained trees")


class KafkaStreams(Contestant):
    def command(self) -> Command:
        return [
            "java",
            *shlex.split(os.environ.get("RBNSD_STREAMS_JAVA", STREAMS_JAVA)),
            "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
            "-classpath",
            os.environ["RBNSD_STREAMS_CLASSPATH"],
            "Totals",
            self.topics.broker.address,
            self.topics.prefix,
            self.store,
            *shlex.split(os.environ.get("RBNSD_STREAMS_SETTINGS", "")),
        ]


class PythonDaemon(Contestant):
    def __init__(self, broker: Broker, folder: Path, model: Path, trees: Path) -> None:
        super().__init__(broker, folder)
        self.model, self.trees = model, trees

    def command(self) -> Command:
        kafka = (self.topics.broker.address, self.topics.prefix, PARTITIONS)
        return [*PYTHON, PEERS / "python_daemon.py", *kafka, self.store, self.model, self.trees]


def consumer(broker: Broker, topic: str, *counts: int) -> Command:
    return [Path(os.environ["RBNSD_PEERS"]) / "consumer", broker.address, topic, PARTITIONS, *counts]


class BareConsumer(Contestant):
    def __init__(self, broker: Broker, folder: Path, counts: Sequence[int]) -> None:
        super().__init__(broker, folder)
        self.counts = counts

    def command(self) -> Command:
        return consumer(self.topics.broker, self.topics.events, *self.counts)

    def last_report(self) -> list[str]:
        """Messages, bytes and the time."""
        return self.service.log.read_text().split()[-3:]

    def finish(self) -> tuple[float, tuple[float, float]]:
        self.service.wait_until(lambda: self.last_report()[:1] == [str(self.events)])
        return float(self.last_report()[2]), self.spent()
