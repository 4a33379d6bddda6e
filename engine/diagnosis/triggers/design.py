"""Ordinary portfolios made to order, so that one thing about them can be varied at a time."""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from allocheck.counterexamples.generate.space import GeneratedTable, Space
from allocheck.engine.diagnosis.triggers.patterns import Draft, Pattern
from allocheck.forms.form import Form
from allocheck.forms.weighted import Weighted
from allocheck.portfolios.level import tail_probability
from allocheck.portfolios.portfolio import Floats, Ints, Portfolio, unit_names

_ORDINARY_ROWS = 211
_ORDINARY_UNITS = 3
_ORDINARY_SIZE = 1000.0
_FEWEST_TAIL_ROWS = 2.4
_LOSING_SHARE = 0.7
_BITS = 36  # fine enough for distinct totals, and coarse enough for exact sums
_BITS_OF_A_PATTERN = 20  # few enough decimal digits that a tie is one in decimals too


@dataclass(frozen=True)
class Design:
    """Unless it says otherwise: no ties, no zeros, and positive capital for every unit."""

    rows: int
    units: int
    level: float
    size: float
    """The largest amount."""
    whole_tail: bool = False
    """The rows are rounded up until rows × (1 − level) is a whole number."""
    weights: Literal["equal", "uneven", "zero"] = "equal"
    pattern: Pattern | None = None
    amount: float | None = None
    """Stands in a scenario of the tail."""
    probability: float | None = None
    """That of the worst scenario."""
    share: float | None = None
    """The first unit's share of every total."""
    name: str | None = None
    """That of the first unit."""
    holding: float | None = None
    """The weight of the first asset, in a form that has weights."""

    @classmethod
    def ordinary(cls, level: float, space: Space) -> "Design":
        domain = space.domain
        size = max(_ORDINARY_SIZE, _ORDINARY_SIZE * (domain.min_magnitude or 0))
        size = min(size, domain.max_magnitude or math.inf)
        rows = space.scenarios(max(_ORDINARY_ROWS, fewest_rows(level)))
        return cls(rows, space.units(_ORDINARY_UNITS), level, size)

    def but(self, **changes: Any) -> "Design":
        return replace(self, **changes)

    @property
    def table_rows(self) -> int:
        step = tail_probability(self.level).denominator if self.whole_tail else 1
        return math.ceil(self.rows / step) * step

    def table(self, seed: int, losses_only: bool, form: Form) -> GeneratedTable:
        rng, rows = np.random.default_rng(seed), self.table_rows
        weights = self._weights(rng, rows)
        bits = _BITS if self.pattern is None else _BITS_OF_A_PATTERN
        grain = 2.0 ** (math.floor(math.log2(self.size)) - bits)
        pnl = self._amounts(rng, rows, losses_only)
        pnl = np.round(pnl * (self.size / np.abs(pnl).max() / grain)) * grain
        mass = np.ones(rows) if weights is None else weights
        edge = np.searchsorted(mass.cumsum(), float(tail_probability(self.level)) * mass.sum())
        draft = Draft(pnl, min(int(edge), rows - 1), grain, _shuffled(rng, rows, seed))
        if self.pattern is not None and self.units >= self.pattern.least_units:
            self.pattern.apply(draft)
        if self.amount is not None:
            _put_amount(draft, self.amount, offset=self.units > 1 and not losses_only)
        names = unit_names(self.units)
        if self.name is not None:
            names = (self.name, *(n for n in unit_names(self.units + 1)[1:] if n != self.name))
        portfolio = Portfolio.trusted(draft.pnl + 0.0, weights, names[: self.units])
        portfolio = form.fitted(portfolio.take_rows(draft.order))
        if self.holding is not None and isinstance(form, Weighted):
            portfolio = form.with_weights(portfolio, self._holdings(form, self.holding))
        return GeneratedTable(portfolio, self.level, grain)

    def _holdings(self, form: Weighted, first: float) -> Floats:
        weights = form.usual_weights(self.units).astype(float)
        if form.fully_invested and self.units > 1:
            weights *= (1 - first) / (1 - weights[0])
        weights[0] = first
        return weights

    def _amounts(self, rng: np.random.Generator, rows: int, losses_only: bool) -> Floats:
        """The worst scenario first. Totals follow an exponential tail, and keep away from 0."""
        ranks = (np.arange(rows) + rng.uniform(0.1, 0.6, rows)) / rows
        totals = np.log(ranks / (1 if losses_only else _LOSING_SHARE))
        totals += np.copysign(0.25, totals)
        shares = rng.uniform(0.5, 1.5, (rows, self.units))
        shares /= shares.sum(axis=1, keepdims=True)
        if self.share is not None and self.units > 1:
            shares *= (1 - self.share) / (1 - shares[:, :1])
            shares[:, 0] = self.share
        amounts: Floats = totals[:, None] * shares
        return amounts

    def _weights(self, rng: np.random.Generator, rows: int) -> Floats | None:
        if self.weights == "equal" and self.probability is None:
            return None
        weights = np.ones(rows)
        if self.weights == "uneven":
            weights *= rng.integers(50, 150, rows)
        if self.weights == "zero" and rows > 1:
            weights[: rows - 1 : 3] = 0
        if self.probability is not None and rows > 1:
            weights[0] = weights[1:].sum() * self.probability / (1 - self.probability)
        return weights


def fewest_rows(level: float) -> int:
    """Enough for a tail of a few rows, and not of a whole number of them."""
    tail = tail_probability(level)
    rows = math.ceil(_FEWEST_TAIL_ROWS / tail)
    return rows + ((rows * tail).denominator == 1)


def _shuffled(rng: np.random.Generator, rows: int, seed: int) -> Ints:
    """On even seeds the worst row comes last, where code that loses its last rows misses it."""
    order = rng.permutation(rows)
    return order if seed % 2 else np.append(order[order != 0], 0)


def _put_amount(draft: Draft, amount: float, offset: bool) -> None:
    """The scenarios keep their ranks: another unit offsets it, or the whole unit is shifted."""
    pnl = draft.pnl
    for row in {0, draft.edge} if offset else {draft.edge}:
        if offset:
            pnl[row, -1] -= amount - pnl[row, 0]
        else:
            pnl[:, 0] += amount - pnl[row, 0]
        pnl[row, 0] = amount
