"""From a file of events to claim-quarter rows, as src/method/rows.c makes them, in polars and NumPy."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
from scoring import (
    CLOSE,
    DAYS_PER_QUARTER,
    ESTIMATE,
    EVENT_ORDER,
    PAYMENT,
    RECOVERY,
    REOPEN,
    REPORT,
    Array,
)

FIELDS = {"event_id", "claim_id", "type", "date", "amount", "category", "loss_date"}
SAMPLE_CLAIMS = 200_000


def ratio(part: Array, whole: Array) -> Array:
    return np.asarray(np.divide(part, whole, out=np.zeros(len(part)), where=whole > 0))


def latest(happened: Array) -> Array:
    """For each event, the place of the latest one up to it at which something happened, in any claim."""
    return np.maximum.accumulate(np.where(happened, np.arange(len(happened), dtype=np.int32), 0))


def thin(chances: Array, claims: Array, random: np.random.Generator) -> Array:
    """Takes every so many of each claim's rows, from a random start."""
    first = np.r_[True, claims[1:] != claims[:-1]]
    total = np.cumsum(chances)
    credit = total + (random.random(first.sum()) - (total - chances)[first])[np.cumsum(first) - 1]
    return np.asarray((np.floor(credit) > np.floor(credit - chances)) | (chances >= 1))


class Book:
    """All events by claim and in order, each with the running totals of its claim. Money is in cents."""

    def __init__(self, path: Path, as_of: date) -> None:
        kinds = {"type": pl.Enum(EVENT_ORDER), "date": pl.Date, "loss_date": pl.Date, "amount": pl.Float64}
        events = (
            pl.scan_csv(path, schema_overrides=kinds)
            .drop("event_id", "category")
            .filter(pl.col("date") <= as_of)
            .with_columns(claim=pl.col("claim_id").cast(pl.Categorical).to_physical())
            .drop("claim_id")
            .collect()
        )
        claim, day, kind = (events[name].to_physical().to_numpy() for name in ("claim", "date", "type"))
        order = np.argsort(claim.astype(np.int64) << 24 | day << 3 | kind, kind="stable")
        claim, self.day, kind = claim[order], day[order], kind[order]
        first = np.r_[True, claim[1:] != claim[:-1]]
        self.as_of = (as_of - date(1970, 1, 1)).days
        self.claim = np.cumsum(first) - 1
        self.starts = np.flatnonzero(first)
        self.ends = np.r_[self.starts[1:], len(claim)] - 1
        self.keys = self.claim << 20 | self.day
        self.loss_day = events["loss_date"].to_physical().gather(order[self.starts]).to_numpy()
        self.add_up(kind, np.rint(events["amount"].fill_null(0).to_numpy()[order] * 100).astype(np.int64))

        self.levels: dict[str, list[str] | None] = {}
        self.attributes = []
        for name in sorted(set(events.columns) - FIELDS - {"claim"}):
            column = events[name]
            levels = None if column.dtype.is_numeric() else column.drop_nulls().unique().sort().to_list()
            codes = column.cast(pl.Enum(levels)).to_physical() if levels else column
            values = codes.cast(pl.Float32).to_numpy()[order]
            self.levels[name] = levels
            self.attributes.append(values[latest(first | ~np.isnan(values))])

    def running(self, values: Array) -> Array:
        total = np.cumsum(values)
        return np.asarray(total - (total[self.starts] - values[self.starts])[self.claim])

    def firsts_of_days(self, happened: Array) -> Array:
        return np.asarray(happened & ~np.r_[False, happened[:-1] & (self.keys[1:] == self.keys[:-1])])

    def add_up(self, kind: Array, cents: Array) -> None:
        reported, paying, estimating = kind == REPORT, kind == PAYMENT, kind == ESTIMATE
        self.paid = self.running(cents * paying)
        self.recovered = self.running(cents * (kind == RECOVERY))
        self.status_at = latest(reported | (kind == REOPEN) | (kind == CLOSE))
        self.closed = kind[self.status_at] == CLOSE
        self.reopenings = self.running(kind == REOPEN)
        reset = latest(reported | estimating | (kind == CLOSE))
        self.case = np.maximum(0, cents[reset] - (self.paid - self.paid[reset]))
        new_payment = self.firsts_of_days(paying)
        self.payments, self.payment_at = self.running(new_payment), latest(reported | new_payment)
        self.paid_before = self.paid - cents * paying
        self.estimates = self.running(self.firsts_of_days(estimating))
        self.estimate_at = latest(reported | estimating)
        self.first_estimate_at = latest(reported | (estimating & (self.estimates == 1)))

    def find(self, claims: Array, days: Array) -> Array:
        """The place of each claim's last event by that day; before its start if it has none."""
        return np.asarray(np.searchsorted(self.keys, claims << 20 | days, "right") - 1)

    def features(self, at: Array, days: Array) -> Array:
        claims = self.claim[at]
        starts = self.starts[claims]
        earlier = (self.find(claims, days - back) for back in (91, 365, 730))
        quarter_ago, year_ago, two_years_ago = (np.where(e >= starts, self.paid[e], 0) for e in earlier)
        paid, case, estimates, reported = self.paid[at], self.case[at], self.estimates[at], self.day[starts]
        last_payment = paid - self.paid_before[self.payment_at[at]]
        incurred = np.where(estimates > 0, paid + case, 0)
        first = self.first_estimate_at[at]
        columns = [
            self.closed[at],
            days - reported,
            reported - self.loss_day[claims],
            days - self.day[self.status_at[at]],
            self.reopenings[at],
            paid / 100,
            (paid - quarter_ago) / 100,
            (paid - year_ago) / 100,
            (year_ago - two_years_ago) / 100,
            self.payments[at],
            last_payment / 100,
            ratio(last_payment, paid),
            days - self.day[self.payment_at[at]],
            self.recovered[at] / 100,
            case / 100,
            incurred / 100,
            ratio(paid, incurred),
            estimates,
            np.where(estimates > 0, days - self.day[self.estimate_at[at]], 0),
            ratio(incurred, self.paid[first] + self.case[first]),
            np.zeros(len(at)),
            np.rint((days - self.as_of) / DAYS_PER_QUARTER).astype(int) & 3,
            *(values[at] for values in self.attributes),
        ]
        return np.array(columns, np.float32).T


