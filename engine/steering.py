"""Steering by distance: amounts are moved until a comparison in the subject's code only just holds.

The constants find a threshold on the input itself. This finds one on a figure that the code
computes, such as a sum of weights or the gap between two units' capital. Such figures are nearly
straight lines in the amounts, so the secant method reaches a threshold in a few calls.
"""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from allocheck.common.errors import InputError
from allocheck.common.stopping import Limits
from allocheck.counterexamples.generate.cases import build
from allocheck.counterexamples.generate.space import (
    MOST_AIMED_AMOUNT,
    GeneratedTable,
    SeededRandom,
    Space,
    derive_seed,
)
from allocheck.engine.batches import Batch, BatchLog, BatchRun, running
from allocheck.forms import Array
from allocheck.properties.judging.checker import Checker, OutOfCalls
from allocheck.subjects.contract import Fault
from allocheck.subjects.tracing.code_log import CodeLog
from allocheck.subjects.tracing.comparisons import Place, Sides

_LEAST_THRESHOLD = 1e-7
"""A smaller one guards against rounding errors, and sound code may do anything just beside it."""
_LEAST_SIZE = 2.0**-20
_JUST = 1e-3
"""How far beyond a threshold a table is put, as a share of it."""
_FIRST_STEP = 1.25
_MOST_STEPS = 12
_MOST_FAILURES = 2
_FACTORS = (1e-9, 1e13)
_UNITS_MOVED = 2
_GRAINS = 2.0**-12


@dataclass(frozen=True)
class SteeredBatch(Batch):
    """Its tables are the starting points."""

    lines: frozenset[tuple[str, int]] = frozenset()
    most_moves: int = 0

    @property
    def size(self) -> int:
        return self.most_moves


def lines_to_steer_at(code: CodeLog) -> frozenset[tuple[str, int]]:
    """Those that guard a branch never taken, and those that compare with a threshold."""
    guards = {(file, line) for file, lines in code.unreached_guards() for line in lines}
    return frozenset(guards) | {
        (key.file, line)
        for key, by_line in code.functions.items()
        for line, constants in by_line.items()
        for value, compared in constants
        if compared and not isinstance(value, str) and _LEAST_THRESHOLD < abs(value) != 1
    }


class Move(NamedTuple):
    """One way to change an array: by a factor, or by adding to it. By 1 it stays as it is."""

    array: Array
    unit: int | None
    """None for all units."""
    scales: bool


@dataclass(eq=False)
class Point:
    """A table, and the comparisons that the subject made on it."""

    table: GeneratedTable
    sides: dict[Place, Sides]
    moved: dict[tuple[Move, float], "Point | None"] = field(default_factory=dict)


