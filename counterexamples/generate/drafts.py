"""Tables made to order: so many rows in the tail, at this level, with the worst row first."""

import math
from dataclasses import dataclass

import numpy as np

from allocheck.counterexamples.generate import layouts, shapes
from allocheck.counterexamples.generate.layouts import Layout
from allocheck.counterexamples.generate.space import SeededRandom, Space
from allocheck.portfolios.level import tail_probability
from allocheck.portfolios.portfolio import Floats

_MOST_ROWS_PREFERRED = 2_500
_MOST_COPIES = 10_000
_SINGLE_ROWS_PAST_THE_TAIL = 3


@dataclass(frozen=True)
class Draft:
    """Whole amounts, not yet scaled or fitted to the subject's limits."""

    pnl: Floats
    layout: Layout
    alpha: float


@dataclass
class Drafter:
    space: Space
    rng: SeededRandom

    @property
    def may_weigh(self) -> bool:
        """Whether a few rows with probabilities can stand for many."""
        return self.space.weighted and not self.space.domain.min_scenarios

    def level(self, wanted: float) -> float:
        return min(self.space.levels, key=lambda level: abs(level - wanted))

    def counted(self, tail: float, level: float, units: int = 3) -> Draft:
        """Equally likely rows: single ones through the tail and past it, and copies for the rest.

        The subject sees hundreds of rows, and a counterexample is still a few lines.
        """
        alpha = self.level(level)
        total = layouts.rows_for_tail(tail, alpha)
        weighted = self.may_weigh and total > _MOST_ROWS_PREFERRED
        total = total if weighted else self.space.scenarios(total)
        singles = np.ones(math.ceil(tail) + _SINGLE_ROWS_PAST_THE_TAIL)
        return self._graded(layouts.with_body(singles, total, weighted), alpha, units)

    def sample(self, tail: float, level: float, units: int = 3) -> Draft:
        """Equally likely rows that all differ, as a simulation gives them."""
        alpha = self.level(level)
        rows = self.space.scenarios(layouts.rows_for_tail(tail, alpha))
        return self._graded(Layout(rows, 0), alpha, units)

    def uneven(self, masses: list[int], tail: int, level: float, units: int = 3) -> Draft:
        """The worst rows have these weights, on a scale where the tail has the weight `tail`."""
        alpha = self.level(level)
        total = int(tail / tail_probability(alpha))
        if not self.may_weigh and (total > _MOST_COPIES or 0 in masses):
            return self.counted(2.5, level, units)
        total = total if self.may_weigh else self.space.scenarios(total)
        layout = layouts.with_body(np.array(masses, dtype=float), total, self.may_weigh)
        return self._graded(layout, alpha, units)

    def tie(self, draft: Draft, first: int, count: int) -> Draft:
        if len(rows := np.arange(len(draft.pnl))[first : first + count]):
            shapes.tie(draft.pnl, rows, self.rng)
        return draft

    def _graded(self, layout: Layout, alpha: float, units: int) -> Draft:
        return Draft(shapes.graded(layout, self.space.units(units), alpha, self.rng), layout, alpha)