@dataclass
class Rows:
    features: Array
    claim: Array
    weight: Array
    quarters_ago: Array
    closed: Array
    last: Array  # the row of the same claim at the valuation date
    later: list[Array]  # payments and recoveries up to then
    closed_after: list[Array]  # one quarter and four; -1 where that was not seen


class Quarters:
    """Each claim of a priority sample, at every quarter end since its report."""

    def __init__(self, book: Book, random: np.random.Generator) -> None:
        self.book, self.random = book, random
        ends = book.ends
        importance = np.where(book.closed[ends], 1, 4) * (100 + (book.paid + book.case)[ends] / 100) ** 0.25
        priority = importance / random.random(len(ends))
        threshold = np.sort(priority)[-SAMPLE_CLAIMS - 1] if len(ends) > SAMPLE_CLAIMS else 0
        sample = np.flatnonzero(priority > threshold)
        self.claims = len(sample)
        self.weight = np.maximum(1, threshold / importance)

        month = np.datetime64(book.as_of, "D").astype("M8[M]") + 1
        back = np.arange((book.as_of - book.day.min()) // 90 + 1)
        self.days = (month - 3 * back).astype("M8[D]").astype(int) - 1
        counts = np.searchsorted(-self.days, -book.day[book.starts[sample]], "right")
        self.claim = np.repeat(sample, counts)
        self.last = np.repeat(np.cumsum(counts) - 1, counts)
        self.ago = self.last - np.arange(len(self.claim))
        self.at = book.find(self.claim, self.days[self.ago])
        self.closed = book.closed[self.at]
        opened = np.cumsum(~self.closed)
        self.reopens = opened[self.last] > opened

    def rows(self, most_open: int, most_closed: int, only_reopening: bool = False) -> Rows:
        book, past, moves = self.book, self.ago > 0, self.reopens
        if not only_reopening:
            moved = (book.paid + book.recovered)[self.at]
            moves = moves | (moved[self.last] != moved)
        kind = np.where(self.closed, np.where(moves, 1, 2), 0)
        counts = np.bincount(kind[past], minlength=3)
        room = min(most_closed, max(counts[0], 4 * counts[1])) / 2
        share = np.where(past, np.minimum(1, [most_open, room, room] / np.maximum(1, counts))[kind], 0)
        kept = thin(share, self.claim, self.random)
        kept[self.last[kept]] = True
        cells = np.flatnonzero(kept | (~past & ~self.closed))

        at, ago, claim = self.at[cells], self.ago[cells], self.claim[cells]
        end = book.ends[claim]
        return Rows(
            np.ascontiguousarray(book.features(at, self.days[ago])),
            claim,
            self.weight[claim] / np.where(ago > 0, share[cells], 1),
            ago,
            self.closed[cells],
            np.searchsorted(cells, self.last[cells]),
            [(money[end] - money[at]) / 100 for money in (book.paid, book.recovered)],
            [np.where(ago >= n, self.closed[cells + np.minimum(ago, n)], -1) for n in (1, 4)],
        )
