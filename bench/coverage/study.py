#!/usr/bin/env python3
"""Compare valuations with what was later paid: the 5% to 95% interval, IBNR and the cash flows.

By default the portfolios are simulated, in every scenario and three sizes. With --portfolios they are the
files that a folder's expected.json lists. Other options are passed to `rbnsd reserve`.
"""

import argparse
import csv
import gzip
import json
import math
import resource
import subprocess
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from statistics import mean, median
from typing import Any

SCENARIOS = ["steady", "claim-mix", "catastrophe", "faster-settlement", "inflation-shock"]
SIZES = [2000, 5000, 12000]
SIGNS = {"payment": 1, "recovery": -1}
LEAST_OPEN_CLAIMS = 20  # of a segment whose interval is judged


@dataclass
class Portfolio:
    groups: list[str]  # the rows of the table that it counts in
    events: Path
    as_of: str
    by: str
    settings: dict[str, str]
    has_ibnr: bool = True  # whether its later reports are complete


@dataclass
class Truth:
    reserve: float = 0
    ibnr: float = 0
    next_quarter: float = 0
    next_year: float = 0
    segments: dict[str, float] = field(default_factory=lambda: defaultdict(float))


@dataclass
class Result:
    portfolio: Portfolio
    truth: Truth
    valuation: dict[str, Any]
    time_ratio: float  # CPU time with simulations over that without; NaN if it was not measured


def simulated(binary: str, seeds: range, sizes: list[int], folder: Path) -> Iterator[Portfolio]:
    events, index = folder / "simulated.csv", folder / "index.csv"
    for seed in seeds:
        # Scenarios with one seed share their past, so each portfolio has its own.
        scenario, claims = SCENARIOS[seed % len(SCENARIOS)], sizes[seed % len(sizes)]
        options = ["--claims", str(claims), "--scenario", scenario, "--seed", str(seed)]
        subprocess.run([binary, "simulate", *options, "--out", events, "--index", index], check=True)
        settings = {"inflation.index": str(index), "inflation.future": "0"}
        groups = [scenario, f"{claims:,} claims"]
        yield Portfolio(groups, events, "2019-12-31", "line", settings if "inflation" in scenario else {})


def listed(folder: Path) -> Iterator[Portfolio]:
    for entry in json.loads((folder / "expected.json").read_text()):
        settings = {name: value.format(dir=folder) for name, value in entry["settings"].items()}
        events = folder / f"{entry['name']}.csv.gz"
        yield Portfolio(
            [entry["name"]], events, entry["as_of"], "report_year", settings, "true_ibnr" in entry
        )


def find_truth(portfolio: Portfolio) -> Truth:
    """Each claim's report must come before its payments, and the valuation date must end a month."""
    truth, as_of = Truth(), portfolio.as_of
    segments: dict[str, str] = {}
    unreported = set()
    opener = gzip.open if portfolio.events.suffix == ".gz" else open
    with opener(portfolio.events, "rt", newline="") as file:
        rows = csv.reader(file)
        header = next(rows)
        columns = [header.index(name) for name in ("claim_id", "type", "date", "amount")]
        for row in rows:
            claim, kind, day, amount = (row[column] for column in columns)
            if kind == "report":
                report = dict(zip(header, row, strict=True)) | {"report_year": day[:4]}
                if day <= as_of:
                    segments[claim] = report[portfolio.by]
                elif report["loss_date"] <= as_of:
                    unreported.add(claim)
            elif kind in SIGNS and day > as_of:
                net = SIGNS[kind] * float(amount)
                truth.ibnr += net * (claim in unreported)
                if claim in segments:
                    months = 12 * (int(day[:4]) - int(as_of[:4])) + int(day[5:7]) - int(as_of[5:7])
                    truth.reserve += net
                    truth.segments[segments[claim]] += net
                    truth.next_quarter += net * (months <= 3)
                    truth.next_year += net * (months <= 12)
    return truth


def value(binary: str, portfolio: Portfolio, options: list[str]) -> tuple[dict[str, Any], float]:
    """Returns the valuation and the CPU seconds that it took."""
    command = [binary, "reserve", str(portfolio.events), "--as-of", portfolio.as_of, "--by", portfolio.by]
    for name, setting in portfolio.settings.items():
        command += ["--set", f"{name}={setting}"]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    run = subprocess.run(
        [*command, "--format", "json", *options], capture_output=True, text=True, check=False
    )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    if run.returncode:
        raise SystemExit(f"{portfolio.groups[0]}: {run.stderr}")
    return json.loads(run.stdout), after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def study(binary: str, portfolio: Portfolio, options: list[str], timed: bool) -> Result:
    valuation, seconds = value(binary, portfolio, ["--simulations", "1000", *options])
    point_seconds = value(binary, portfolio, options)[1] if timed else math.nan
    return Result(portfolio, find_truth(portfolio), valuation, seconds / point_seconds)


