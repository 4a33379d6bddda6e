"""Tied totals, and the cases in which rounding would decide the verdict."""

from fractions import Fraction

import numpy as np

from allocheck.allocators.model import Measure
from allocheck.allocators.ranking import Tail, rank
from allocheck.allocators.smoothness import boundary_groups
from allocheck.common.defaults import DEFAULT_TOLERANCE
from allocheck.portfolios.portfolio import Floats, Portfolio

_DOUBLE_RESOLUTION = 2.0**-28
_PROBABILITY_RESOLUTION = 1e-8
_EVERY_ROW_UP_TO = 256
_ROWS_SUMMED_IN_DECIMALS = 64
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
    if measure is not None and measure.kinks == "none":
        return False
    coarse = tolerance > DEFAULT_TOLERANCE
    tail = Tail.of(portfolio.totals, portfolio.uneven_mass, alpha)
    if (
        measure is not None
        and measure.sees_ties
        and measure.by_rows
        and not tail.share_of(tail.total - 1) % 1
    ):
        # An interpolated quantile lands on a row here, and NumPy's lands a hair to either side.
        return True
    ranking = rank(portfolio, tail)
    misses = np.abs(ranking.cumulative - tail.mass) / tail.total
    near = tolerance / 16 if coarse else _PROBABILITY_RESOLUTION
    if portfolio.weights is not None and ((misses > 0) & (misses < near)).any():
        return True
    if len(portfolio.units) == 1:
        return False
    groups = boundary_groups(ranking, tail, float(ranking.mass.min()))
    everywhere = other_edges or (measure is not None and measure.kinks == "anywhere")
    if (everywhere or measure is None) and len(ranking.ends) <= _EVERY_ROW_UP_TO:
        groups = range(len(ranking.ends))
    around = ranking.rows[ranking.ends[max(0, groups.start - 1) : groups.stop + 1]]
    sizes = np.abs(portfolio.pnl[around]).max(axis=1)
    least_gaps = resolution(tolerance) * np.maximum(sizes[1:], sizes[:-1])
    if (np.diff(portfolio.totals[around]) < least_gaps).any():
        return True
    # A long table has close totals somewhere by chance, but its ties can all be looked at.
    shared = np.flatnonzero(np.diff(ranking.ends, prepend=-1) > 1).tolist()
    tied = (ranking.group(group) for group in shared if everywhere or group in groups)
    return not all(_sums_agree(portfolio.pnl[rows], coarse) for rows in tied)


def _sums_agree(rows: Floats, coarse: bool) -> bool:
    """Whether tied rows stay tied in whatever order they are added up, and in decimals."""
    amounts = rows.astype(np.float32) if coarse else rows
    for order in (amounts, amounts[:, ::-1], np.roll(amounts, 1, axis=1)):
        totals = order.cumsum(axis=1)[:, -1]
        if (totals != totals[0]).any():
            return False
    # Code that works in decimals reads 2⁻³⁰ as its 17 printed digits, whose sums may not tie.
    distinct = np.unique(rows, axis=0)[:_ROWS_SUMMED_IN_DECIMALS].tolist()
    return len({sum(Fraction(repr(amount)) for amount in row) for row in distinct}) == 1
