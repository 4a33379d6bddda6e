"""How far a position can be moved before its risk measure meets a kink."""

import math

import numpy as np

from allocheck.allocators.model import Measure
from allocheck.allocators.ranking import Ranking, Tail, rank
from allocheck.portfolios.portfolio import Floats, Portfolio


def boundary_groups(ranking: Ranking, tail: Tail, margin: float = 0) -> range:
    """The groups of tied totals that touch the tail's edge, give or take `margin` in weight."""
    first = int(np.searchsorted(ranking.cumulative, tail.mass - margin, "left"))
    last = int(np.searchsorted(ranking.cumulative, tail.mass + margin, "right"))
    return range(first, min(last + 1, len(ranking.ends)))


def room(portfolio: Portfolio, unit: int, alpha: float, measure: Measure | None) -> float:
    """The largest h such that X ± h·X_unit keeps the order of the scenarios that matter.

    It is 0 where different scenarios tie: the measure then has a kink, in some direction.
    Of an unknown measure, every scenario is taken to matter.
    """
    kinks = "anywhere" if measure is None else measure.kinks
    if kinks == "none":
        return math.inf
    pnl, totals = portfolio.pnl, portfolio.totals
    tail = Tail.of(totals, portfolio.uneven_mass, alpha)
    if kinks == "anywhere":
        ranking = rank(portfolio, tail)
        groups = np.flatnonzero(np.diff(ranking.ends, prepend=-1) > 1).tolist()
    else:
        margin = float(portfolio.mass.min()) if measure and measure.by_rows else 0
        ranking = rank(portfolio, tail, tail.mass + 2 * margin)
        groups = list(boundary_groups(ranking, tail, margin))
    if any((pnl[ranking.group(g)] != pnl[ranking.group(g)[0]]).any() for g in groups):
        return 0.0
    if kinks == "anywhere":
        # The first two scenarios to cross are neighbours.
        rows = ranking.rows[ranking.ends]
        return _first_crossing(np.diff(totals[rows]), np.diff(pnl[rows, unit]))
    possible = portfolio.mass > 0
    pivots = ranking.rows[ranking.ends[groups]]
    return min(
        _first_crossing((totals - totals[row])[possible], (pnl[:, unit] - pnl[row, unit])[possible])
        for row in pivots
    )


def _first_crossing(gaps: Floats, speeds: Floats) -> float:
    moving = speeds != 0
    return float(np.abs(gaps[moving] / speeds[moving]).min(initial=math.inf))


def step_within(distance: float, largest: float) -> float:
    """A power of two, so that the moved amounts are exact, well short of `distance`."""
    return 2.0 ** math.floor(math.log2(min(largest, distance / 2)))
