"""The tables of a worked counterexample: its scenarios, and two units' distributions."""

from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from allocheck.allocators.measures import ES, VAR
from allocheck.counterexamples.counterexample import Counterexample, digits_apart
from allocheck.portfolios.level import tail_probability
from allocheck.portfolios.numbers import number
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.reports.blocks import Block, Paragraph, Table, Text
from allocheck.reports.worked_case.measure_steps import amount, share

_MOST_ROWS = 18
_ROWS_OF_LARGE = 5
_MOST_UNITS = 5


def scenario_table(
    table: Portfolio,
    alpha: float,
    footers: Mapping[str, Floats],
    focus: Collection[str] = (),
    digits: int = 6,
) -> Iterator[Block]:
    """A small table as the subject saw it; of a large one, the worst rows and those at VaR."""
    tail, rows = _in_tail(table, alpha), _listed_rows(table, alpha)
    by_interest = sorted(range(len(table.units)), key=lambda i: table.units[i] not in focus)
    shown = sorted(by_interest[:_MOST_UNITS])
    hidden = by_interest[_MOST_UNITS:]

    def columns(values: Floats) -> list[float]:
        return [*values[shown], *([values[hidden].sum()] if hidden else [])]

    copies = table.counts if table.scenarios > len(table.pnl) else None
    counts = [] if copies is None else ["Copies"]
    body: list[Sequence[Text]] = [
        (
            str(row + 1),
            *([] if copies is None else [f"{copies[row]:,}"]),
            share(table.probabilities[row]),
            *map(amount, (*columns(table.pnl[row]), table.totals[row])),
            _mark(tail.get(row, 0), table.probabilities[row]),
        )
        for row in rows
    ]
    below: list[Sequence[Text]] = [
        (
            label,
            *[""] * len(counts),
            "",
            *(number(v, digits) for v in _with_total(values, columns(values))),
            "",
        )
        for label, values in footers.items()
    ]
    units = [*(table.units[i] for i in shown), *([f"{len(hidden)} more"] if hidden else [])]
    heads = ("Row", *counts, "Probability", *units, "Total", "In the tail")
    marked = [place for place, row in enumerate(rows) if row in tail]
    yield Table(heads, body, f"l{'r' * (len(heads) - 2)}l", marked, below)
    if len(rows) < len(table.pnl):
        yield Paragraph(
            f"These are the worst rows and those at VaR, of {len(table.pnl):,}; the tail has "
            f"{len(tail):,}. The saved case has them all.",
            "muted",
        )


def digits_shown(example: Counterexample) -> int:
    left, right = example.witness.left.value, example.witness.right.value
    return 6 if left is None or right is None else digits_apart(left, right)


def _with_total(values: Floats, cells: list[float]) -> list[float]:
    """Rounding in the last bits is left out, where it would read as a figure."""
    noise = 1e-14 * np.abs(values).max()
    return [cell if abs(cell) > noise else 0.0 for cell in (*cells, values.sum())]


def _in_tail(table: Portfolio, alpha: float) -> dict[int, float]:
    """The probability that each row has inside the tail."""
    assert ES.weights is not None
    rows, weights = ES.weights(table, alpha)
    return dict(zip(rows.tolist(), weights * float(tail_probability(alpha)), strict=True))


def _mark(inside: float, probability: float) -> str:
    if not inside:
        return ""
    whole = np.isclose(inside, probability, 1e-9, 0)
    return "all" if whole else f"{share(inside / probability)} of it"


def _listed_rows(table: Portfolio, alpha: float) -> list[int]:
    if len(table.pnl) <= _MOST_ROWS:
        return list(range(len(table.pnl)))
    assert VAR.weights is not None
    order = table.totals.argsort(kind="stable").tolist()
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


def distribution_table(table: Portfolio, units: Sequence[int]) -> Iterator[Block]:
    points, chances = distribution_functions(table, units)
    if len(points) <= _MOST_ROWS // 2:
        rows = [
            (f"P({table.units[unit]} ≤ z)", *map(share, own))
            for unit, own in zip(units, chances, strict=True)
        ]
        yield Table(("z", *map(amount, points)), rows, "l" + "r" * len(points))
