"""Measures that are a weighted mean of the ordered losses: VaR, ES and the spectral family.

Such a measure is given by the share of its weight that lies on the worst scenarios up to each
running total of probability. The same weights, applied to each unit, are its Euler allocation.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from allocheck.allocators.model import Measure, require_equal_rows
from allocheck.allocators.ranking import SMALL_TABLE, Tail, rank, steps
from allocheck.portfolios.numbers import is_exact
from allocheck.portfolios.portfolio import Floats, Ints, Portfolio

_STRIDE = 31

Share: TypeAlias = Callable[[Floats, Tail], Any]


@dataclass(frozen=True)
class Distortion:
    share: Share
    name: str = ""
    tail_only: bool = False
    """No weight lies beyond the scenario after the boundary, so the rest need not be sorted."""
    by_rows: bool = False
    sees_ties: bool = False
    """The measure's value, and not only its allocation, depends on which totals are tied."""

    def weights(self, portfolio: Portfolio, alpha: float) -> tuple[Ints, Floats]:
        """The scenarios that count, worst first, and the weight of each."""
        if self.by_rows:
            portfolio = self._as_rows(portfolio)
        tail = Tail.of(portfolio.totals, portfolio.uneven_mass, alpha)
        ranking = rank(portfolio, tail, self._depth(tail))
        weights = ranking.spread(steps(self.share(ranking.cumulative, tail)))
        used = weights != 0
        return ranking.rows[used], weights[used]

    def gradient(self, portfolio: Portfolio, alpha: float) -> Floats:
        return -weighted_sum(portfolio, *self.weights(portfolio, alpha))

    def many(self, positions: Floats, mass: Floats | None, alpha: float) -> Any:
        if self.by_rows:
            require_equal_rows(mass, self.name)
            mass = _ones(positions[0]) if is_exact(positions) else None
        rows = positions.shape[1]
        if self.sees_ties or (mass is not None and rows > SMALL_TABLE):
            alone = (Portfolio.trusted(each[:, None], mass, ("X",)) for each in positions)
            return np.concatenate([self.gradient(each, alpha) for each in alone])
        tail = Tail.of(positions, mass, alpha)
        if mass is None:
            count = min(rows, int(self._depth(tail) or rows) + 1)
            if count < rows // 2:
                positions = _lowest(positions, count)
            weights = steps(self.share(np.arange(1.0, count + 1), tail))
            return np.negative(np.sort(positions, axis=1)[:, :count] @ weights)
        weights = steps(self.share(tail.accumulate(mass[positions.argsort(axis=1)]), tail))
        return np.negative((weights * np.sort(positions, axis=1)).sum(axis=1))

    def _depth(self, tail: Tail) -> float | None:
        return tail.mass + (2 if self.by_rows else 0) if self.tail_only else None

    def _as_rows(self, portfolio: Portfolio) -> Portfolio:
        require_equal_rows(portfolio.weights, self.name)
        if portfolio.weights is None:
            return portfolio
        ones = _ones(portfolio.weights)
        return Portfolio.trusted(portfolio.pnl, ones, portfolio.units, portfolio.counts)


def _lowest(positions: Floats, count: int) -> Floats:
    """The `count` lowest amounts of each position, in any order."""
    if positions.shape[1] <= _STRIDE * SMALL_TABLE // 2:
        return np.partition(positions, count, axis=1)[:, :count]
    lowest = np.empty((len(positions), count), positions.dtype)
    expected = count / _STRIDE
    for kept, amounts in zip(lowest, positions, strict=True):
        # A sample gives a limit that is nearly always high enough, and few amounts lie below it.
        sample = amounts[::_STRIDE]
        place = min(len(sample) - 1, int(expected + 4 * expected**0.5) + 2)
        below = amounts.compress(amounts <= np.partition(sample, place)[place])
        kept[:] = np.partition(below if len(below) > count else amounts, count)[:count]
    return lowest


def _ones(like: Floats) -> Floats:
    """Ones of the same number type, so that fractions stay fractions."""
    return like * 0 + 1


def weighted_sum(portfolio: Portfolio, rows: Ints, weights: Floats) -> Floats:
    """Σ weight · P&L over these rows, for each unit, without copying much of a large table."""
    if len(rows) <= max(SMALL_TABLE, len(portfolio.pnl) // 8):
        return weights @ portfolio.pnl[rows]
    dense = np.zeros(len(portfolio.pnl), weights.dtype)
    dense[rows] = weights
    return dense @ portfolio.pnl


def distorted(
    name: str,
    summary: str,
    share: Share,
    family: str,
    *,
    tail_only: bool = False,
    by_rows: bool = False,
    sees_ties: bool = False,
    rational: bool = True,
    variant: Callable[[float], Measure] | None = None,
) -> Measure:
    distortion = Distortion(share, name, tail_only, by_rows, sees_ties)
    return Measure(
        name,
        summary,
        lambda pnl, probabilities, alpha: distortion.many(pnl[None], probabilities, alpha)[0],
        family,
        distortion.gradient,
        distortion.many,
        kinks="boundary" if tail_only else "anywhere",
        by_rows=by_rows,
        rational=rational,
        variant=variant,
        weights=distortion.weights,
        sees_ties=sees_ties,
    )
