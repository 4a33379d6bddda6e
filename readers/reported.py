"""Reading an allocation that someone reported: a table of unit and capital."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from allocheck.common.errors import InputError
from allocheck.portfolios.portfolio import Floats
from allocheck.readers.column_roles import ColumnRoles
from allocheck.readers.name_index import NameIndex
from allocheck.readers.named_values import read_named_values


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
    source: Any, units: Sequence[str], groups: Sequence[str] = (), **file: Any
) -> Figures:
    """`file` has `column` and `second_sheet`, and the scenario file's `decimal` and `encoding`."""
    roles, of_groups = ColumnRoles(file.pop("column", ())), NameIndex(groups)
    capital = read_named_values(source, NameIndex(units, groups), "reported", roles, **file)
    column, totals = roles.taken["reported"], []
    by_group: dict[str, float] = {}
    for label, amount in column.others():
        if (group := of_groups.find(label)) is None:
            totals.append(amount)
        elif by_group.setdefault(groups[group], amount) != amount:
            raise InputError(f"{column.source} has the group {label!r} twice; keep one")
    total = totals[0] if len(totals) == 1 else None
    return Figures(column.source, capital, total, tuple(roles.all_notes()), by_group)
