"""Runs rbnsd and its peers in turn on the same simulated events, and checks the totals of each."""

import argparse
import json
import shutil
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import msgpack
from cluster import Broker, new_broker
from contestants import PEERS, PYTHON, BareConsumer, Contestant, KafkaStreams, PythonDaemon, Rbnsd
from figures import number, print_table, summarise
from latency import measure_latency
from processes import ROOT, output, rbnsd, say, timed
from workload import LAST_DAY, MONEY, Workload, cents, prepare

CLAIMS = 250_000
WARM_UP_UNTIL = "2013-12-31"
STEADY_SECONDS = 15
RESERVE_TOLERANCE = 0.05  # at full scale; the peer's fits draw other random samples
PARTS = {
    "ingest": ("rbnsd", "kafka_streams", "python", "bare"),
    "valuation": ("rbnsd", "python"),
    "latency": ("rbnsd",),
}
# A figure's median for one contestant, over that for another.
RATIOS = {
    "ingest_vs_kafka_streams": ("ingest", "events_per_second", "rbnsd", "kafka_streams"),
    "memory_vs_kafka_streams": ("ingest", "anonymous_mib", "kafka_streams", "rbnsd"),
    "ingest_vs_python": ("ingest", "events_per_second", "rbnsd", "python"),
    "valuation_vs_python": ("valuation", "seconds", "python", "rbnsd"),
    "share_of_bare_consumer": ("ingest", "events_per_second", "rbnsd", "bare"),
}


class Contest:
    def __init__(self, options: argparse.Namespace, folder: Path, workload: Workload) -> None:
        self.options, self.folder, self.workload = options, folder, workload
        self.warm_up, self.backlog = workload.split(WARM_UP_UNTIL)
        self.model = folder / f"model-{workload.path.stem}.pickle"
        self.trees = folder / f"trees-{workload.path.stem}"

    def train(self, daemon: Rbnsd) -> None:
        daemon.close_quarter(WARM_UP_UNTIL)
        daemon.finish()
        shutil.rmtree(self.trees, ignore_errors=True)
        output(daemon.call("models", daemon.status()["model"], "--export", self.trees))

    def python_daemon(self, broker: Broker) -> PythonDaemon:
        if not self.trees.exists():
            with Rbnsd(broker, self.folder) as daemon:
                daemon.take(self.warm_up)
                self.train(daemon)
        if not self.model.exists():  # for the terms that go with the trees
            output([*PYTHON, PEERS / "python_valuation.py", self.workload.path, WARM_UP_UNTIL, self.model])
        return PythonDaemon(broker, self.folder, self.model, self.trees)

    def enter(self, name: str, broker: Broker) -> Contestant:
        if name == "rbnsd":
            return Rbnsd(broker, self.folder, self.options.set)
        if name == "bare":
            return BareConsumer(broker, self.folder, [len(self.warm_up), len(self.workload.records)])
        return self.python_daemon(broker) if name == "python" else KafkaStreams(broker, self.folder)

    @contextmanager
    def profiled(self, contestant: Contestant) -> Iterator[None]:
        if not self.options.perf:
            yield
            return
        record = [
            "perf",
            "record",
            "--quiet",
            "-g",
            "-o",
            self.options.perf,
            "-p",
            str(contestant.service.pid),
        ]
        with subprocess.Popen(record) as perf:
            try:
                yield
            finally:
                perf.terminate()

    def ingest(self, name: str, broker: Broker) -> dict[str, float]:
        with self.enter(name, broker) as contestant:
            contestant.take(self.warm_up)
            if isinstance(contestant, Rbnsd):
                self.train(contestant)
            ends = contestant.topics.ends(contestant.topics.reserves)
            with self.profiled(contestant):
                cost = contestant.take(self.backlog)
            if not isinstance(contestant, BareConsumer):
                return cost | self.check_output(name, contestant, ends)
            if int(contestant.last_report()[1]) != sum(len(value) for _, value in self.workload.records):
                raise SystemExit("the bare consumer did not read every byte")
            return cost

    def check_output(self, name: str, contestant: Contestant, earlier: list[int]) -> dict[str, float]:
        """The last message of each claim must add up to the workload's totals."""
        latest, count = {}, 0
        for message in contestant.topics.published():
            latest[message.key()] = message.value()
            count += (message.offset() or 0) >= earlier[message.partition() or 0]
        claims = [msgpack.unpackb(value) for value in latest.values()]
        totals = {"claims": len(claims), "open_claims": sum(claim["status"] == "open" for claim in claims)}
        self.workload.check(name, totals | {key: sum(cents(claim[key]) for claim in claims) for key in MONEY})
        if "reserve" not in claims[0]:
            return {"output_messages": count}
        # A claim with no news since the warm-up has a newer score from whoever valued the quarter.
        reserve = sum(float(claim["reserve"]) for claim in claims if claim["as_of"] > WARM_UP_UNTIL)
        return {"output_messages": count, "reserve": reserve}

    def value(self, name: str) -> dict[str, float]:
        path = self.workload.path
        if name == "rbnsd":
            overrides = dict(setting.split("=", 1) for setting in self.options.set)
            cost, result = timed(
                rbnsd("reserve", path, "--as-of", LAST_DAY, "--format=json", settings=overrides)
            )
        else:
            cost, result = timed([*PYTHON, PEERS / "python_valuation.py", path, LAST_DAY])
            cost |= {key: result[key] for key in ("seconds", "cpu_seconds")}
        counts = {key: result[key] for key in ("claims", "open_claims")}
        self.workload.check(name, counts | {key: cents(result[key]) for key in MONEY})
        return cost | {"reserve": result["reserve"]}


