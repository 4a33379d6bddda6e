"""Cells whose layout is yet to be found."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from allocheck.portfolios.portfolio import Floats, unit_names
from allocheck.readers import limits
from allocheck.readers.cells import CellTable, NumberStyle
from allocheck.readers.chunks import objects
from allocheck.readers.header import Row
from allocheck.readers.spelling import Cell

EDGE = 5
"""So many cells at each end of a long row may hold names. Those between may be read in bulk."""


@dataclass(frozen=True)
class Sheet:
    """Rows and columns count from 0."""

    table: CellTable
    """It reads a cell as a number, and names its place in errors."""
    cells: Sequence[Mapping[int, Cell]]
    """Of each row, by column, the cells that are not empty and not in `bulk`."""
    bulk: Mapping[int, tuple[int, Floats]] = field(default_factory=dict)
    """By row, the first column of a long run of plain numbers, and those numbers."""
    title: str = ""
    starts_with_header: bool = False
    """Whether the source has column names of its own, which are then the first row."""

    def cell(self, row: int, column: int) -> Cell:
        start, run = self.bulk.get(row, (0, ()))
        in_bulk = 0 <= column - start < len(run)
        return float(run[column - start]) if in_bulk else self.cells[row].get(column, "")

    def row(self, row: int) -> Row:
        return [self.cell(row, column) for column in range(len(self.table.names))]

    @cached_property
    def rows(self) -> list[Row]:
        return [self.row(row) for row in range(len(self.cells))]

    def numbers(self, rows: Sequence[int], columns: Sequence[int]) -> Floats:
        """NaN for an empty cell or a dash."""
        values, wanted, order = np.empty((len(rows), len(columns))), set(columns), np.array(columns)
        for at, row in enumerate(rows):
            line = np.full(len(self.table.names), np.nan)
            start, run = self.bulk.get(row, (0, ()))
            line[start : start + len(run)] = run
            for column in sorted(wanted.intersection(self.cells[row])):
                line[column] = self.table.number(self.cells[row][column], row, column, np.nan)
            values[at] = line[order]
        return values


def by_column(cells: Iterable[tuple[int, Cell]]) -> dict[int, Cell]:
    return {at: cell for at, cell in cells if cell != "" and cell == cell}


def lettered_table(name: str, cells: Sequence[Mapping[int, Cell]], style: NumberStyle) -> CellTable:
    """With no header: the columns are named A, B, ..."""
    names = unit_names(max((max(row) + 1 for row in cells if row), default=0))
    rows = np.arange(1, len(cells) + 1)
    return CellTable(name, names, rows, lambda at: [objects([r.get(at, "") for r in cells])], style)


def sheet_of(table: CellTable) -> Sheet:
    """A table whose header is known. The index of a DataFrame, last in Parquet, comes first."""
    order = sorted(range(len(table.names)), key=lambda at: at not in table.index)
    inner = [np.concatenate([c for _, c in table.chunks(at)]) for at in order[EDGE:-EDGE]]
    plain = bool(inner) and all(each.dtype != object and not np.isinf(each).any() for each in inner)
    bulk = {at: (EDGE, run) for at, run in enumerate(np.array(inner, float).T if plain else (), 1)}
    places = [at for at in range(len(order)) if not (plain and EDGE <= at < len(order) - EDGE)]
    limits.check_slow_cells(table.name, len(table) * len(places))
    rows = zip(*(table.cells(order[at]) for at in places), strict=True)
    names = tuple(table.names[at] for at in order)
    cells = [by_column(enumerate(names)), *(by_column(zip(places, r, strict=True)) for r in rows)]
    whole = lettered_table(table.name, cells, table.style)
    whole.names, whole.rows, whole.notes = names, np.r_[table.rows[0] - 1, table.rows], table.notes
    whole.unnamed = frozenset(map(order.index, table.unnamed | table.index))
    return Sheet(whole, cells, bulk, starts_with_header=True)
