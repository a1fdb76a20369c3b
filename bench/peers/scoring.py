"""The default model of rbnsd in NumPy and xgboost: from rows of features to reserves and chances of closing.

It covers what simulated claims need: transactions, flat prices and no horizon.
"""

import pickle
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import xgboost
from numpy.typing import NDArray

Array = NDArray[Any]

DAYS_PER_QUARTER = 365.25 / 4
EVENT_ORDER = ("report", "update", "reopen", "payment", "recovery", "estimate", "close")
REPORT, UPDATE, REOPEN, PAYMENT, RECOVERY, ESTIMATE, CLOSE = range(len(EVENT_ORDER))
POSITION_FEATURES = (
    "closed",
    "days since report",
    "report delay",
    "days in this status",
    "times reopened",
    "paid to date",
    "paid in the last quarter",
    "paid in the last year",
    "paid in the year before",
    "number of payments",
    "last payment",
    "last payment over paid",
    "days without a payment",
    "recovered to date",
    "case reserve",
    "incurred to date",
    "paid over incurred",
    "number of estimates",
    "days since the last estimate",
    "incurred over the first estimate",
    "quarters to the horizon",
    "time of year",
)
CLOSED, DAYS_SINCE_REPORT, DAYS_IN_STATUS, CASE_RESERVE = 0, 1, 3, 14
SIZE_FEATURES = [CASE_RESERVE, 15, 5, 10, 7]


@dataclass
class Bands:
    """Open claims by the days since their report, then closed ones by the days since they closed."""

    open_days: Array
    closed_days: Array

    def __len__(self) -> int:
        return len(self.open_days) + len(self.closed_days)

    def find(self, features: Array) -> Array:
        if_open = np.searchsorted(self.open_days, features[:, DAYS_SINCE_REPORT], "right")
        if_closed = np.searchsorted(self.closed_days, features[:, DAYS_IN_STATUS], "right")
        return np.where(features[:, CLOSED] != 0, len(self.open_days) + if_closed, if_open) - 1


@dataclass
class Trees:
    booster: Any = None
    columns: list[int] = field(default_factory=list)

    def margins(self, features: Array) -> Array:
        chosen = features.take(self.columns, axis=1)
        return np.asarray(
            self.booster.inplace_predict(chosen, predict_type="margin", validate_features=False)
        )


def taper(features: Array, closed_days: float) -> Array:
    left = np.maximum(0, closed_days - features[:, DAYS_IN_STATUS]) / DAYS_PER_QUARTER
    return np.where(features[:, CLOSED] != 0, -np.expm1(-left / 8), 1.0)


def size_inputs(amounts: Array, typical: Array) -> Array:
    """A column for the logarithm of each amount, then one for its absence."""
    present = amounts > 0
    return np.hstack([np.where(present, np.log((amounts / typical + 0.1) / 1.1), 0), ~present])


@dataclass
class Part:
    """Payments, or recoveries."""

    unit: float
    levels: Array
    multipliers: Array
    typical: Array  # a row for open claims and one for closed ones, as in `size_terms`
    size_terms: Array
    trees: Trees = field(default_factory=Trees)
    ceiling: float = 0

    def values(self, features: Array, bands: Array, tapers: Array) -> Array:
        status = (features[:, CLOSED] != 0).astype(int)
        inputs = size_inputs(features[:, SIZE_FEATURES], self.typical[status])
        with np.errstate(divide="ignore"):
            base = (
                self.levels[bands] + np.log(tapers) + np.einsum("ij,ij->i", inputs, self.size_terms[status])
            )
        margins = np.minimum(base + self.trees.margins(features), np.maximum(base, self.ceiling))
        return np.asarray(self.multipliers[bands] * self.unit * np.exp(margins))


@dataclass
class Chance:
    log_odds: Array
    trees: Trees


@dataclass
class Model:
    as_of: int  # days since 1970
    levels: dict[str, list[str] | None]  # of each attribute; None for a number
    bands: Bands
    closed_days: float
    parts: list[Part]
    status_bands: Bands
    chances: list[Chance]

    def score(self, features: Array) -> tuple[Array, Array, Array]:
        """The reserves, and the chances of standing closed in one quarter and in four."""
        bands, tapers = self.bands.find(features), taper(features, self.closed_days)
        payments, recoveries = (part.values(features, bands, tapers) for part in self.parts)
        bands = self.status_bands.find(features)
        one, four = (1 / (1 + np.exp(-c.log_odds[bands] - c.trees.margins(features))) for c in self.chances)
        crossed = (features[:, CLOSED] == 0) & (four < one)
        one[crossed] = four[crossed] = (one[crossed] + four[crossed]) / 2
        return (payments - recoveries).round(2), one.round(4), four.round(4)

    def take_trees(self, folder: Path) -> None:
        """Replaces the trees by those of `rbnsd models ID --export FOLDER`."""
        names = [*POSITION_FEATURES, *self.levels]
        exported = [line.split("\t")[1] for line in (folder / "features.txt").read_text().splitlines()]
        if exported != names:
            raise SystemExit(f"rbnsd's features are no longer the peer's: {set(exported) ^ set(names)}")
        owners: list[Part | Chance] = [*self.parts, *self.chances]
        for owner, name in zip(owners, ("payments", "recoveries", "closed-1q", "closed-4q"), strict=True):
            booster = xgboost.Booster(model_file=folder / f"{name}.json")
            owner.trees = Trees(booster, [names.index(feature) for feature in booster.feature_names or ()])

    def save(self, path: Path) -> None:
        path.write_bytes(pickle.dumps(self))

    @staticmethod
    def load(path: Path) -> "Model":
        model: Model = pickle.loads(path.read_bytes())
        return model
