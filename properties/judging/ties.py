"""Tied totals, and the cases in which rounding would decide the verdict."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import chain

import numpy as np

from allocheck.allocators.house import parts_of
from allocheck.allocators.model import Measure
from allocheck.allocators.ranking import EPSILON, Ranking, Tail, rank, steps
from allocheck.allocators.smoothness import boundary_groups
from allocheck.common.defaults import DEFAULT_TOLERANCE
from allocheck.portfolios.numbers import as_fractions
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.properties.judging.orders_of_addition import have_one_total

_DOUBLE_RESOLUTION = 2.0**-28
_PROBABILITY_RESOLUTION = 1e-8
_EVERY_ROW_UP_TO = 256
_ROWS_SUMMED_EXACTLY = 64
NEARLY_TIED = 1e-4


def resolution(tolerance: float) -> float:
    """The least relative gap between two totals that a subject must tell from a tie.

    The default tolerance stands for double precision. A looser one declares coarser arithmetic.
    """
    return tolerance if tolerance > DEFAULT_TOLERANCE else _DOUBLE_RESOLUTION


def has_ties(portfolio: Portfolio, within: float = 0) -> bool:
    """Whether two different possible scenarios have the same total.

    `within` allows a gap of that share of the difference between their splits.
    """
    rows = np.flatnonzero(portfolio.mass > 0)
    rows = rows[portfolio.totals[rows].argsort()]
    totals = portfolio.totals[rows]
    gaps = totals[1:] - totals[:-1]
    close = np.flatnonzero(gaps <= 2 * within * portfolio.size)
    for start in range(0, len(close), 4096):
        block = close[start : start + 4096]
        lower, upper = portfolio.pnl[rows[block]], portfolio.pnl[rows[block + 1]]
        split_apart = np.abs(lower - upper).max(axis=1)
        if ((split_apart > 0) & (gaps[block] <= within * split_apart)).any():
            return True
    return False


def may_see_ties(measure: Measure | None) -> bool:
    """Whether the risk itself, and not only its split, may jump where two totals tie."""
    return measure is None or measure.sees_ties


def rounding_decides(
    portfolio: Portfolio,
    alpha: float,
    measure: Measure | None,
    tolerance: float,
    other_edges: bool = False,
) -> bool:
    """Whether sound code could order the scenarios, or place the tail's edge, in another way.

    `other_edges` says that the method also depends on the order away from the tail's edge.
    """
    if parts := parts_of(measure, alpha):
        return any(
            rounding_decides(portfolio, level, part.measure, tolerance, part.method.other_edges)
            for part, level in parts
        )
    if measure is not None and measure.kinks == "none":
        return False
    coarse = tolerance > DEFAULT_TOLERANCE
    tail = Tail.of(portfolio.totals, portfolio.uneven_mass, alpha)
    if measure and measure.is_at_jump and measure.is_at_jump(portfolio.scenarios, alpha):
        return True
    ranking = rank(portfolio, tail)
    misses = np.abs(ranking.cumulative - tail.mass) / tail.total
    near = tolerance / 16 if coarse else _PROBABILITY_RESOLUTION
    if portfolio.weights is not None and ((misses > 0) & (misses < near)).any():
        return True
    groups = edge = boundary_groups(ranking, tail, float(ranking.mass.min()))
    everywhere = other_edges or (measure is not None and measure.kinks == "anywhere")
    if len(portfolio.units) == 1:
        if not may_see_ties(measure):
            return False
    elif (everywhere or measure is None) and len(ranking.ends) <= _EVERY_ROW_UP_TO:
        groups = range(len(ranking.ends))
    around = ranking.rows[ranking.ends[max(0, groups.start - 1) : groups.stop + 1]]
    sizes = np.abs(portfolio.pnl[around]).max(axis=1)
    least_gaps = resolution(tolerance) * np.maximum(sizes[1:], sizes[:-1])
    if (np.diff(portfolio.totals[around]) < least_gaps).any():
        return True
    # A long table has close totals somewhere by chance, but its ties can all be looked at.
    tied = _tied_rows(portfolio, ranking, None if everywhere else groups)
    if may_see_ties(measure):
        # A matrix product may add up even two copies of one row in different orders.
        tied = chain(tied, _repeated_rows(portfolio, ranking, edge))
    return not all(_stay_tied(rows, coarse) for rows in tied)


def has_false_tie(
    portfolio: Portfolio, alpha: float, measure: Measure | None, other_edges: bool = False
) -> bool:
    """Whether the reference methods take two different totals for a tie, where that matters.

    They tie totals that differ by no more than a rounding error, which past 2⁵³ can be 1 or more.
    """
    if parts := parts_of(measure, alpha):
        return any(has_false_tie(portfolio, x, r.measure, r.method.other_edges) for r, x in parts)
    kinks = "anywhere" if measure is None or other_edges else measure.kinks
    if kinks == "none":
        return False
    tail = Tail.of(portfolio.totals, portfolio.uneven_mass, alpha)
    ranking = rank(portfolio, tail)
    groups = boundary_groups(ranking, tail, float(ranking.mass.min()))
    if kinks == "anywhere" and len(ranking.ends) <= _EVERY_ROW_UP_TO:
        groups = range(len(ranking.ends))
    tied = _tied_rows(portfolio, ranking, groups)
    return any(len(set(as_fractions(rows[:_ROWS_SUMMED_EXACTLY]).sum(axis=1))) > 1 for rows in tied)


def has_exact_sums(portfolio: Portfolio) -> bool:
    """Whether every sum of its amounts is exact, and no real gap looks like a rounding error."""
    step = np.spacing(4 * _largest_error(portfolio) / EPSILON)
    # The first rows nearly always settle it for a long table of decimals.
    return not any((rows % step).any() for rows in np.split(portfolio.pnl, [_EVERY_ROW_UP_TO]))


def _largest_error(portfolio: Portfolio) -> float:
    """A bound on the rounding error in the gap between any two totals."""
    return len(portfolio.units) ** 2 * EPSILON * portfolio.size


def _tied_rows(portfolio: Portfolio, ranking: Ranking, groups: range | None) -> Iterator[Floats]:
    """The different rows of each tie in these groups, or that rounding could move among them."""
    wanted = steps(ranking.ends + 1) > 1
    if groups is not None:
        totals, reach = portfolio.totals[ranking.rows[ranking.ends]], _largest_error(portfolio)
        wanted &= (totals >= totals[groups[0]] - reach) & (totals <= totals[groups[-1]] + reach)
    for group in np.flatnonzero(wanted).tolist():
        rows = portfolio.pnl[ranking.group(group)]
        if (rows != rows[0]).any():
            yield np.unique(rows, axis=0)


def _repeated_rows(portfolio: Portfolio, ranking: Ranking, groups: range) -> Iterator[Floats]:
    for rows in map(ranking.group, groups):
        if len(rows) > 1 or (portfolio.counts is not None and portfolio.counts[rows[0]] > 1):
            yield portfolio.pnl[rows[:1]]


def _stay_tied(rows: Floats, coarse: bool) -> bool:
    """Whether these rows have one total, in whatever order they are added up, and in decimals."""
    with np.errstate(all="ignore"):
        if not have_one_total(rows) or (coarse and not have_one_total(rows.astype(np.float32))):
            return False
    # Code that works in decimals reads 2⁻³⁰ as its 17 printed digits, whose sums may not tie.
    listed = rows[:_ROWS_SUMMED_EXACTLY].tolist()
    return len({sum(Fraction(repr(amount)) for amount in row) for row in listed}) == 1