def interval(valuation: dict[str, Any]) -> tuple[float, float]:
    quantiles = valuation["distribution"]["quantiles"]
    return quantiles["0.05"], quantiles["0.95"]


def side(valuation: dict[str, Any], truth: float) -> str:
    low, high = interval(valuation)
    return "below" if truth < low else "above" if truth > high else "inside"


def summary(results: list[Result]) -> dict[str, str]:
    sides = Counter(side(result.valuation, result.truth.reserve) for result in results)
    segments_inside = [
        side(segment, result.truth.segments[segment["segment"]]) == "inside"
        for result in results
        for segment in result.valuation["segments"]
        if segment["open_claims"] >= LEAST_OPEN_CLAIMS
    ]
    widths, reserves, quarters, years, ibnrs, ibnr_errors = [], [], [], [], [], []
    for result in results:
        valuation, truth = result.valuation, result.truth
        low, high = interval(valuation)
        flows = [flow["amount"] for flow in valuation["cash_flows"]]
        widths.append((high - low) / truth.reserve)
        # Actual over expected averages 1 for an unbiased figure, which its inverse would not.
        reserves.append(truth.reserve / valuation["reserve"])
        quarters.append(truth.next_quarter / flows[0])
        years.append(truth.next_year / sum(flows[:4]))
        if result.portfolio.has_ibnr:
            ibnrs.append(truth.ibnr / valuation["ibnr"])
            ibnr_errors.append(abs(valuation["ibnr"] / truth.ibnr - 1))
    time_ratio = max(result.time_ratio for result in results)
    return {
        "Inside": f"{sides['inside']} of {len(results)}",
        "Below, above": f"{sides['below']}, {sides['above']}",
        "Width": f"{mean(widths):.1%}",
        "Segments inside": f"{mean(segments_inside):.0%}" if segments_inside else "",
        "A/E reserve": f"{mean(reserves):.2f}",
        "A/E quarter": f"{mean(quarters):.2f}",
        "A/E year": f"{mean(years):.2f}",
        "A/E IBNR": f"{mean(ibnrs):.2f}" if ibnrs else "",
        "IBNR error": f"{median(ibnr_errors):.1%}" if ibnrs else "",
    } | ({} if math.isnan(time_ratio) else {"Time": f"{time_ratio:.1f}"})


def print_table(results: list[Result]) -> None:
    kinds = range(len(results[0].portfolio.groups))
    groups = dict.fromkeys(result.portfolio.groups[kind] for kind in kinds for result in results)
    rows = {group: summary([one for one in results if group in one.portfolio.groups]) for group in groups}
    rows["all"] = summary(results)
    print("| Portfolios |", " | ".join(rows["all"]), "|")
    print("|---|" + "--:|" * len(rows["all"]))
    for group, row in rows.items():
        print(f"| {group} |", " | ".join(row.values()), "|")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("binary")
    parser.add_argument("--count", type=int, default=105, help="how many portfolios to simulate")
    parser.add_argument("--sizes", type=int, nargs="+", default=SIZES, metavar="CLAIMS")
    parser.add_argument("--first-seed", type=int, default=3000)
    parser.add_argument("--portfolios", type=Path, metavar="FOLDER")
    parser.add_argument("--time", action="store_true", help="also run without simulations, and compare")
    parser.add_argument("--keep", type=Path, metavar="FILE", help="write each valuation and its truth here")
    arguments, options = parser.parse_known_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.count)
    with tempfile.TemporaryDirectory() as scratch:
        portfolios = (
            listed(arguments.portfolios.resolve())
            if arguments.portfolios
            else simulated(arguments.binary, seeds, arguments.sizes, Path(scratch))
        )
        results = [study(arguments.binary, portfolio, options, arguments.time) for portfolio in portfolios]
    if arguments.keep:
        kept = [{"groups": one.portfolio.groups, "truth": vars(one.truth)} | one.valuation for one in results]
        arguments.keep.write_text(json.dumps(kept))
    print_table(results)


if __name__ == "__main__":
    main()
