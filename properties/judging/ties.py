"""Tied totals, and the cases in which rounding would decide the verdict."""

import math

import numpy as np

from allocheck.allocators.model import Measure, Reference
from allocheck.allocators.ranking import Tail, is_negligible, rank
from allocheck.allocators.smoothness import boundary_groups
from allocheck.common.defaults import DEFAULT_TOLERANCE
from allocheck.common.errors import Unsupported
from allocheck.portfolios.portfolio import Floats, Portfolio

_DOUBLE_RESOLUTION = 2.0**-28
_PROBABILITY_RESOLUTION = 1e-8
_EVERY_ROW_UP_TO = 256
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


def ill_conditioned(
    portfolio: Portfolio,
    alpha: float,
    like: Reference | None,
    measure: Measure | None,
    tolerance: float,
) -> bool:
    """Whether the case is so near 0/0 that the rounding of sound code would exceed the tolerance.

    Exactly 0/0 is not: there the subject must give the limit or decline.
    """
    precision = 2.0**-24 if tolerance > DEFAULT_TOLERANCE else 2.0**-53
    harmless = tolerance / (8 * precision)
    if measure is None or measure.family == "std" or (like and like.method.name == "covariance"):
        # A variance taken from the covariance matrix cancels with the square of the hedge.
        chance, totals = portfolio.probabilities, portfolio.totals
        variance = chance @ (totals - chance @ totals) ** 2
        parts = sum(math.sqrt(chance @ (x - chance @ x) ** 2) for x in portfolio.pnl.T) ** 2
        if not is_negligible(math.sqrt(variance), portfolio) and parts > harmless * variance:
            return True
    if like is None:
        return False
    try:
        return bool(np.abs(like.allocate(portfolio, alpha)).max() > harmless / 8 * portfolio.size)
    except Unsupported:
        return False


def _sums_agree(rows: Floats, coarse: bool) -> bool:
    """Whether tied rows stay tied in whatever order they are added up."""
    amounts = rows.astype(np.float32) if coarse else rows
    for order in (amounts, amounts[:, ::-1], np.roll(amounts, 1, axis=1)):
        totals = order.cumsum(axis=1)[:, -1]
        if (totals != totals[0]).any():
            return False
    return True
