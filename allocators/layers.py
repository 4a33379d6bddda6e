"""Methods that search for a level, or work through the layers of capital."""

from typing import Any

import numpy as np

from allocheck.allocators.distortion import weighted_sum
from allocheck.allocators.measures import mean_of_worst
from allocheck.allocators.model import Measure
from allocheck.allocators.ranking import Tail, is_negligible, rank, steps
from allocheck.common.errors import Unsupported
from allocheck.portfolios.numbers import is_exact
from allocheck.portfolios.portfolio import Floats, Portfolio


def es_at_var(portfolio: Portfolio, alpha: float, measure: Measure) -> Floats:
    return _es_matching(portfolio, alpha, measure.of_total(portfolio, alpha))


def equal_risk(portfolio: Portfolio, alpha: float, measure: Measure) -> Floats:
    """Stand-alone capital at the one level where the units add up to the portfolio's."""
    capital = measure.of_total(portfolio, alpha)
    together = _comonotonic(portfolio.possible())
    if measure.family == "es":
        return _es_matching(together, alpha, capital)
    losses = -together.totals
    if not losses[-1] <= capital <= losses[0]:
        nearest = 0 if capital > losses[0] else -1
        if not is_negligible(capital - losses[nearest], portfolio):
            raise Unsupported("no level gives stand-alone capital that adds up to the total")
        capital = losses[nearest]
    lower = int((losses <= capital).argmax())
    allocation: Floats = -together.pnl[lower]
    if losses[lower] < capital:
        # The quantiles jump past the total, so each unit takes the same part of its own jump.
        part = (capital - losses[lower]) / (losses[lower - 1] - losses[lower])
        allocation = allocation + part * (together.pnl[lower] - together.pnl[lower - 1])
    return allocation


def percentile_layer(portfolio: Portfolio, alpha: float, measure: Measure) -> Floats:
    """Each layer of capital goes to the scenarios that reach it, and within one by its losses."""
    capital = measure.of_total(portfolio, alpha)
    if is_negligible(capital, portfolio):
        return np.zeros_like(portfolio.totals, shape=len(portfolio.units))
    if capital < 0:
        raise Unsupported("the capital is negative, so it has no layers")
    ranking = rank(portfolio, Tail.of(portfolio.totals, portfolio.uneven_mass, alpha))
    losses = -portfolio.totals[ranking.rows]
    reached = ~is_negligible(np.maximum(losses, 0), portfolio)
    losses, mass = losses[reached], ranking.mass[reached]
    if not len(losses) or (
        capital > losses[0] and not is_negligible(capital - losses[0], portfolio)
    ):
        raise Unsupported("no scenario reaches the top layer of the capital")
    layers = steps(np.minimum(losses, capital)[::-1])
    charge = (layers / mass.cumsum()[::-1]).cumsum()[::-1]
    return -weighted_sum(portfolio, ranking.rows[reached], mass * charge / losses)


def _es_matching(portfolio: Portfolio, alpha: float, capital: Any) -> Floats:
    """Euler ES at the level where ES equals `capital`."""
    ranking = rank(portfolio, Tail.of(portfolio.totals, portfolio.uneven_mass, alpha))
    worst = ranking.cumulative
    losses = -portfolio.totals[ranking.rows[ranking.ends]]
    # ES over a tail equals the capital where the tail's excess over the capital comes to 0.
    excess = (steps(worst) * (losses - capital)).cumsum()
    if is_negligible(losses[0] - capital, portfolio):
        edge = worst[0]
    elif is_negligible(excess[-1] / worst[-1], portfolio):
        edge = worst[-1]
    elif excess[0] < 0 or excess[-1] > 0:
        raise Unsupported("ES equals the capital at no level")
    else:
        last = int((excess <= 0).argmax())
        edge = worst[last - 1] + excess[last - 1] / (capital - losses[last])
    return -weighted_sum(portfolio, ranking.rows, ranking.spread(steps(mean_of_worst(worst, edge))))


def _comonotonic(portfolio: Portfolio) -> Portfolio:
    """The same units, rearranged so that all are at the same quantile in each scenario."""
    ordered = np.sort(portfolio.pnl, axis=0)
    if portfolio.uneven_mass is None:
        return portfolio.with_pnl(ordered)
    reach = portfolio.mass[portfolio.pnl.argsort(axis=0)].cumsum(axis=0)
    edges = np.unique(reach)
    if not is_exact(edges):
        edges = edges[np.append(np.diff(edges) > 1e-12 * edges[1:], True)]
    widths = steps(edges)
    columns = [
        ordered[np.searchsorted(reach[:, unit], edges - widths / 2), unit]
        for unit in range(len(portfolio.units))
    ]
    return Portfolio.trusted(np.column_stack(columns), widths, portfolio.units)
