"""The fits of src/method/xgb_*.c and status.c, with their default settings, in NumPy and xgboost."""

from typing import Any

import numpy as np
import xgboost
from claim_rows import Quarters, Rows, thin
from scoring import (
    CASE_RESERVE,
    DAYS_IN_STATUS,
    DAYS_PER_QUARTER,
    DAYS_SINCE_REPORT,
    SIZE_FEATURES,
    Array,
    Bands,
    Chance,
    Model,
    Part,
    Trees,
    size_inputs,
    taper,
)

TREES, TREE_ROWS, SIZE_ROWS = 60, 40_000, 15_000
POWER, HALF_LIFE_QUARTERS, LOOK_AHEAD, LEARNING_RATE, RIDGE = 1.4, 4, 0.8, 0.15, 100
BINS = 64
COMMON = {"tree_method": "hist", "max_bin": BINS, "max_depth": 4, "lambda": 10, "colsample_bynode": 0.7}
MONEY = COMMON | {
    "objective": "reg:tweedie",
    "tweedie_variance_power": POWER,
    "base_score": 1,
    "min_child_weight": 50,
    "subsample": 0.7,
}
STATUS = COMMON | {"objective": "binary:logistic", "base_score": 0.5, "min_child_weight": 10, "eta": 0.25}


def first_days(days: Array) -> Array:
    """Single quarters, then years, merged from the oldest down until each band has enough rows."""
    steps = np.ceil(np.r_[0:8, 8:408:4] * DAYS_PER_QUARTER)
    counts = np.bincount(np.searchsorted(steps, days, "right") - 1)
    least, held, younger, starts = max(200, int(0.004 * len(days))), 0, len(days), [0.0]
    for step in range(len(counts) - 1, 0, -1):
        held, younger = held + counts[step], younger - counts[step]
        if held >= least and younger >= least:
            starts.append(steps[step])
            held = 0
    return np.sort(starts)


def make_bands(rows: Rows) -> Bands:
    past = rows.quarters_ago > 0
    return Bands(
        first_days(rows.features[past & ~rows.closed, DAYS_SINCE_REPORT]),
        first_days(rows.features[past & rows.closed, DAYS_IN_STATUS]),
    )


def draw(rows: Rows, importance: Array, size: int, random: np.random.Generator) -> tuple[Array, Array]:
    """About `size` rows, and their weights."""
    factor = 0.0
    for _ in range(8):
        certain = factor * importance >= 1
        if rest := importance[~certain].sum():
            factor = max(factor, (size - certain.sum()) / rest)
    chances = np.minimum(1, factor * importance)
    chosen = np.flatnonzero(thin(chances, rows.claim, random))
    weights = rows.weight[chosen] / chances[chosen]
    return chosen, weights / weights[~rows.closed[chosen]].mean()


class TreeSample:
    """Binned once, for all of its fits."""

    def __init__(self, rows: Rows, chosen: Array, weights: Array) -> None:
        self.chosen, self.weights, self.features = chosen, weights, rows.features[chosen]
        self.columns = np.flatnonzero((self.features != self.features[0]).any(axis=0)).tolist()
        self.data = xgboost.QuantileDMatrix(self.features[:, self.columns], weight=weights, max_bin=BINS)

    def fit(self, labels: Array, margins: Array, settings: dict[str, Any], trees: int) -> Trees:
        self.data.set_info(label=labels[self.chosen], base_margin=margins[self.chosen])
        return Trees(xgboost.train(settings, self.data, max(1, trees)), self.columns)


def tweedie_losses(labels: Array, margins: Array) -> Array:
    losses = labels * np.exp((1 - POWER) * margins) / (POWER - 1) + np.exp((2 - POWER) * margins) / (
        2 - POWER
    )
    return np.asarray(losses)


