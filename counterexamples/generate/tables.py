"""From what was drawn or aimed at to a table. Whole numbers times a power of two add exactly."""

from dataclasses import dataclass, replace

import numpy as np

from allocheck.counterexamples.generate import layouts
from allocheck.counterexamples.generate.aims import Aim
from allocheck.counterexamples.generate.drafts import Drafter, blank
from allocheck.counterexamples.generate.fitting import Scale, finished, in_space
from allocheck.counterexamples.generate.shapes import DrawnRows, Shape
from allocheck.counterexamples.generate.space import (
    GeneratedTable,
    SeededRandom,
    Space,
    TableSource,
)
from allocheck.counterexamples.generate.touches import Touch
from allocheck.features import amounts, scenarios
from allocheck.features.catalogue import Catalogue
from allocheck.features.draft import Draft, Layout
from allocheck.features.feature import Change
from allocheck.portfolios.level import tail_probability

_AIMED_LEVEL = 0.9
_AIMED_TAIL = 2.5
_MOST_DISTINCT_ROWS = 300
_MOST_ROWS_WITH_A_WHOLE_TAIL = 12_000


@dataclass(frozen=True)
class Blueprint:
    """Everything that Hypothesis draws for one table. It is small, however large the table."""

    alpha: float
    units: int
    layout: Layout
    shape: Shape
    amplitude: int
    """The largest ordinary amount, before scaling."""
    rare_rows: DrawnRows
    features: tuple[Change, ...]
    scale: Scale
    touches: tuple[Touch, ...]
    seed: int
    """Of the amounts that NumPy fills in."""

    def table(self, space: Space) -> GeneratedTable:
        rng = SeededRandom(self.seed)
        draft = blank(self.layout, self.units, self.alpha, space, rng)
        draft.pnl = self.shape.amounts(self.layout, self.units, self.amplitude, self.rare_rows, rng)
        return _completed(draft, space, self.features, self.scale, self.touches)


@dataclass(frozen=True)
class AimedTable:
    """The first try at an aim: a table on which most wrong steps change the answer.

    It has a hedge, uneven weights, a row across the edge of the tail, and the worst row last.
    """

    aim: Aim
    seed: int

    def table(self, space: Space) -> GeneratedTable:
        aim = self.aim
        alpha = aim.alpha or space.nearest_level(aim.preferred_level or _AIMED_LEVEL)
        make = Drafter(replace(aim.widened(space), levels=(alpha,)), SeededRandom(self.seed))
        units, tail = aim.units or aim.usual_units, aim.tail_rows or _AIMED_TAIL
        if aim.rows:
            draft = make.graded(Layout.of_sample(aim.rows, alpha), alpha, units)
        elif aim.tail_rows or layouts.rows_for_tail(tail, alpha) <= _MOST_DISTINCT_ROWS:
            draft = make.sample(tail, alpha, units)
        else:
            draft = make.counted(tail, alpha, units)
        amounts.hedging_unit(draft)
        if not aim.equal_weights and draft.layout.counts is None:
            scenarios.uneven_weights(draft, least=2, most=3)
        for feature in aim.features:
            feature(draft)
        scenarios.worst_row_at(draft, place=1)
        return _completed(draft, make.space, (), aim.scale or Scale(), aim.touches)


@dataclass(frozen=True)
class Retouched:
    """Another table again, with one thing changed."""

    original: TableSource
    touch: Touch

    def table(self, space: Space) -> GeneratedTable:
        return self.touch(self.original.table(space), space)


def _completed(
    draft: Draft, space: Space, given: tuple[Change, ...], scale: Scale, touches: tuple[Touch, ...]
) -> GeneratedTable:
    for feature in given:
        feature(draft)
    if space.weighted and not space.smooth_at_edge:
        _no_whole_tail_in_long_table(draft)
    table = finished(draft, space, scale)
    for touch in touches:
        table = touch(table, space)
    return table


def _no_whole_tail_in_long_table(draft: Draft) -> None:
    """A sum of so many probabilities errs by more than sound code allows for at the edge."""
    layout, share = draft.layout, tail_probability(draft.alpha)
    if layout.scenarios <= _MOST_ROWS_WITH_A_WHOLE_TAIL or int(layout.mass.sum()) * share % 1:
        return
    row = 0 if layout.counts is None else int(layout.counts.argmin())
    copies = 1 if layout.counts is None else int(layout.counts[row])
    weights = np.ones(layout.rows) if layout.weights is None else layout.weights.copy()
    weights[row] += min(range(1, 6), key=lambda more: abs(more * copies * share % 1 - 0.5))
    draft.layout = replace(layout, weights=weights)


def plain_table(rows: int, units: int, alpha: float, space: Space, seed: int) -> GeneratedTable:
    """The form's ordinary portfolio, as near to this size as the subject's limits allow."""
    draft = blank(
        Layout(space.scenarios(rows)), space.units(units), alpha, space, SeededRandom(seed)
    )
    return in_space(Catalogue.of(space.form).fill(draft), space)
