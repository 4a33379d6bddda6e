"""The overall shape of a table's amounts. NumPy fills in whatever Hypothesis did not draw."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from allocheck.counterexamples.generate.layouts import Layout
from allocheck.counterexamples.generate.space import SeededRandom
from allocheck.portfolios.portfolio import Floats

DrawnRows: TypeAlias = Sequence[Sequence[int]]

_MOST_STEPS = 64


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
