"""From what was drawn or aimed at to a table. Whole numbers times a power of two add exactly."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from allocheck.counterexamples.generate import features, layouts
from allocheck.counterexamples.generate.aims import Aim
from allocheck.counterexamples.generate.drafts import Draft, Drafter
from allocheck.counterexamples.generate.features import Feature
from allocheck.counterexamples.generate.fitting import Scale, finished
from allocheck.counterexamples.generate.layouts import Layout
from allocheck.counterexamples.generate.shapes import DrawnRows, Shape
from allocheck.counterexamples.generate.space import (
    GeneratedTable,
    SeededRandom,
    Space,
    TableSource,
)
from allocheck.counterexamples.generate.touches import Touch

_AIMED_LEVEL = 0.9
_AIMED_TAIL = 2.5
_MOST_DISTINCT_ROWS = 300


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
    features: tuple[Feature, ...]
    scale: Scale
    touches: tuple[Touch, ...]
    seed: int
    """Of the amounts that NumPy fills in."""

    def table(self, space: Space) -> GeneratedTable:
        rng = SeededRandom(self.seed)
        pnl = self.shape.amounts(self.layout, self.units, self.amplitude, self.rare_rows, rng)
        draft = Draft(pnl, self.layout, self.alpha, space, rng)
        return _completed(draft, self.features, self.scale, self.touches)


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
        features.hedging_unit(draft)
        if not aim.equal_weights and draft.layout.counts is None:
            features.uneven_weights(draft, 2, 3)
        for feature in aim.features:
            feature(draft)
        features.worst_row_at(draft, 1)
        return _completed(draft, (), aim.scale or Scale(), aim.touches)


@dataclass(frozen=True)
class Retouched:
    """Another table again, with one thing changed."""

    original: TableSource
    touch: Touch

    def table(self, space: Space) -> GeneratedTable:
        return self.touch(self.original.table(space), space)


def _completed(
    draft: Draft, given: tuple[Feature, ...], scale: Scale, touches: tuple[Touch, ...]
) -> GeneratedTable:
    for feature in (*given, features.no_whole_tail_in_long_table):
        feature(draft)
    table = finished(draft, scale)
    for touch in touches:
        table = touch(table, draft.space)
    return table


def plain_table(
    rows: int,
    units: int,
    alpha: float,
    space: Space,
    seed: int,
    change: Callable[[Draft], None] = features.no_feature,
    weighted: bool = False,
) -> GeneratedTable:
    """Untied rows with no special feature, where a known method is easiest to recognise.

    `change` gives them one such feature.
    """
    rng, rows = SeededRandom(seed), space.scenarios(rows)
    pnl = rng.many.integers(-4000, 4000, (rows, space.units(units)), np.int16).astype(float)
    pnl[pnl < -2000] *= 3
    draft = Draft(pnl, Layout(rows, 0), alpha, space, rng)
    pnl[:, 0] -= features.untying(draft.totals, 1.0)
    change(draft)
    if weighted:
        features.uneven_weights(draft, 1, 9)
    return finished(draft)
