"""Reading an allocation that someone reported: a table of unit and capital."""

import re
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from allocheck.common.errors import InputError
from allocheck.portfolios.portfolio import Floats
from allocheck.portfolios.readers.cells import CellTable, suggestion
from allocheck.portfolios.readers.common_names import names_a_total
from allocheck.portfolios.readers.sources import as_path, read_table
from allocheck.portfolios.readers.spelling import as_text, clean, folded, is_number, listed

_CAPITAL = re.compile(r"capital|kapital|allocat|contribution|charge", re.IGNORECASE)
_NOT_CAPITAL = re.compile(r"alone|%|share|percent|return|undiversified", re.IGNORECASE)


@dataclass(frozen=True)
class Figures:
    name: str
    capital: Floats
    """In the order of the portfolio's units."""
    total: float | None
    """As stated in the table, if it is."""
    notes: tuple[str, ...]


def read_reported(source: Any, units: Sequence[str], **hints: str | None) -> Figures:
    """`hints` are the scenario file's `decimal` and `encoding`, used where this one is unclear."""
    settled: dict[str, Any] = {}
    while True:
        try:
            return _figures(read_table(_as_table(source), **settled), units)
        except InputError as error:
            # A first row of unit and whole number is data: capital is never a column's name.
            known: dict[str, Any] = {"header_row": 0} if "--header-row 0 for" in str(error) else {}
            known |= {name: x for name, x in hints.items() if x and f"--{name}" in str(error)}
            if as_path(source) is None or known.keys() <= settled.keys():
                raise
            settled |= known


def _as_table(source: Any) -> Any:
    pandas = sys.modules.get("pandas")
    if isinstance(source, Mapping) or (pandas is not None and isinstance(source, pandas.Series)):
        pairs = list(source.items())
        if all(np.ndim(amount) == 0 for _, amount in pairs):
            return {"unit": [str(unit) for unit, _ in pairs], "capital": [x for _, x in pairs]}
    return source


def _figures(table: CellTable, units: Sequence[str]) -> Figures:
    places = {folded(as_text(clean(unit))): place for place, unit in enumerate(units)}
    places |= {unit: place for place, unit in enumerate(units)}
    labels, amounts, notes = _pairs(table, places)
    capital, totals = np.full(len(units), np.nan), []
    for label, amount in zip(labels, amounts, strict=True):
        place = places.get(label, places.get(folded(label)))
        if place is None and (names_a_total(label) or not label):
            totals.append(amount)
            notes.append(f"Not taken as a unit: {label or 'the row without a name'}.")
        elif place is None:
            raise InputError(
                f"{table.name} has the unit {label!r}, which the data lack; "
                f"{suggestion(label, units)}"
            )
        elif not np.isnan(capital[place]):
            raise InputError(f"{table.name} has the unit {label!r} twice; keep one")
        else:
            capital[place] = amount
    if missing := [unit for unit, x in zip(units, capital, strict=True) if np.isnan(x)]:
        raise InputError(
            f"{table.name} has no capital for {listed(missing)}; add it, or choose the units "
            "with --units"
        )
    total = totals[0] if len(totals) == 1 else None
    return Figures(table.name, capital, total, (*notes, *table.notes))


def _pairs(table: CellTable, places: Mapping[str, int]) -> tuple[list[str], list[float], list[str]]:
    columns = range(len(table.names))

    def known(labels: Sequence[str]) -> int:
        return sum(folded(label) in places for label in labels)

    named = max(columns, key=lambda column: known(table.text(column)))
    numeric = [c for c in columns if any(map(is_number, table.sample(c)))]
    if len(table) == 1 and known(table.names) > known(table.text(named)):
        return [table.names[c] for c in numeric], [table.numbers(c)[0] for c in numeric], []
    others = [column for column in numeric if column != named]
    likely = [
        column
        for column in others
        if _CAPITAL.search(table.names[column]) and not _NOT_CAPITAL.search(table.names[column])
    ]
    exact = [column for column in others if folded(table.names[column]) == "capital"]
    chosen = exact or likely or others
    if len(chosen) != 1:
        raise InputError(
            f"{table.name} has {len(chosen) or 'no'} columns that may hold the capital; give one "
            "column of unit names, and one of amounts named Capital"
        )
    notes = [f"The capital is in the column {table.names[chosen[0]]}."] * (len(others) > 1)
    return table.text(named), table.numbers(chosen[0]).tolist(), notes
