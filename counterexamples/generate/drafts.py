"""A table in the making, and tables made to order: so many rows in the tail, at this level."""

import math
from dataclasses import dataclass

import numpy as np

from allocheck.counterexamples.generate import layouts, shapes
from allocheck.counterexamples.generate.layouts import Layout
from allocheck.counterexamples.generate.space import SeededRandom, Space
from allocheck.portfolios.level import tail_probability
from allocheck.portfolios.portfolio import Floats, Ints

_MOST_ROWS_PREFERRED = 2_500
_MOST_COPIES = 10_000
_SINGLE_ROWS_PAST_THE_TAIL = 3


@dataclass
class Draft:
    """Whole amounts, not yet scaled or fitted to the subject's limits."""

    pnl: Floats
    layout: Layout
    alpha: float
    space: Space
    rng: SeededRandom

    @property
    def units(self) -> int:
        return int(self.pnl.shape[1])

    @property
    def totals(self) -> Floats:
        return self.pnl @ np.ones(self.units)

    def reorder(self, order: Ints) -> None:
        self.pnl, self.layout = self.pnl[order], self.layout.reordered(order)

    def tie(self, chosen: Ints | slice) -> "Draft":
        """Give these rows one total, and different splits of it."""
        pnl, rng, rows = self.pnl, self.rng, np.arange(len(self.pnl))[chosen]
        if not len(rows):
            return self
        totals = pnl[rows].sum(axis=1)
        adjusted = (rng.many.random(len(rows)) * self.units).astype(int)
        pnl[rows, adjusted] += totals[len(rows) // 2] - totals
        if self.units > 1:
            i, j = rng.some(2, self.units)
            shift = rng.many.permutation(len(rows)) % 5 * max(1, np.abs(pnl[rows]).max() // 8)
            pnl[rows, i] += shift
            pnl[rows, j] -= shift
        return self


@dataclass
class Drafter:
    """Makes drafts with no ties, and with the worst row first."""

    space: Space
    rng: SeededRandom

    @property
    def may_weigh(self) -> bool:
        """Whether a few rows with probabilities can stand for many."""
        return self.space.weighted and not self.space.domain.min_scenarios

    def level(self, wanted: float) -> float:
        return self.space.nearest_level(wanted)

    def counted(self, tail: float, level: float, units: int = 3) -> Draft:
        """Equally likely rows: single ones through the tail and past it, and copies for the rest.

        The subject sees hundreds of rows, and a counterexample is still a few lines.
        """
        alpha = self.level(level)
        total = layouts.rows_for_tail(tail, alpha)
        weighted = self.may_weigh and total > _MOST_ROWS_PREFERRED
        total = total if weighted else self.space.scenarios(total)
        singles = np.ones(math.ceil(tail) + _SINGLE_ROWS_PAST_THE_TAIL)
        return self.graded(layouts.with_body(singles, total, weighted), alpha, units)

    def sample(self, tail: float, level: float, units: int = 3) -> Draft:
        """Equally likely rows that all differ, as a simulation gives them."""
        alpha = self.level(level)
        rows = self.space.scenarios(layouts.rows_for_tail(tail, alpha))
        return self.graded(Layout.of_sample(rows, alpha), alpha, units)

    def uneven(self, masses: list[int], tail: int, level: float, units: int = 3) -> Draft:
        """The worst rows have these weights, on a scale where the tail has the weight `tail`."""
        alpha = self.level(level)
        total = int(tail / tail_probability(alpha))
        if not self.may_weigh and (total > _MOST_COPIES or 0 in masses):
            return self.counted(2.5, level, units)
        total = total if self.may_weigh else self.space.scenarios(total)
        layout = layouts.with_body(np.array(masses, dtype=float), total, self.may_weigh)
        return self.graded(layout, alpha, units)

    def graded(self, layout: Layout, alpha: float, units: int) -> Draft:
        pnl = shapes.graded(layout, self.space.units(units), alpha, self.rng)
        return Draft(pnl, layout, alpha, self.space, self.rng)
