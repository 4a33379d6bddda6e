"""Turning the rows of a sheet or a text file into a table."""

import re
from collections.abc import Sequence

import numpy as np

from allocheck.common.errors import InputError
from allocheck.common.text import counted
from allocheck.portfolios.portfolio import Ints, unit_names
from allocheck.portfolios.readers import limits
from allocheck.portfolios.readers.cells import CellTable, Chunk, NumberStyle, objects
from allocheck.portfolios.readers.header import Row, filled, find_header, is_comment
from allocheck.portfolios.readers.spelling import (
    as_text,
    is_date,
    is_missing,
    is_number,
    listed,
    quoted,
)

_FOOTNOTE = re.compile(
    r"[*`]|(?:source|notes?|generated|exported|printed|created|end of|page)\b"
    r"|\(?\d+ (?:row|record)",
    re.IGNORECASE,
)


class TableBuilder:
    """Takes the rows in order, and sets aside titles, empty rows, comments and footnotes."""

    def __init__(
        self, name: str, head: Sequence[Row], header_row: int | None, short_rows: bool = True
    ) -> None:
        """Without `short_rows` each row needs every cell: between spaces a gap shifts the rest."""
        self.name, self._short_rows = name, short_rows
        self.notes: list[str] = []
        header, start = self._locate(head, header_row)
        self._header = None if header is None else head[header]
        body = [row for row in head[start:] if any(map(is_number, row))]
        self.hash_labels = sum(map(is_comment, body)) > len(body) / 2
        """Whether rows are labelled #1, #2, ..., so that # starts no comment."""
        if self._header is None:
            self.names = list(unit_names(max((filled(row)[-1] + 1 for row in body), default=1)))
            self.notes.append("No header: the columns are named A, B, ... as in a spreadsheet.")
        else:
            self.names = [as_text(cell) for cell in self._header]
            self.names[0] = self.names[0].lstrip("# ") or self.names[0]
            if _has_row_names(body, len(self.names)):
                self.names.insert(0, "")
        limits.check_shape(name, 0, len(self.names))
        self.columns: list[list[Chunk]] = [[] for _ in self.names]
        self._numbers: list[Ints] = []
        self._seen, self._cells = start, 0
        self._after_gap = False
        self._footnotes: list[tuple[int, Row]] = []
        top = start if header is None else header
        self._skipped = {"title": [at + 1 for at in range(top) if filled(head[at])]}
        self._empty: list[int] = []
        self.add_rows(head[start:])

    def _locate(self, head: Sequence[Row], header_row: int | None) -> tuple[int | None, int]:
        if header_row is None:
            return find_header(self.name, head)
        if header_row == 0:
            return None, 0
        if header_row > len(head) or not filled(head[header_row - 1]):
            raise InputError(f"{self.name} has nothing in row {header_row}; correct --header-row")
        return header_row - 1, header_row

    def add_rows(self, rows: Sequence[Row]) -> None:
        width = len(self.names)
        kept: list[tuple[int, Row]] = []
        for number, row in enumerate(rows, self._seen + 1):
            empty = row.count("")
            if empty == len(row):
                self._empty.append(number)
                self._after_gap = True
            elif row == self._header and not all(map(is_number, row)):
                self._skipped.setdefault("repeated header", []).append(number)
            elif is_comment(row) and not any(map(is_number, row)):
                self._skipped.setdefault("comment", []).append(number)
            elif is_comment(row) and not self.hash_labels:
                raise InputError(
                    f"{self.name}, row {number}: it starts with # but holds numbers; "
                    "remove the row, or the # if it is a scenario"
                )
            elif len(row) - empty == 1 and width > 1 and self._is_footnote(row):
                self._footnotes.append((number, row))
            else:
                # With data below it, a line of text is a row like any other.
                kept += [*self._footnotes, (number, row)]
                self._footnotes, self._after_gap = [], False
        self._seen += len(rows)
        self._cells += len(kept) * width
        limits.check_slow_cells(self.name, self._cells)
        if kept:
            fitted = [row if len(row) == width else self._fit(at, row) for at, row in kept]
            chunks = [objects(cells) for cells in zip(*fitted, strict=True)]
            self._append(np.array([number for number, _ in kept]), chunks)

    def add_chunks(self, chunks: Sequence[Chunk]) -> None:
        """Rows that are all data, one chunk for each column."""
        for number, row in self._footnotes:
            self._append(np.array([number]), [objects([cell]) for cell in self._fit(number, row)])
        self._footnotes, self._after_gap = [], False
        count = len(chunks[0])
        self._append(np.arange(self._seen + 1, self._seen + 1 + count), chunks)
        self._seen += count

    def _append(self, numbers: Ints, chunks: Sequence[Chunk]) -> None:
        limits.check_shape(self.name, int(numbers[-1]), len(chunks))
        self._numbers.append(numbers)
        for column, chunk in zip(self.columns, chunks, strict=True):
            column.append(chunk)

    def _is_footnote(self, row: Row) -> bool:
        cell = row[filled(row)[0]]
        if is_number(cell) or is_date(cell) or is_missing(cell):
            return False
        return self._after_gap or bool(self._footnotes or _FOOTNOTE.match(str(cell)))

    def _fit(self, number: int, row: Row) -> Row:
        width = len(self.names)
        if extra := filled(row[width:]):
            raise InputError(
                f"{self.name}, row {number}, column {width + extra[0] + 1}: "
                f"{quoted(row[width + extra[0]])} lies beyond the table's "
                f"{counted(width, 'column')}; quote cells that hold the separator, "
                "or name the column"
            )
        if len(row) < width and not self._short_rows:
            raise InputError(
                f"{self.name}, row {number}: it has {counted(len(row), 'cell')} for {width} "
                "columns; fill every cell, and quote names that hold spaces"
            )
        return row[:width] + [""] * (width - len(row))

    def table(self, style: NumberStyle) -> CellTable:
        if not self._numbers:
            raise InputError(f"{self.name} has no rows under its header; add the data")
        rows = np.concatenate(self._numbers)
        self._skipped["footnote"] = [number for number, _ in self._footnotes]
        self._skipped["empty"] = [number for number in self._empty if rows[0] < number < rows[-1]]
        for kind, numbers in self._skipped.items():
            if numbers:
                self.notes.append(
                    f"Left out {counted(len(numbers), kind + ' row')}: {listed(numbers, 5)}."
                )
        letters = unit_names(len(self.names))
        kept = [
            at
            for at, chunks in enumerate(self.columns)
            if (self.names[at] and self._header is not None)
            or any(chunk.dtype != object or (chunk != "").any() for chunk in chunks)
        ]
        return CellTable(
            self.name,
            tuple(self.names[at] or f"column {letters[at]}" for at in kept),
            rows,
            [self.columns[at] for at in kept].__getitem__,
            style,
            self.notes,
            has_header_row=True,
            unnamed=frozenset(i for i, at in enumerate(kept) if not self.names[at]),
        )


def _has_row_names(body: Sequence[Row], named: int) -> bool:
    """R's write.table puts a name before each row, and no cell above those names."""
    if not body or any(len(row) != named + 1 or row[-1] == "" for row in body):
        return False
    firsts = [row[0] for row in body]
    counting = firsts == [str(i + 1) for i in range(len(firsts))]
    return counting and len(firsts) > 2