@dataclass
class Steering:
    run: BatchRun
    batch: SteeredBatch
    moves_left: int
    _reached: set[tuple[Place, int]] = field(default_factory=set)
    _failures: Counter[tuple[Place, int]] = field(default_factory=Counter)

    def steer_from(self, start: GeneratedTable) -> None:
        """Each table that arrives leads on: back over the threshold, and to later comparisons."""
        points, failed = [self.visit(start)], set()
        for point in points:
            for place, sides in point.sides.items():
                side = 0 if sides.is_equality else -1 if sides.upper > sides.lower else 1
                goal = place, side
                is_open = goal not in self._reached and self._failures[goal] < _MOST_FAILURES
                if place[:2] not in self.batch.lines or goal in failed or not is_open:
                    continue
                if end := self._pursue(point, place, side):
                    self._reached.add(goal)
                    self._judge(end.table)
                    points.append(end)
                else:
                    failed.add(goal)
                    self._failures[goal] += 1

    def visit(self, table: GeneratedTable) -> Point:
        checker, code = self.run.checker, self.run.checker.subject.code
        if self.moves_left <= 0 or self.run.must_stop:
            raise OutOfCalls
        self.moves_left -= 1
        code.comparisons = {}
        with code.recording(with_comparisons=True):
            reply = checker.ask(table.portfolio, table.alpha)
        point = Point(table, code.comparisons)
        if isinstance(reply, Fault):
            self._judge(table)
        return point

    def _pursue(self, start: Point, place: Place, side: int) -> Point | None:
        for move in self._moves(start.table):
            for in_logarithms in (False, True) if move.scales else (False,):
                if end := self._along(move, start, place, side, in_logarithms):
                    return end
        return None

    def _along(
        self, move: Move, start: Point, place: Place, side: int, in_logarithms: bool
    ) -> Point | None:
        """The secant method. In logarithms it is exact for a power, such as a variance."""
        first, just = start.sides[place], _JUST
        known, by = [(1.0, first)], _FIRST_STEP
        for _ in range(_MOST_STEPS):
            point = self._moved(start, move, by)
            if point is None or (place not in point.sides and len(known) == 1):
                return None
            if place in point.sides:
                known.append((by, point.sides[place]))
            else:
                just /= 32  # it went through a narrow band, and broke an earlier comparison
            upper, lower, _ = known[-1][1]
            size = min(abs(upper), abs(lower)) or abs(first.upper - first.lower)
            if size < _LEAST_THRESHOLD:
                return None
            beyond = side * (upper - lower)
            if place in point.sides and (
                0 < beyond <= 10 * just * size if side else upper == lower
            ):
                return point
            gaps = [abs(each.upper - each.lower) for _, each in known]
            if len(known) > 2 and place in point.sides and gaps[-1] > 0.9 * min(gaps[:-1]):
                return None  # it comes no nearer
            try:
                by = _secant(known[-2:], side * just, size, in_logarithms)
            except (ArithmeticError, ValueError):
                return None
        return None

    def _moves(self, table: GeneratedTable) -> Iterator[Move]:
        form, count = self.run.space.form, len(table.portfolio.units)
        given = form.arguments(table.portfolio)
        arrays = [a for a in form.arrays if a.name in given and (a.signed or not a.optional)]
        for unit in (None, *range(min(count, _UNITS_MOVED))):
            for array in arrays:
                if len(array.unit_axes) == 1:
                    yield from (Move(array, unit, scales) for scales in (True, False))
                elif array.unit_axes and unit is None and array.most == math.inf:
                    yield Move(array, None, True)  # any other change could spoil a matrix

    def _moved(self, start: Point, move: Move, by: float) -> Point | None:
        if (move, by) not in start.moved:
            table = _moved_table(start.table, move, by, self.run.space)
            start.moved[move, by] = self.visit(table) if table else None
        return start.moved[move, by]

    def _judge(self, table: GeneratedTable) -> None:
        run, rng = self.run, SeededRandom(derive_seed(self.batch.label, self.moves_left))
        for entry, _ in self.batch.quotas:
            if run.wants(entry) and (case := build(entry, table, run.space, rng)):
                run.found.log.judge(run.checker, entry, case)
                run.note_crashes()


def run_steered(checker: Checker, batch: Batch, space: Space, limits: Limits) -> BatchLog:
    assert isinstance(batch, SteeredBatch)
    with running(checker, batch, space, limits) as run, suppress(OutOfCalls):
        steering = Steering(run, batch, batch.most_moves)
        for number, source in enumerate(batch.tables):
            table = run.table(source, batch.label, number)
            if table and space.domain.admits(table.portfolio, space.form):
                steering.steer_from(table)
    return run.found


def _secant(
    known: list[tuple[float, Sides]], just: float, size: float, in_logarithms: bool
) -> float:
    """The move that would put the comparison `just` beyond its threshold."""
    if in_logarithms:
        points = [(math.log(by), math.log(s.upper / s.lower) - just) for by, s in known]
    else:
        points = [(by, s.upper - s.lower - just * size) for by, s in known]
    (x0, y0), (x1, y1) = points
    if abs(y1 - y0) <= 1e-12 * abs(y0):
        raise ValueError("the comparison does not follow this move")
    root = x1 - y1 * (x1 - x0) / (y1 - y0)
    return math.exp(root) if in_logarithms else root


def _moved_table(
    table: GeneratedTable, move: Move, by: float, space: Space
) -> GeneratedTable | None:
    """None where the result is no valid portfolio, or lies outside the search."""
    form, array = space.form, move.array
    if move.scales and not _FACTORS[0] <= by <= _FACTORS[1]:
        return None
    arguments = dict(form.arguments(table.portfolio))
    if table.portfolio.weights is None:
        arguments.pop("probabilities", None)
    values = arguments[array.name] = arguments[array.name].copy()
    part = (
        values if move.unit is None else np.moveaxis(values, array.unit_axes[0], 0)[move.unit, ...]
    )
    with np.errstate(all="ignore"):
        part[...] = part * by if move.scales else part + (by - 1) * np.abs(values).max()
    if not (np.isfinite(values).all() and array.is_in_range(values)):
        return None
    try:
        portfolio = form.portfolio(arguments, table.portfolio.units)
    except InputError:
        return None
    is_searched = max(_LEAST_SIZE, space.least_amount) <= portfolio.size <= MOST_AIMED_AMOUNT
    if not (is_searched and space.domain.admits(portfolio, form)):
        return None
    grain = _GRAINS * 2.0 ** math.floor(math.log2(portfolio.size))
    return replace(table, portfolio=portfolio, grain=grain)
