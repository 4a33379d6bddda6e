"""The overall shape of a table's amounts. NumPy fills in whatever Hypothesis did not draw."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from allocheck.allocators.measures import ES, VAR
from allocheck.counterexamples.generate.space import SeededRandom
from allocheck.features.draft import Draft, Layout
from allocheck.portfolios.portfolio import Floats, Portfolio

DrawnRows: TypeAlias = Sequence[Sequence[int]]

_MOST_STEPS = 64
_HEAVIEST = 1 << 20


@dataclass(frozen=True)
class Shape:
    rare: tuple[float, float]
    """The range of amounts in the rare rows, as shares of the table's amplitude."""
    common: tuple[float, float]
    also_struck: float | None = None
    """Where given, a rare row strikes one unit, and each of the others with this chance."""

    def drawn_range(self, amplitude: int) -> tuple[int, int]:
        """The range of a rare amount, in steps few enough for Hypothesis to draw."""
        return _range(self.rare, min(amplitude, _MOST_STEPS))

    def amounts(
        self, layout: Layout, units: int, amplitude: int, drawn: DrawnRows, rng: SeededRandom
    ) -> Floats:
        """Whole numbers. The first rare rows begin with the amounts that were drawn."""
        pnl = rng.amounts(*_range(self.common, amplitude), (layout.rows, units))
        rare = rng.amounts(*_range(self.rare, amplitude), (layout.events, units))
        step = math.ceil(amplitude / _MOST_STEPS)
        for row, given in zip(rare, drawn, strict=False):
            steps = np.array(given)
            row[: len(steps)] = steps * step - np.sign(steps) * (row[: len(steps)] % step)
        if self.also_struck is not None:
            rare[:, 1:] *= rng.mask(self.also_struck, (layout.events, units - 1))
            # Each row strikes the next unit.
            rows = np.arange(layout.events)[:, None]
            rare = rare[rows, (np.arange(units) - rows) % units]
        pnl[: layout.events] = rare
        return pnl


SIGNED = Shape(rare=(-1, 1), common=(-1, 1))
PROFITABLE = Shape(rare=(-1, 0.5), common=(-0.125, 0.6))
LOSSES = Shape(rare=(-1, 0), common=(-0.34, 0))


def _range(shares: tuple[float, float], amplitude: int) -> tuple[int, int]:
    return math.floor(shares[0] * amplitude), math.floor(shares[1] * amplitude)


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
