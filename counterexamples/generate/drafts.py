"""Ordinary tables made to order: so many rows in the tail, at this level."""

import math
from dataclasses import dataclass

import numpy as np

from allocheck.counterexamples.generate import layouts
from allocheck.counterexamples.generate.space import SeededRandom, Space
from allocheck.features.catalogue import ordinary_table
from allocheck.features.draft import Draft, Layout
from allocheck.portfolios.level import tail_probability
from allocheck.portfolios.portfolio import unit_names

_MOST_ROWS_PREFERRED = 2_500
_MOST_COPIES = 10_000
_MOST_ADDED_ROWS = 3
_SINGLE_ROWS_PAST_THE_TAIL = 3


def blank(layout: Layout, units: int, alpha: float, space: Space, rng: SeededRandom) -> Draft:
    """A draft with no amounts yet, which knows what the subject can be given."""
    spare = max(0, space.scenarios(layout.rows + _MOST_ADDED_ROWS) - layout.rows)
    spare = 0 if layout.counts is not None and space.domain.max_scenarios else spare
    return Draft(unit_names(units), layout, alpha, rng, {}, space.weighted, spare, space.resolution)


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
        draft = blank(layout, self.space.units(units), alpha, self.space, self.rng)
        draft.pnl = ordinary_table(layout, draft.units, alpha, self.rng)
        return draft
