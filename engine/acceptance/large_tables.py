"""Tables too large to store, which a record names by their shape.

A record holds the subject's answers on them, so what `large_table` returns must never change.
"""

import hashlib

import numpy as np

from allocheck.counterexamples.generate.space import Space
from allocheck.portfolios.portfolio import Portfolio

_LONG, _WIDE = (12_007, 70_003), (64, 259)
_USUAL_ROWS, _USUAL_UNITS = 211, 3
_MOST_CELLS = 10_000_000
_GRAIN = 2.0**-22


def large_table(rows: int, units: int) -> Portfolio:
    """Losses of up to 1,024, from a hash: NumPy does not promise its random streams."""
    if min(rows, units) < 1 or rows * units > _MOST_CELLS:
        raise ValueError(f"no recorded table has {rows} rows and {units} units")
    stream = hashlib.shake_128(b"allocheck").digest(4 * rows * units)
    return Portfolio(-_GRAIN * np.frombuffer(stream, "<u4").reshape(rows, units))


def large_tables(space: Space, longest: int, widest: int) -> list[Portfolio]:
    """No larger than the search's own, which stayed within what the subject can take."""
    if space.form.has_weights or not (space.form.has_scenarios and longest):
        return []
    shapes = [(min(rows, longest), space.units(_USUAL_UNITS)) for rows in _LONG]
    shapes += [(space.scenarios(_USUAL_ROWS), min(units, widest)) for units in _WIDE]
    tables = (large_table(*shape) for shape in dict.fromkeys(shapes))
    return [table for table in tables if space.domain.admits(table, space.form)]
