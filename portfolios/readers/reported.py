"""Reading an allocation that someone reported: a table of unit and capital."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from allocheck.common.errors import InputError
from allocheck.portfolios.portfolio import Floats
from allocheck.portfolios.readers.cells import CellTable
from allocheck.portfolios.readers.named_values import (
    NameIndex,
    aligned,
    named_amounts,
    read_small_table,
    total_notes,
)
from allocheck.portfolios.readers.spelling import folded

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
    groups: dict[str, float] = field(default_factory=dict)
    """The capital of those groups that the table states."""


def read_reported(
    source: Any, units: Sequence[str], groups: Sequence[str] = (), **hints: str | None
) -> Figures:
    """`hints` are the scenario file's `decimal` and `encoding`, used where this one is unclear."""
    return read_small_table(source, "capital", lambda table: _figures(table, units, groups), hints)


def _figures(table: CellTable, units: Sequence[str], groups: Sequence[str]) -> Figures:
    index, of_groups = NameIndex(units), NameIndex(groups)
    labels, amounts, notes = named_amounts(table, index, "capital", _capital_columns)
    by_group: dict[str, float] = {}
    rest: list[int] = []
    for row, (label, amount) in enumerate(zip(labels, amounts, strict=True)):
        group = of_groups.find(label)
        if group is None or index.find(label) is not None:
            rest.append(row)
        elif by_group.setdefault(groups[group], amount) != amount:
            raise InputError(f"{table.name} has the group {label!r} twice; keep one")
    labels, amounts = [labels[row] for row in rest], [amounts[row] for row in rest]
    capital, totals = aligned(table.name, labels, amounts, index, "capital")
    total = totals[0][1] if len(totals) == 1 else None
    return Figures(table.name, capital, total, (*total_notes(totals), *notes), by_group)


def _capital_columns(headings: Sequence[str]) -> list[int]:
    exact = [at for at, heading in enumerate(headings) if folded(heading) == "capital"]
    likely = [
        at
        for at, heading in enumerate(headings)
        if _CAPITAL.search(heading) and not _NOT_CAPITAL.search(heading)
    ]
    return exact or likely or list(range(len(headings)))