def wants(options: argparse.Namespace, part: str, name: str) -> bool:
    return not options.only or part in options.only or f"{part}:{name}" in options.only


def run(options: argparse.Namespace, folder: Path) -> dict[str, Any]:
    workload = prepare(folder, round(CLAIMS * options.scale))
    contest = Contest(options, folder, workload)
    runs: dict[str, dict[str, list[dict[str, float]]]] = {part: defaultdict(list) for part in PARTS}

    def note(part: str, name: str, figures: dict[str, float]) -> None:
        runs[part][name].append(figures)
        say(f"{part}:{name} " + ", ".join(f"{key} {number(value)}" for key, value in figures.items()))

    entrants = {part: [name for name in names if wants(options, part, name)] for part, names in PARTS.items()}
    for name in entrants["valuation"] * options.repeats:
        note("valuation", name, contest.value(name))
    if entrants["ingest"] or entrants["latency"]:
        with new_broker(folder) as broker:
            for name in entrants["ingest"] * options.repeats:
                note("ingest", name, contest.ingest(name, broker))
            for _ in entrants["latency"] * options.repeats:
                with Rbnsd(broker, folder, options.set) as daemon:
                    for phase, figures in measure_latency(
                        daemon, workload, STEADY_SECONDS * min(1, options.scale)
                    ).items():
                        note("latency", phase, figures)
    result: dict[str, Any] = {
        "claims": workload.totals["claims"],
        "events": len(workload.records),
        "timed_events": len(contest.backlog),
        "repeats": options.repeats,
    }
    result |= {part: {name: summarise(each) for name, each in runs[part].items()} for part in PARTS}
    result["ratios"] = {
        key: result[part][upper][figure]["median"] / result[part][lower][figure]["median"]
        for key, (part, figure, upper, lower) in RATIOS.items()
        if upper in result[part] and lower in result[part]
    }
    return result


def check_reserves(result: dict[str, Any], scale: float) -> None:
    for part in ("ingest", "valuation"):
        if {"rbnsd", "python"} <= result[part].keys():
            ours, theirs = (result[part][name]["reserve"]["median"] for name in ("rbnsd", "python"))
            if abs(theirs / ours - 1) > RESERVE_TOLERANCE / min(1, scale) ** 0.5:
                raise SystemExit(f"{part}: Python's reserve of {theirs:,.0f} is far from rbnsd's {ours:,.0f}")


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    add = parser.add_argument
    choices = [*PARTS, *(f"{part}:{name}" for part, names in PARTS.items() for name in names)]
    add("--json", action="store_true", help="print one object, with the ratios under `ratios`")
    add("--only", action="append", choices=choices, metavar="PART", help=f"any of {', '.join(choices)}")
    add("--repeats", type=int, default=3, help="runs of each contestant (3)")
    add("--scale", type=float, default=1, help=f"the portfolio, as a multiple of {CLAIMS:,} claims (1)")
    add("--folder", type=Path, help="work here, and keep the prepared inputs for the next run")
    add("--set", action="append", default=[], metavar="NAME=VALUE", help="a setting for rbnsd")
    add("--perf", metavar="FILE", help="profile the last timed ingestion with `perf record`")
    options = parser.parse_args()
    if options.repeats < 1 or not options.scale >= 0.02:
        parser.error("--repeats must be at least 1, and --scale at least 0.02")
    return options


def main() -> None:
    options = parse_options()
    with ExitStack() as stack:
        # Not under /tmp, which may be memory, where a durable commit costs nothing.
        folder = options.folder or Path(stack.enter_context(tempfile.TemporaryDirectory(dir=ROOT / "build")))
        folder.mkdir(parents=True, exist_ok=True)
        result = run(options, folder.resolve())
    if options.json:
        print(json.dumps(result, indent=2))
    else:
        print(f"{result['claims']:,} simulated claims, {result['events']:,} events; median (least to most)\n")
        for part in filter(result.get, PARTS):
            print_table(part, result[part])
        if result["ratios"]:
            print_table("ratio", {"of medians": result["ratios"]})
    check_reserves(result, options.scale)


if __name__ == "__main__":
    main()
