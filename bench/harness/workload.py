"""Simulated events as Kafka messages, with the totals that every contestant must reach."""

import csv
import pickle
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgpack
from cluster import Record
from processes import output, rbnsd, say

LAST_DAY = "2019-12-31"
FIELDS = {"event_id", "claim_id", "type", "date", "amount", "category", "loss_date"}
MONEY = ("paid", "recovered", "case_reserve")


def cents(amount: str | float) -> int:
    return round(float(amount) * 100)


def encode(row: dict[str, str]) -> Record:
    """As `rbnsd produce` does."""
    event: dict[str, Any] = {name: value for name, value in row.items() if value and name in FIELDS}
    if attributes := {name: value for name, value in row.items() if value and name not in FIELDS}:
        event["attributes"] = attributes
    return row["claim_id"].encode(), msgpack.packb(event)


def add_up(rows: Iterable[dict[str, str]]) -> dict[str, int]:
    cases: dict[str, int] = {}
    open_claims = set()
    paid = recovered = 0
    for row in rows:
        claim, kind = row["claim_id"], row["type"]
        if kind == "payment":
            paid += cents(row["amount"])
            cases[claim] = max(0, cases[claim] - cents(row["amount"]))
        elif kind == "recovery":
            recovered += cents(row["amount"])
        elif kind == "estimate":
            cases[claim] = cents(row["amount"])
        elif kind in ("report", "reopen"):
            cases.setdefault(claim, 0)
            open_claims.add(claim)
        elif kind == "close":
            cases[claim] = 0
            open_claims.discard(claim)
    money = {"paid": paid, "recovered": recovered, "case_reserve": sum(cases.values())}
    return {"claims": len(cases), "open_claims": len(open_claims), **money}


@dataclass
class Workload:
    path: Path
    records: list[Record]
    days: list[str]
    totals: dict[str, int]  # money in cents

    def split(self, day: str) -> tuple[list[Record], list[Record]]:
        """The events up to a day, and those after it."""
        place = bisect_right(self.days, day)
        return self.records[:place], self.records[place:]

    def check(self, contestant: str, totals: dict[str, int]) -> None:
        if totals != self.totals:
            raise SystemExit(f"{contestant} has the totals {totals}, and not {self.totals}")


def prepare(folder: Path, claims: int) -> Workload:
    path, saved = folder / f"events-{claims}.csv", folder / f"events-{claims}.pickle"
    if not saved.exists():
        say(f"simulating {claims:,} claims")
        output(rbnsd("simulate", "--claims", claims, "--until", LAST_DAY, "--date-order", "--out", path))
        records, days, shared = [], [], dict[str, str]()

        def rows() -> Iterable[dict[str, str]]:
            with path.open(newline="") as file:
                for row in csv.DictReader(file):
                    records.append(encode(row))
                    days.append(shared.setdefault(row["date"], row["date"]))
                    yield row

        totals = add_up(rows())
        saved.write_bytes(pickle.dumps((records, days, totals)))
    return Workload(path, *pickle.loads(saved.read_bytes()))
