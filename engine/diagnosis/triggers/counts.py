"""Conditions on the number of rows and of units."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

from allocheck.common.text import counted
from allocheck.engine.diagnosis.triggers.design import Design, fewest_rows
from allocheck.engine.diagnosis.triggers.experiment import Experiment
from allocheck.portfolios.level import tail_probability
from allocheck.portfolios.numbers import number

_MOST_GUESSES = 4
_MORE_ROWS = 1_009
_MORE_UNITS = 5
_WAYS_TO_COUNT = {0: "rows", 1: "(rows − 1)"}
"""An interpolated quantile counts the gaps between the rows."""


@dataclass(frozen=True)
class Span:
    """The counts that fail. An end is None where none that passes was found beyond it."""

    first: int | None
    last: int | None


class RowsCondition(NamedTuple):
    words: str
    of: Literal["rows", "tail", "cells"]
    """One on the tail covers the level too, and one on the cells the units."""


def rows_condition(experiment: Experiment, design: Design) -> RowsCondition | None:
    rows = design.rows
    ordinary = Design.ordinary(design.level, experiment.space).rows
    fewer = experiment.space.scenarios(fewest_rows(design.level))
    more = max(_MORE_ROWS, ordinary, rows + rows // 4) | 1
    more = min(more, experiment.space.domain.max_scenarios or more)
    span = _span(experiment, lambda count: design.but(rows=count), rows, fewer, more)
    if span.first == span.last == design.units and _square_fails(experiment, design):
        return RowsCondition("when there are as many rows as units", "cells")
    if words := _in_tail_rows(experiment, design, span):
        return RowsCondition(words, "tail")
    if words := _in_cells(experiment, design, span):
        return RowsCondition(words, "cells")
    words = _words(experiment, lambda count: design.but(rows=count), span, "row")
    return RowsCondition(words, "rows") if words else None


def units_condition(experiment: Experiment, design: Design) -> str | None:
    """One unit is no probe: most defects need two to show, and some patterns a third."""
    units, space = design.units, experiment.space
    fewer = space.units(2 if design.pattern is None else 3)
    more = max(_MORE_UNITS, units + 2)
    more = space.units(more) if units <= space.most_units else more
    span = _span(experiment, lambda count: design.but(units=count), units, fewer, more)
    return _words(experiment, lambda count: design.but(units=count), span, "unit")


def boundary(fails: Callable[[int], bool], failing: int, passing: int, guesses: list[float]) -> int:
    """The failing number next to one that does not fail. Guesses are tried before bisection."""
    towards = 1 if passing > failing else -1
    low, high = sorted((failing, passing))
    likely = [round(guess) for guess in guesses if low <= guess <= high][:_MOST_GUESSES]
    first = [failing + towards, *(n + step for n in likely for step in (0, towards, -towards))]
    while abs(passing - failing) > 1:
        between = (n for n in first if min(failing, passing) < n < max(failing, passing))
        middle = next(between, (failing + passing) // 2)
        failing, passing = (middle, passing) if fails(middle) else (failing, middle)
    return failing


def _span(
    experiment: Experiment, with_count: Callable[[int], Design], count: int, fewer: int, more: int
) -> Span:
    def fails(other: int) -> bool:
        return experiment.fails(with_count(other))

    def passes(other: int) -> bool:
        return experiment.passes(with_count(other))

    if passes(count + 1) and (count == 1 or passes(count - 1)):
        return Span(count, count)
    guesses = experiment.numbers
    return Span(
        boundary(fails, count, fewer, guesses) if fewer < count and passes(fewer) else None,
        boundary(fails, count, more, guesses) if more > count and passes(more) else None,
    )


def _words(
    experiment: Experiment, with_count: Callable[[int], Design], span: Span, noun: str
) -> str | None:
    first, last = span.first, span.last
    experiment.boundaries += [first, first - 1] if first else []
    experiment.boundaries += [last, last + 1] if last else []
    if first is None:
        return None if last is None else f"with at most {counted(last, noun)}"
    if last is None:
        return f"above {counted(first - 1, noun)}"
    if first < last:
        return f"with {first:,} to {counted(last, noun)}"
    steps = (2, *(int(n) for n in experiment.numbers if 2 < n < first and first % n == 0), first)
    for step in steps[: _MOST_GUESSES + 1] if first > 1 else (2,):
        if all(experiment.fails(with_count(first + times * step)) for times in (1, 2, 3)):
            if first % step:
                return f"with an odd number of {noun}s, such as {first:,}"
            experiment.boundaries.append(step)
            return f"when the number of {noun}s is a multiple of {step:,}"
    return f"with exactly {counted(first, noun)}"


def _square_fails(experiment: Experiment, design: Design) -> bool:
    return experiment.fails(design.but(rows=design.rows + 1, units=design.units + 1))


def _in_tail_rows(experiment: Experiment, design: Design, span: Span) -> str | None:
    """Where the boundary moves with the level, it lies in the number of rows in the tail."""
    others = [level for level in experiment.space.levels if level != design.level]
    if not others or (span.first is None) == (span.last is None) or design.whole_tail:
        return None
    other = min(others, key=lambda level: abs(level - design.level))
    last_below = span.first - 1 if span.first else span.last or 0

    def has_boundary(*sides: int) -> bool:
        designs = [design.but(level=other, rows=rows) for rows in sides]
        passing, failing = designs if span.first else reversed(designs)
        return experiment.fails(failing) and experiment.passes(passing)

    tail = tail_probability(design.level)
    ratio = tail / tail_probability(other)
    for uncounted, counted_rows in _WAYS_TO_COUNT.items():
        below = last_below - uncounted
        sides = [math.floor(below * ratio), math.ceil((below + 1) * ratio)]
        if has_boundary(*(rows + uncounted for rows in sides)):
            # Code that works in blocks has a boundary at every multiple, the old one included.
            if has_boundary(last_below, last_below + 1):
                return None
            edge = min((below * tail, (below + 1) * tail), key=lambda rows: rows.denominator)
            experiment.boundaries.append(float(edge))
            side = "above" if span.first else "below"
            inclusive = "at or " if (edge == below * tail) == (span.first is None) else ""
            return f"when {counted_rows} × (1 − level) is {inclusive}{side} {number(edge)}"
    return None


def _in_cells(experiment: Experiment, design: Design, span: Span) -> str | None:
    if span.first is None or span.last is not None or design.whole_tail:
        return None
    wider = design.but(units=2 * design.units)
    if wider.units != experiment.space.units(wider.units):
        return None
    half = (span.first - 1) // 2
    if not (experiment.fails(wider.but(rows=half + 1)) and experiment.passes(wider.but(rows=half))):
        return None
    least, most = (span.first - 1) * design.units, span.first * design.units
    cells = next((int(n) for n in experiment.numbers if least <= n < most), least)
    experiment.boundaries.append(cells)
    return f"above {cells:,} cells (rows × units)"
