"""Tables that put every row into the tail in turn, for a subject with a fixed number of rows."""

import math
from dataclasses import dataclass, replace

import numpy as np

from allocheck.counterexamples.generate.space import GeneratedTable, Space
from allocheck.counterexamples.generate.tables import plain_table
from allocheck.portfolios.level import tail_probability

_UNITS = 3


@dataclass(frozen=True)
class WorstRowsFrom:
    """One ordinary table, sorted so that its worst scenarios follow one another from this row."""

    row: int

    def table(self, space: Space) -> GeneratedTable:
        rows = space.domain.fixed_scenarios or 1
        made = plain_table(rows, _UNITS, min(space.levels), space, seed=rows)
        order = np.roll(made.portfolio.totals.argsort(kind="stable"), self.row)
        return replace(made, portfolio=made.portfolio.take_rows(order))


def tail_rows(space: Space) -> int:
    """How many lie wholly in the tail, at the lowest level; at least one."""
    rows = space.domain.fixed_scenarios or 1
    return max(1, math.floor(rows * tail_probability(min(space.levels))))


def row_sweep(space: Space) -> list[WorstRowsFrom]:
    """The last rows come first, since a range that stops short misses those."""
    rows, tail = space.domain.fixed_scenarios or 0, tail_rows(space)
    return [WorstRowsFrom(row) for row in range(rows - tail, -tail, -tail)] if rows > 1 else []
