"""Changes that the search makes to a table beside the features of the catalogue."""

import math

import numpy as np

from allocheck.allocators.measures import ES, VAR
from allocheck.counterexamples.generate.space import SeededRandom
from allocheck.features.amounts import catastrophe, dominant_unit, mostly_zero, unit_with_share
from allocheck.features.draft import Draft
from allocheck.features.feature import Change as Feature
from allocheck.features.scenarios import tied_at_edge, untied, untying
from allocheck.portfolios.portfolio import Portfolio

__all__ = [
    "Feature",
    "catastrophe",
    "dominant_unit",
    "mostly_zero",
    "tied_at_edge",
    "unit_with_share",
    "untied",
    "untying",
]
_HEAVIEST = 1 << 20


def common_factor(draft: Draft, least_loading: int) -> None:
    """The first unit drives all, and what the others had becomes noise."""
    pnl, rng = draft.pnl, draft.rng
    loadings = rng.amounts(least_loading, 3, draft.units)
    noise = np.trunc(np.roll(pnl, 1, axis=0) / 3) * rng.mask(0.7, draft.units)
    draft.pnl = pnl[:, :1] * loadings + noise


def heavy_tails(draft: Draft, index: float) -> None:
    factors = np.floor(1 + draft.rng.many.pareto(index, draft.pnl.shape))
    draft.pnl = np.maximum(np.where(draft.pnl < 0, draft.pnl * factors, draft.pnl), -_HEAVIEST)


def barely_funded(draft: Draft) -> None:
    table = Portfolio.trusted(draft.pnl, draft.layout.mass, draft.names)
    draft.pnl = funded(table, draft.alpha, 1.0, draft.rng).pnl


def funded(portfolio: Portfolio, alpha: float, grain: float, rng: SeededRandom) -> Portfolio:
    """The same cash for each unit, just enough to cover the tail: here capital changes sign."""
    capital = rng.pick([ES, ES, VAR]).of_total(portfolio, alpha)
    cash = math.floor(capital / len(portfolio.units) / grain + rng.pick([0.99, 1])) * grain
    return portfolio.with_pnl(portfolio.pnl + cash)