def fit_glm(design: Array, labels: Array, weights: Array, offsets: Array) -> Array:
    """A Tweedie ridge regression, by Newton's method with step halving."""
    ridge = np.r_[0, np.full(design.shape[1] - 1, RIDGE)]
    terms = np.zeros(design.shape[1])

    def loss(terms: Array) -> float:
        return float(2 * weights @ tweedie_losses(labels, design @ terms + offsets) + ridge @ terms**2)

    best = loss(terms)
    for _ in range(100):
        margins = design @ terms + offsets
        seen, expected = labels * np.exp((1 - POWER) * margins), np.exp((2 - POWER) * margins)
        gradient = design.T @ (weights * (seen - expected)) - ridge * terms
        curvature = weights * ((POWER - 1) * seen + (2 - POWER) * expected)
        step = np.linalg.solve((design.T * curvature) @ design + np.diag(ridge), gradient)
        if step @ gradient < 1e-8 * abs(best):
            break
        while (tried := loss(terms + step)) > best:
            step /= 2
        terms, best = terms + step, tried
    return terms


class PartFit:
    """Fits values to targets that themselves hold values, by turns, solving for the level after each fit."""

    def __init__(
        self, rows: Rows, bands: Bands, tapers: Array, part: int, random: np.random.Generator
    ) -> None:
        self.rows, self.tapers, self.random = rows, tapers, random
        self.band, self.size, self.open_bands = bands.find(rows.features), len(bands), len(bands.open_days)
        self.later, self.is_payments = rows.later[part], part == 0
        self.past = rows.quarters_ago > 0
        self.past_weight = rows.weight * self.past
        self.recent_weight = self.past_weight * np.exp2(-rows.quarters_ago / HALF_LIFE_QUARTERS)
        self.falls = -np.expm1(-rows.quarters_ago / max(40, rows.quarters_ago.max() + 1))
        self.runs = np.cumsum(np.r_[0, (np.diff(rows.claim) != 0) | (np.diff(self.band) != 0)])
        self.run_band = self.band[np.r_[0, np.flatnonzero(np.diff(self.runs)) + 1]]
        self.values, self.targets, self.log_tapers = np.zeros(len(tapers)), self.later, np.log(tapers)

        self.by_status = [np.flatnonzero(~rows.closed), np.flatnonzero(rows.closed)]
        amounts = rows.features[:, SIZE_FEATURES]
        typical = np.ones((2, len(SIZE_FEATURES)))
        self.inputs = []
        for status, places in enumerate(self.by_status):
            own, weights = amounts[places], self.past_weight[places]
            logs = weights @ np.log(np.where(own > 0, own, 1))
            typical[status] = np.exp(logs / np.maximum(1e-9, weights @ (own > 0)))
            self.inputs.append(size_inputs(own, typical[status]))
        terms = np.zeros((2, 2 * len(SIZE_FEATURES)))
        self.fitted = Part(self.unit(), np.zeros(self.size), np.ones(self.size), typical, terms)

    def unit(self) -> float:
        return float(self.past_weight @ np.maximum(0, self.targets) / (self.past_weight @ ~self.rows.closed))

    def by_band(self, values: Array) -> Array:
        return np.bincount(self.band, values, self.size)

    def set_targets(self, look_ahead: float) -> None:
        rows, places = self.rows, self.by_status[0]
        self.targets = self.later + self.values[rows.last]
        if look_ahead == 1:
            return
        claims, surprise = rows.claim[places], (self.values - self.targets)[places]
        followed = look_ahead ** -np.diff(rows.quarters_ago[places]).clip(max=0)
        shift, has_next = np.zeros(len(places)), claims[:-1] == claims[1:]
        done = np.flatnonzero(~np.r_[has_next, False])
        while len(done := done[(done > 0) & has_next[done - 1]] - 1):
            shift[done] = followed[done] * shift[done + 1] + (1 - followed[done]) * surprise[done + 1]
        self.targets[places] += shift

    def set_levels(self) -> None:
        self.base = self.log_tapers.astype(float)
        for places, inputs, terms in zip(self.by_status, self.inputs, self.fitted.size_terms, strict=True):
            self.base[places] += inputs @ terms
        self.shapes = self.fitted.unit * np.exp(self.base)
        wanted = self.by_band(self.past_weight * np.maximum(0, self.targets))
        wanted = np.maximum(1e-6, wanted / self.by_band(self.past_weight * self.shapes))
        self.fitted.levels = np.log(wanted)
        self.base += self.fitted.levels[self.band]
        self.shapes *= wanted[self.band]

    def fit_base(self, look_ahead: float) -> None:
        self.set_targets(look_ahead)
        for places, inputs, terms in zip(self.by_status, self.inputs, self.fitted.size_terms, strict=True):
            importance = np.sqrt(self.shapes[places]) * self.past[places]
            chances = np.minimum(1, SIZE_ROWS * importance / importance.sum())
            if self.past[places].sum() <= SIZE_ROWS:
                chances = self.past[places].astype(float)
            kept = np.flatnonzero(np.diff(np.floor(np.cumsum(chances)), prepend=0))
            chosen = places[kept]
            weights, labels = self.rows.weight[chosen] / chances[kept], np.maximum(0, self.targets[chosen])
            dummies = 10.0 * (self.band[chosen, None] == np.unique(self.band[chosen]))
            design = np.hstack([np.ones((len(kept), 1)), inputs[kept], dummies])
            labels /= np.average(labels, weights=weights)
            terms[:] = fit_glm(design, labels, weights / weights.mean(), self.log_tapers[chosen])[1:][
                : len(terms)
            ]
            terms[: len(SIZE_FEATURES)] /= max(1, terms[: len(SIZE_FEATURES)].sum())
        self.set_levels()

    def case_multiplier(self) -> float:
        oldest = np.flatnonzero(self.band == self.open_bands - 1)
        weights, cases = self.rows.weight[oldest], self.rows.features[oldest, CASE_RESERVE]
        estimated = weights @ (self.shapes[oldest] * (cases > 0))
        return float(weights @ cases / estimated) if estimated > 0.8 * (weights @ self.shapes[oldest]) else 0

    def solve(self, usual_step: float) -> None:
        """The band equations, each tied to its neighbour by how imprecise it is."""
        size, shapes, last = self.size, self.shapes, self.rows.last
        precision = (shapes / self.fitted.unit + 0.1) ** -0.4
        weight = self.recent_weight * precision
        paid, then = self.by_band(weight * self.later), self.by_band(weight * shapes)
        carried = np.bincount(self.band * size + self.band[last], weight * shapes[last], size * size)
        matrix = np.diag(then) - carried.reshape(size, size)
        np.fill_diagonal(matrix, np.maximum(matrix.diagonal(), self.by_band(weight * shapes * self.falls)))
        residuals = np.bincount(self.runs, weight * (shapes - self.later - shapes[last]))
        spreads = np.bincount(self.runs, weight * np.sqrt(shapes / precision))
        squares, variances = (np.bincount(self.run_band, runs**2, size) for runs in (residuals, spreads))
        for status in (slice(0, self.open_bands), slice(self.open_bands, size)):
            variances[status] *= squares[status].sum() / variances[status].sum()
        if self.is_payments and (anchor := self.case_multiplier()):
            oldest = self.open_bands - 1
            tie = variances[oldest] / ((0.3 * anchor) ** 2 * matrix[oldest, oldest])
            matrix[oldest, oldest] += tie
            paid[oldest] += tie * anchor
        for band in set(range(1, size)) - {self.open_bands}:
            tie = variances[band] / (usual_step**2 * then[band])
            matrix[band - 1 : band + 1, band - 1 : band + 1] += [[tie, -tie], [-tie, tie]]
        self.fitted.multipliers = np.maximum(1e-3, np.linalg.solve(matrix, paid))
        self.values = self.fitted.multipliers[self.band] * shapes

    def boost(self, sample: TreeSample, trees: int, pace: float) -> Trees:
        labels = np.maximum(0, self.targets) / self.fitted.unit
        return sample.fit(labels, self.base, MONEY | {"eta": LEARNING_RATE * pace}, trees)

    def try_trees(self, halves: list[TreeSample]) -> float:
        """Scores each claim by trees that never saw it. Returns the share of the trees that are of use."""
        count = TREES // 3
        unseen = [self.boost(half, count, 2) for half in reversed(halves)]
        losses = np.zeros(count + 1)
        for half, trees in zip(halves, unseen, strict=True):
            features = half.features.take(trees.columns, axis=1)
            labels = np.maximum(0, self.targets[half.chosen]) / self.fitted.unit
            margins = self.base[half.chosen]
            losses[0] += half.weights @ tweedie_losses(labels, margins)
            for tree in range(count):
                margins += trees.booster.inplace_predict(
                    features, iteration_range=(tree, tree + 1), predict_type="margin"
                )
                losses[tree + 1] += half.weights @ tweedie_losses(labels, margins)
        useful = int(losses.argmin())
        for parity, trees in enumerate(unseen if useful else ()):
            places = np.flatnonzero(self.rows.claim % 2 == parity)
            cut = Trees(trees.booster[:useful], trees.columns)
            self.shapes[places] *= np.exp(cut.margins(self.rows.features[places]))
        return useful / count

    def run(self, turns: int) -> Part:
        rows, fitted = self.rows, self.fitted
        self.set_levels()
        self.shapes[~rows.closed] = fitted.unit
        self.solve(0.3)
        self.set_targets(1)
        fitted.unit = max(fitted.unit, self.unit())
        for _ in range(turns):
            self.fit_base(1)
            self.solve(0.15)

        size = min(TREE_ROWS, 4 * len(np.unique(rows.claim[self.past & ~rows.closed])))
        chosen, weights = draw(rows, np.sqrt(self.shapes) * self.past, size, self.random)
        weights *= np.maximum(1, self.shapes[chosen] / (2 * fitted.unit)) ** (POWER - 2)
        odd = rows.claim[chosen] % 2 == 1
        halves = [TreeSample(rows, chosen[half], weights[half]) for half in (~odd, odd)]
        useful = 1.0
        for turn in range(turns):
            self.fit_base(LOOK_AHEAD if turn else 1)
            useful = self.try_trees(halves)
            self.solve(0.08)

        self.fit_base(LOOK_AHEAD)
        fitted.trees = self.boost(TreeSample(rows, chosen, weights), round(TREES * useful), 1)
        margins = self.base + fitted.trees.margins(rows.features)
        fitted.ceiling = max(0, margins[chosen].max())
        self.shapes = fitted.unit * np.exp(np.minimum(margins, np.maximum(self.base, fitted.ceiling)))
        self.solve(0.08)
        return fitted


