"""Scenarios ordered from the worst total, with ties grouped and the tail located exactly."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from allocheck.portfolios.level import tail_probability
from allocheck.portfolios.numbers import is_exact
from allocheck.portfolios.portfolio import Floats, Ints, Portfolio

EPSILON = 2.0**-52
SMALL_TABLE = 2048
# Far above any rounding error and far below most real gaps: only closer totals are looked into.
_SUSPICIOUSLY_CLOSE = 2.0**-30


@dataclass(slots=True)
class Tail:
    """The probability 1 − α, on the scale of a table's own weights."""

    alpha: float
    total: Any
    """The weight of the whole table: its row count, where rows are equally likely."""
    exact: bool
    mass: Any = field(init=False)

    def __post_init__(self) -> None:
        self.mass = self.share_of(self.total)

    @classmethod
    def of(cls, values: Floats, mass: Floats | None, alpha: float) -> "Tail":
        return cls(alpha, values.shape[-1] if mass is None else mass.sum(), is_exact(values))

    def share_of(self, amount: Any) -> Any:
        """(1 − α) · amount, rounded once at most, so that a whole count stays whole."""
        share = tail_probability(self.alpha)
        if self.exact:
            return share * Fraction(amount)
        top, bottom = float(amount).as_integer_ratio()
        return top * share.numerator / (bottom * share.denominator)

    def accumulate(self, ordered_mass: Floats) -> Floats:
        """Running totals. One that misses the tail's edge by rounding alone is put on it."""
        running = ordered_mass.cumsum(axis=-1)
        if not self.exact and isinstance(self.total, float):
            edge = self.mass
            running[np.abs(running - edge) <= edge * EPSILON * (running.shape[-1] + 16)] = edge
        return running


@dataclass(slots=True)
class Ranking:
    rows: Ints
    """Possible scenarios, worst first."""
    mass: Floats
    ends: Ints
    """For each group of tied totals, the place of its last row in `rows`."""
    cumulative: Floats
    """The weight up to and including each group."""

    def spread(self, group_weights: Floats) -> Floats:
        """Share each group's weight among its rows, by probability."""
        if len(self.ends) == len(self.rows):
            return group_weights
        sizes = steps(self.ends + 1)
        group_mass = np.add.reduceat(self.mass, self.ends + 1 - sizes)
        shared: Floats = (group_weights / group_mass).repeat(sizes) * self.mass
        return shared

    def group(self, index: int) -> Ints:
        return self.rows[self.ends[index - 1] + 1 if index else 0 : self.ends[index] + 1]


def steps(cumulative: Any) -> Any:
    """Undo a running total along the last axis."""
    increments = cumulative.copy()
    increments[..., 1:] -= cumulative[..., :-1]
    return increments


def rank(portfolio: Portfolio, tail: Tail, depth: float | None = None) -> Ranking:
    """Rank the scenarios, at least until their weight exceeds `depth`.

    Totals that differ by no more than the rounding error of their sums are tied. So 0.1 + 0.2
    ties with 0.3, and neither the order of the units nor the BLAS in use can decide a tie.
    """
    totals, mass = portfolio.totals, portfolio.uneven_mass
    sample = portfolio.pnl[:: len(totals) // 256 + 1]
    typical = np.abs(sample).max() * sample.shape[1]
    if depth is None or len(totals) <= SMALL_TABLE:
        rows = totals.argsort()
    else:
        rows = _worst_rows(totals, mass, depth / tail.total, depth, typical)
    if mass is not None:
        rows = rows[mass[rows] > 0]
    ordered = totals[rows]
    gaps = ordered[1:] - ordered[:-1]
    is_end = np.ones(len(rows), dtype=bool)
    is_end[:-1] = gaps > _SUSPICIOUSLY_CLOSE * (typical + max(-ordered[0], ordered[-1]))
    if not is_end.all():
        close = np.flatnonzero(~is_end[:-1] & (gaps > 0))
        if len(close):
            error = rounding_error(portfolio, rows[close])
            is_end[close] = gaps[close] > error + rounding_error(portfolio, rows[close + 1])
    ends = is_end.nonzero()[0]
    row_mass = np.ones(len(rows)) if mass is None else mass[rows]
    return Ranking(rows, row_mass, ends, tail.accumulate(row_mass)[ends])


def rounding_error(portfolio: Portfolio, rows: Ints) -> Floats:
    """A bound on the error in the totals of these rows, from reading and from adding them."""
    bound: Floats = np.abs(portfolio.pnl[rows]).sum(axis=1) * (len(portfolio.units) * EPSILON / 2)
    return bound


def is_negligible(amount: Any, portfolio: Portfolio) -> Any:
    """Whether an amount is zero but for rounding, so that dividing by it means nothing."""
    return abs(amount) <= 256 * EPSILON * len(portfolio.units) * portfolio.size


def _worst_rows(
    totals: Floats, mass: Floats | None, share: float, depth: float, typical: float
) -> Ints:
    """Select before sorting: the tail of a large table is a small part of it."""
    count = int(share * len(totals) * (1 if mass is None else 1.25)) + 16
    while count < len(totals):
        limit = np.partition(totals, count)[count]
        rows = np.flatnonzero(totals <= limit + _SUSPICIOUSLY_CLOSE * (typical + abs(limit)))
        if mass is None or mass[rows][totals[rows] <= limit].sum() > depth * (1 + 1e-6):
            return rows[totals[rows].argsort()]
        count *= 4
    return totals.argsort()
