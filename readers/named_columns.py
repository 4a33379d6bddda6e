"""Columns, or rows, with a cell for each name."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from allocheck.common.errors import InputError
from allocheck.portfolios.portfolio import Floats
from allocheck.readers.cells import suggestion
from allocheck.readers.common_names import names_a_total
from allocheck.readers.matrix_blocks import Block
from allocheck.readers.name_index import NameIndex
from allocheck.readers.sheet import Sheet
from allocheck.readers.spelling import Cell, is_error, is_number


@dataclass(eq=False)
class Column:
    heading: str
    sheet: Sheet
    labels: Mapping[tuple[int, int], str]
    """By the row and column of each cell."""
    index: NameIndex

    @property
    def source(self) -> str:
        return self.sheet.table.name

    @cached_property
    def cells(self) -> list[Cell]:
        return [self.sheet.cell(*place) for place in self.labels]

    @cached_property
    def has_amounts(self) -> bool:
        return any(is_number(cell) or is_error(cell) for cell in self.cells)

    def numbers(self) -> list[float]:
        """NaN for an empty cell or a dash."""
        number = self.sheet.table.number
        return [number(self.sheet.cell(*place), *place, np.nan) for place in self.labels]

    def others(self) -> list[tuple[str, float]]:
        """The rows that are no unit, such as totals, with their amounts."""
        pairs = zip(self.labels.values(), self.numbers(), strict=True)
        return [(label, x) for label, x in pairs if self.index.find(label) is None and x == x]

    def aligned(self, amounts: Iterable[float]) -> Floats:
        """From the order of the cells to that of the names, with NaN for a name that has none."""
        names, passed = self.index.names, NameIndex(self.index.passed)
        found: dict[int, float] = {}
        for label, amount in zip(self.labels.values(), amounts, strict=True):
            place = self.index.find(label)
            if place in found:
                raise InputError(f"{self.source} has the unit {label!r} twice; keep one")
            if place is not None:
                found[place] = amount
            elif label and not names_a_total(label) and passed.find(label) is None:
                problem = f"{self.source} has the unit {label!r}, which the data lack"
                raise InputError(f"{problem}; {suggestion(label, names)}")
        return np.array([found.get(place, np.nan) for place in range(len(names))])


def columns_down(block: Block, index: NameIndex) -> list[Column]:
    """Those beside a column of names. A table to the right may have the names in another order."""
    counts = {at: index.count(set(block.texts(at).values())) for at in block.columns}
    best = max(counts, key=counts.__getitem__)
    naming = {
        best,
        *(at for at in counts if counts[at] == counts[best] and at not in block.numeric),
    }

    def column(at: int) -> Column:
        labels = block.texts(max((each for each in naming if each < at), default=best))
        places = {(row, at): label for row, label in labels.items()}
        return Column(block.heading(at), block.sheet, places, index)

    return [column(at) for at in block.columns if at not in naming]


def rows_across(block: Block, index: NameIndex, label_column: int | None) -> list[Column]:
    """Those under a header of names."""
    skipped = {label_column, *block.sheet.table.unnamed & {0}}
    heads = {at: head for at, head in block.heads.items() if at not in skipped}
    heads = {at: x for at, x in heads.items() if at in block.numeric or index.find(x) is not None}

    def row(at: int, heading: str) -> Column:
        places = {(at, column): head for column, head in heads.items()}
        return Column(heading or f"row {block.sheet.table.rows[at]}", block.sheet, places, index)

    labels = block.texts(label_column)
    return [row(at, labels.get(at, "")) for at in block.rows]
