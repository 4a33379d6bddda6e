"""The tables of a worked counterexample: its scenarios, and two units' distributions."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress

import numpy as np

from allocheck.allocators.measures import ES, LESS_MEAN, VAR
from allocheck.allocators.model import Measure
from allocheck.allocators.registry import find_measure
from allocheck.common.errors import Unsupported
from allocheck.counterexamples.counterexample import Counterexample, digits_apart
from allocheck.portfolios.level import tail_probability
from allocheck.portfolios.numbers import number
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.reports.blocks import Block, Paragraph, Table, Text
from allocheck.reports.worked_case.built_in_reference import BuiltInReference
from allocheck.reports.worked_case.measure_steps import amount, share

_MOST_ROWS = 18
_ROWS_OF_LARGE = 5
_MOST_UNITS = 5


def scenario_table(
    example: Counterexample, table: Portfolio, footers: Mapping[str, Floats], focus: Collection[str]
) -> Iterator[Block]:
    """A small table as the subject saw it; of a large one, the worst rows and those at VaR."""
    alpha, digits = example.case.alpha, digits_shown(example)
    measure = BuiltInReference.of(example.setup).for_table(table).measure
    tail, is_var = tail_marks(table, alpha, measure), bool(measure and measure.family == "var")
    rows = _listed_rows(table, alpha if tail else None)
    by_interest = sorted(range(len(table.units)), key=lambda i: table.units[i] not in focus)
    shown = sorted(by_interest[:_MOST_UNITS])
    hidden = by_interest[_MOST_UNITS:]

    def columns(values: Floats) -> list[float]:
        return [*values[shown], *([values[hidden].sum()] if hidden else [])]

    signed = example.setup.conventions.given_amounts
    copies = table.counts if table.scenarios > len(table.pnl) else None
    counts = [] if copies is None else ["Copies"]
    body: list[Sequence[Text]] = [
        (
            str(row + 1),
            *([] if copies is None else [f"{copies[row]:,}"]),
            share(table.probabilities[row]),
            *map(amount, signed(np.array([*columns(table.pnl[row]), table.totals[row]]))),
            *([tail.get(row, "")] if tail else []),
        )
        for row in rows
    ]
    below: list[Sequence[Text]] = [
        (
            label,
            *[""] * len(counts),
            "",
            *(number(v, digits) for v in _with_total(values, columns(values))),
            *([""] if tail else []),
        )
        for label, values in footers.items()
    ]
    units = [*(table.units[i] for i in shown), *([f"{len(hidden)} more"] if hidden else [])]
    heads = ("Row", *counts, "Probability", *units, "Total")
    marked = [place for place, row in enumerate(rows) if row in tail]
    align = "l" + "r" * (len(heads) - 1)
    if tail:
        heads, align = (*heads, "Weight in VaR" if is_var else "In the tail"), f"{align}l"
    yield Table(heads, body, align, marked, below)
    if len(rows) < len(table.pnl):
        shown_rows = f"These are the worst of {len(table.pnl):,} rows"
        if tail:
            shown_rows += ", and those at VaR" + ("" if is_var else f"; the tail has {len(tail):,}")
        yield Paragraph(f"{shown_rows}. The saved case has them all.", "muted")


def digits_shown(example: Counterexample) -> int:
    left, right = example.witness.left.value, example.witness.right.value
    return 6 if left is None or right is None else digits_apart(left, right)


def _with_total(values: Floats, cells: list[float]) -> list[float]:
    """Rounding in the last bits is left out, where it would read as a figure."""
    noise = 1e-14 * np.abs(values).max()
    return [cell if abs(cell) > noise else 0.0 for cell in (*cells, values.sum())]


def tail_marks(table: Portfolio, alpha: float, measure: Measure | None) -> dict[int, str]:
    """How much of each row is in the tail, or in VaR. Empty where that is not known."""
    if measure is None or measure.family not in ("var", "es"):
        return {}
    gross = find_measure(measure.name.removesuffix(LESS_MEAN))
    if gross.family == "var":
        with suppress(Unsupported):
            places, weights = gross.weights(table, alpha) if gross.weights else (np.array([]),) * 2
            summed = np.bincount(places.astype(int), weights)
            return {int(row): share(summed[row]) for row in np.flatnonzero(summed)}
        return {}
    if gross is not ES:
        # A convention takes whole rows by a rule of its own, and some of a row's copies.
        with suppress(Unsupported):
            rows = gross.weights(table, alpha)[0].tolist() if gross.weights else []
            return dict.fromkeys(rows, "yes")
        return {}
    assert ES.weights is not None
    places, weights = ES.weights(table, alpha)
    shares = weights * float(tail_probability(alpha)) / table.probabilities[places]
    marks = ("all" if math.isclose(each, 1) else f"{share(each)} of it" for each in shares)
    return dict(zip(places.tolist(), marks, strict=True))


def _listed_rows(table: Portfolio, alpha: float | None) -> list[int]:
    if len(table.pnl) <= _MOST_ROWS:
        return list(range(len(table.pnl)))
    assert VAR.weights is not None
    order = table.totals.argsort(kind="stable").tolist()
    if alpha is None:
        return list(order[:_ROWS_OF_LARGE])
    place = order.index(int(VAR.weights(table, alpha)[0][0]))
    return list(dict.fromkeys(order[:_ROWS_OF_LARGE] + order[max(place - 1, 0) : place + 2]))


def distribution_functions(table: Portfolio, units: Sequence[int]) -> tuple[Floats, Floats]:
    """Each P&L that one of the units can have, and P(X_i ≤ z) there, a row for each unit."""
    possible = table.possible()
    points = np.unique(possible.pnl[:, list(units)])
    masses = [
        np.bincount(points.searchsorted(possible.pnl[:, i]), possible.mass, len(points))
        for i in units
    ]
    return points, np.cumsum(masses, axis=1) / possible.mass.sum()


def distribution_table(table: Portfolio, units: Sequence[int], sign: str) -> Iterator[Block]:
    points, chances = distribution_functions(table, units)
    points, side = (0 - points, "≥") if sign == "loss" else (points, "≤")
    if len(points) <= _MOST_ROWS // 2:
        rows = [
            (f"P({table.units[unit]} {side} z)", *map(share, own))
            for unit, own in zip(units, chances, strict=True)
        ]
        yield Table(("z", *map(amount, points)), rows, "l" + "r" * len(points))