def fit_chance(rows: Rows, bands: Bands, labels: Array, quarters: Quarters, recency: Array) -> Chance:
    band, seen = bands.find(rows.features), rows.weight * (labels >= 0)
    closed, known = (np.bincount(band, weights, len(bands)) for weights in (seen * labels, seen))
    is_open = np.arange(len(bands)) < len(bands.open_days)
    if_open = (closed[is_open].sum() + 0.5) / (known[is_open].sum() + 1)
    if_closed = (closed[~is_open].sum() + 1) / (known[~is_open].sum() + 1.1)
    rates = (closed + 10 * np.where(is_open, if_open, if_closed)) / (known + 10)
    log_odds = np.log(rates / (1 - rates))
    importance = recency * (labels >= 0) * np.where(rows.closed, 0.5, 1)
    sample = TreeSample(rows, *draw(rows, importance, min(TREE_ROWS, 3 * quarters.claims), quarters.random))
    return Chance(log_odds, sample.fit(labels, log_odds[band], STATUS, 40))


def fit_model(quarters: Quarters) -> Model:
    rows = quarters.rows(300_000, 80_000)
    bands = make_bands(rows)
    closed_days = float(rows.features[rows.closed, DAYS_IN_STATUS].max()) + 365.25
    tapers = taper(rows.features, closed_days)
    parts = [
        PartFit(rows, bands, tapers, part, quarters.random).run(turns) for part, turns in enumerate((2, 1))
    ]

    rows = quarters.rows(100_000, 20_000, only_reopening=True)
    recency = np.exp2(-rows.quarters_ago / 16)
    rows.weight *= recency
    status_bands = make_bands(rows)
    chances = [fit_chance(rows, status_bands, labels, quarters, recency) for labels in rows.closed_after]
    return Model(quarters.book.as_of, quarters.book.levels, bands, closed_days, parts, status_bands, chances)
