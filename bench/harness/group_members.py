"""A single instance of rbnsd or a group of them, and what each process spends."""

import json
import shutil
import time
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Self

from cluster import PARTITIONS, Broker, Record, Topics
from processes import PATIENCE_SECONDS, TICK_SECONDS, Service, cpu_seconds, output, rbnsd

STATUS_SECONDS = 0.5  # each look is a process, which competes for the cores


class Member:
    def __init__(self, name: str, folder: Path, settings: dict[str, Any]) -> None:
        self.name, self.store = name, folder / name
        self.settings = settings | {"store.path": self.store}
        self.service = Service(rbnsd("run", settings=self.settings), folder / f"{name}.log")

    def status(self) -> Any:
        return json.loads(output(rbnsd("status", "--format=json", settings=self.settings)))

    def has_logged(self, text: str) -> int:
        return self.service.log.read_text().count(text)

    def store_mib(self) -> float:
        return sum(path.stat().st_blocks for path in self.store.rglob("data.mdb")) * 512 / 2**20


class Deployment:
    """Starts on entering a `with`, and leaves no files. A size of 0 is a single instance, with no group."""

    def __init__(self, broker: Broker, folder: Path, size: int, standby: bool = False) -> None:
        self.topics = Topics(broker)
        self.folder, self.size, self.standby = folder / self.topics.prefix, size, standby
        self.members: list[Member] = []
        self.events = 0

    def __enter__(self) -> Self:
        self.folder.mkdir()
        settings = {
            "kafka.bootstrap.servers": self.topics.broker.address,
            "topics.prefix": self.topics.prefix,
            "valuation.close": "manual",
            "http.listen": "127.0.0.1:0",
        }
        group = {"cluster.group": self.topics.prefix, "cluster.standby": str(self.standby).lower()}
        for name in (f"member-{number + 1}" for number in range(self.size)):
            self.members.append(Member(name, self.folder, settings | group | {"cluster.name": name}))
        self.members = self.members or [Member("single", self.folder, settings)]
        return self

    def __exit__(self, *_: object) -> None:
        for member in self.members:
            member.service.stop()
        shutil.rmtree(self.folder)

    def wait_until(self, condition: Callable[[], object], every_seconds: float = STATUS_SECONDS) -> None:
        deadline, due = time.monotonic() + PATIENCE_SECONDS, 0.0
        while True:
            for service in (member.service for member in self.members):
                if service.process.poll() is not None or time.monotonic() > deadline:
                    raise SystemExit(f"gave up on {service.log}:\n{service.log.read_text()[-3000:]}")
                service.memory.sample(service.pid)
            if time.monotonic() >= due:
                if condition():
                    return
                due = time.monotonic() + every_seconds
            time.sleep(TICK_SECONDS)

    def partitions(self) -> list[dict[str, Any]]:
        roster = self.members[0].status().get("cluster")
        return list(roster["partitions"]) if roster else []

    def shares(self) -> Counter[str]:
        if not self.size:
            return Counter(single=PARTITIONS)
        return Counter(row["owner"] for row in self.partitions() if row["state"] == "serving")

    def leader(self) -> Member:
        name = self.partitions()[0]["owner"] if self.size else "single"
        return next(member for member in self.members if member.name == name)

    def get_ready(self) -> None:
        """A first start loads what it finds in silence, so nothing is sent until it has looked."""
        sign = "joined the group" if self.size else "0 records behind"
        self.wait_until(lambda: all(member.has_logged(sign) for member in self.members))
        even = [PARTITIONS // len(self.members)] * len(self.members)
        self.wait_until(lambda: list(self.shares().values()) == even)

    def is_idle(self, valued: str | None = None) -> bool:
        for member in self.members:
            status = member.status()
            if status["rejects"] or status["duplicates"]:
                raise SystemExit(f"rbnsd did not take every event:\n{member.service.log.read_text()}")
            busy = status["outbox_bytes"] or status["in_progress"] or status["events"] < self.events
            if busy or valued not in (None, status["last_valuation"]):
                return False
        return not self.standby or all(
            sum(copy["next_offset"] >= row["next_offset"] for copy in row["standbys"]) == self.size - 1
            for row in self.partitions()
        )

    def cost_of(self, work: Callable[[], object]) -> list[float]:
        """Each member's CPU seconds."""
        before = [cpu_seconds(member.service.pid) for member in self.members]
        work()
        return [
            cpu_seconds(each.service.pid) - spent for each, spent in zip(self.members, before, strict=True)
        ]

    def take(self, records: Sequence[Record]) -> list[float]:
        """Shows it a backlog all at once."""

        def work() -> None:
            self.topics.release()
            self.wait_until(self.is_idle)

        self.topics.stage(records)
        self.events += len(records)
        return self.cost_of(work)

    def close_quarter(self, as_of: str) -> list[float]:
        def work() -> None:
            output(rbnsd("close", "--as-of", as_of, settings=self.members[0].settings))
            self.wait_until(lambda: self.is_idle(valued=as_of))

        return self.cost_of(work)
