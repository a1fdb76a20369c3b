"""Measures rbnsd on a small portfolio and on a large one, and on one claim with very many events."""

import argparse
import csv
import json
import math
import mmap
import os
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path
from statistics import median
from typing import Any

import msgpack
from cluster import Broker, Record, new_broker
from contestants import Rbnsd
from figures import number, print_table
from processes import ROOT, Memory, cpu_seconds, output, rbnsd, say, timed
from workload import LAST_DAY, encode

ROUNDS = 3
LONGEST_CLAIM = 100_000
SINGLE_EVENTS = 10


def simulate(folder: Path, claims: int, wanted: int) -> tuple[Path, list[Record]]:
    """A file of ten years, and the events that follow, in which claims arrive at the same rate."""
    history, following = folder / f"history-{claims}.csv", folder / f"following-{claims}-{wanted}.csv"
    if not following.exists():
        say(f"simulating {claims:,} claims")
        events_a_day = 0.7 * claims / 365  # at the least
        until = date.fromisoformat(LAST_DAY) + timedelta(math.ceil(wanted / events_a_day) + 7)
        portfolio = ("--claims", claims * 13 // 10, "--years", 13, "--until", until.isoformat())
        output(rbnsd("simulate", *portfolio, "--date-order", "--out", history))
        with history.open("r+b") as file, mmap.mmap(file.fileno(), 0) as text:
            cut = text.rfind(b"\n", 0, text.find(b",2020-")) + 1
            rest = text.readline() + text[cut:]
        os.truncate(history, cut)
        following.write_bytes(rest)
    with following.open(newline="") as lines:
        records = [encode(row) for row in csv.DictReader(lines)][:wanted]
    if len(records) < wanted:
        raise SystemExit(f"only {len(records):,} events follow {claims:,} claims; lower --events")
    return history, records


def measure_size(broker: Broker, folder: Path, claims: int, events: int) -> dict[str, float]:
    history, following = simulate(folder, claims, (ROUNDS + 1) * events)
    daemon = Rbnsd(broker, folder)
    say(f"loading {claims:,} claims")
    load, _ = timed(daemon.call("load", history, "--format=json"))
    status = daemon.status()
    daemon.events = status["events"]
    with daemon:
        say("valuing them")
        daemon.service.memory = Memory()
        started, spent = time.monotonic(), cpu_seconds(daemon.service.pid)
        daemon.close_quarter(LAST_DAY)
        valuation = {
            "seconds": time.monotonic() - started,
            "cpu_seconds": cpu_seconds(daemon.service.pid) - spent,
            **vars(daemon.service.memory),
        }
        daemon.take(following[:events])  # to warm the broker up
        published = sum(daemon.topics.ends(daemon.topics.reserves))
        rounds = [daemon.take(following[n * events : (n + 1) * events]) for n in range(1, ROUNDS + 1)]
        published = sum(daemon.topics.ends(daemon.topics.reserves)) - published
        store_bytes = daemon.status()["store_bytes"]
    figures = {"claims": status["claims"], "events": status["events"], "store_mib": store_bytes / 2**20}
    for step, cost in (("load", load), ("valuation", valuation)):
        figures |= {f"{step}_{name}": value for name, value in cost.items()}
        figures[f"{step}_us_per_claim"] = 1e6 * cost["seconds"] / status["claims"]
    return figures | {
        "us_per_event": 1e6 * median(each["seconds"] for each in rounds) / events,
        "cpu_us_per_event": 1e6 * median(each["cpu_seconds"] for each in rounds) / events,
        "messages_per_event": published / (ROUNDS * events),
        "ingest_anonymous_mib": max(each["anonymous_mib"] for each in rounds),
    }


def payments(claim: str, first: int, count: int) -> list[Record]:
    """Thirty a day."""
    start = date(2010, 1, 1)
    events = (
        {"event_id": f"e{n}", "claim_id": claim, "date": (start + timedelta(n // 30)).isoformat()}
        | ({"type": "payment", "amount": "12.50"} if n else {"type": "report"})
        for n in range(first, first + count)
    )
    return [(claim.encode(), msgpack.packb(event)) for event in events]


def measure_long_claim(broker: Broker, folder: Path) -> dict[str, dict[str, float]]:
    """The same number of events on short claims and on one long one: as a backlog, then one at a time."""
    count = LONGEST_CLAIM - SINGLE_EVENTS
    cases = {
        "claims of 10 events": ("0", 10, [r for n in range(count // 10) for r in payments(str(n), 0, 10)]),
        f"one claim of {LONGEST_CLAIM:,}": ("long", count, payments("long", 0, count)),
    }
    result = {}
    with Rbnsd(broker, folder) as daemon:
        for name, (claim, held, records) in cases.items():
            backlog = daemon.take(records)
            singles = [daemon.take([record]) for record in payments(claim, held, SINGLE_EVENTS)]
            result[name] = {
                "backlog_us_per_event": 1e6 * backlog["seconds"] / len(records),
                "backlog_cpu_us_per_event": 1e6 * backlog["cpu_seconds"] / len(records),
                "single_event_cpu_ms": 1e3 * sum(each["cpu_seconds"] for each in singles) / len(singles),
            }
    return result


def run(options: argparse.Namespace, folder: Path) -> dict[str, Any]:
    sizes = {}
    with new_broker(folder) as broker:
        for claims in options.claims:
            sizes[f"{claims:,} claims"] = figures = measure_size(broker, folder, claims, options.events)
            say(", ".join(f"{name} {number(value)}" for name, value in figures.items()))
        long_claim = measure_long_claim(broker, folder)
    small, large = (sizes[f"{pick(options.claims):,} claims"] for pick in (min, max))
    growing = ("claims", "us_per_event", "cpu_us_per_event", "load_us_per_claim", "valuation_us_per_claim")
    return {"sizes": sizes, "long_claim": long_claim, "ratios": {n: large[n] / small[n] for n in growing}}


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench/growth", description=__doc__)
    add = parser.add_argument
    add("--claims", type=int, nargs="+", default=[100_000, 10_000_000], help="sizes (100000 10000000)")
    add("--events", type=int, default=50_000, help="live events in each timed round (50000)")
    add("--folder", type=Path, help="work here, and keep the prepared inputs for the next run")
    add("--json", action="store_true", help="print one object")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=ROOT / "build") as scratch:
        folder = options.folder or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        result = run(options, folder.resolve())
    if options.json:
        print(json.dumps(result, indent=2))
    else:
        print_table("growth", result["sizes"])
        print_table("long claim", result["long_claim"])
        print_table("ratio", {"largest over smallest": result["ratios"]})


if __name__ == "__main__":
    main()
