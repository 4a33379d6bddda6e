"""Turning the rows of a sheet or a text file into a table."""

import re
from collections.abc import Sequence

import numpy as np

from allocheck.common.errors import InputError
from allocheck.common.text import counted
from allocheck.portfolios.portfolio import Ints, unit_names
from allocheck.readers import limits
from allocheck.readers.cells import Break, CellTable, NumberStyle
from allocheck.readers.chunks import Chunk, objects
from allocheck.readers.header import (
    Row,
    filled,
    find_header,
    has_amounts,
    is_comment,
    refuse_table_above,
    second_table,
    without_hash,
)
from allocheck.readers.spelling import (
    as_text,
    is_date,
    is_date_or_period,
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
        self.header = None if header is None else head[header]
        body = [row for row in head[start:] if has_amounts(row)]
        self.hash_labels = sum(map(is_comment, body)) > len(body) / 2
        """Whether rows are labelled #1, #2, ..., so that # starts no comment."""
        if self.header is None:
            self.names = list(unit_names(max((filled(row)[-1] + 1 for row in body), default=1)))
            self.notes.append("No header: the columns are named A, B, ... as in a spreadsheet.")
        else:
            self.names = [as_text(cell) for cell in self.header]
            self.names[0] = without_hash(self.names[0])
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
        self._titles = [head[at] for at in range(top)]
        self._empty: list[int] = []
        self._first: Row = body[0] if body else []
        self._last_data = 0
        self._breaks: list[Break] = []
        self.add_rows(head[start:])

    def _locate(self, head: Sequence[Row], header_row: int | None) -> tuple[int | None, int]:
        if header_row is None:
            header, start = find_header(self.name, head)
            refuse_table_above(self.name, head, start if header is None else header)
            return header, start
        if header_row == 0:
            return None, 0
        if header_row > len(head) or not filled(head[header_row - 1]):
            raise InputError(f"{self.name} has nothing in row {header_row}; correct --header-row")
        return header_row - 1, header_row

    def add_rows(self, rows: Sequence[Row]) -> None:
        kept: list[tuple[int, Row]] = []
        for number, row in enumerate(rows, self._seen + 1):
            empty = row.count("")
            if empty == len(row):
                self._empty.append(number)
                self._after_gap = True
            elif row == self.header and not all(map(is_number, row)):
                self._skipped.setdefault("repeated header", []).append(number)
                self._add_break(number)
            elif is_comment(row) and not has_amounts(row):
                self._skipped.setdefault("comment", []).append(number)
            elif is_comment(row) and not self.hash_labels:
                raise InputError(
                    f"{self.name}, row {number}: it starts with # but holds numbers; "
                    "remove the row, or the # if it is a scenario"
                )
            elif self._is_text(row, len(row) - empty):
                self._footnotes.append((number, row))
            else:
                kept += [*self._text_above_data(), (number, row)]
                self._last_data, self._after_gap = number, False
        self._seen += len(rows)
        self._cells += len(kept) * len(self.names)
        limits.check_slow_cells(self.name, self._cells)
        self._append_rows(kept)

    def add_chunks(self, chunks: Sequence[Chunk]) -> None:
        """Rows that are all data, one chunk for each column."""
        self._append_rows(self._text_above_data())
        count = len(chunks[0])
        self._append(np.arange(self._seen + 1, self._seen + 1 + count), chunks)
        self._seen += count
        self._last_data, self._after_gap = self._seen, False

    def _is_text(self, row: Row, cells: int) -> bool:
        """Whether it is a footnote, or the title or header of what follows."""
        if cells == 1:
            return len(self.names) > 1 and self._is_footnote(row)
        return bool(self._last_data) and self._is_other_header(row)

    def _add_break(self, header: int | None) -> None:
        """The lines of text since the last data are the title of what follows."""
        new = [number for number, row in self._footnotes if not self._repeats_on_pages(row)]
        if self._last_data:
            self._breaks.append(Break(self._last_data, header, min(new, default=None)))
        self._skipped["title"] += [number for number, _ in self._footnotes]
        self._footnotes = []

    def _repeats_on_pages(self, row: Row) -> bool:
        return row in self._titles or bool(_FOOTNOTE.match(str(row[filled(row)[0]])))

    def _text_above_data(self) -> list[tuple[int, Row]]:
        """With data below them, lines of text are a header, a title, or rows like any other."""
        if not self._footnotes:
            return []
        for number, row in self._footnotes:
            if self._is_other_header(row):
                raise second_table(self.name, self._last_data, number)
        if all(self._is_title(row) for _, row in self._footnotes):
            self._add_break(None)
        rows, self._footnotes = self._footnotes, []
        return rows

    def _is_title(self, row: Row) -> bool:
        """Whether its one cell is text, where the data have a number or a date."""
        above = self._first[0] if self._first else ""
        numbered = is_date_or_period(above) or is_number(above)
        return bool(self._last_data) and filled(row) == [0] and numbered

    def _is_other_header(self, row: Row) -> bool:
        """Whether it has words only, some of them where the data have amounts."""
        if has_amounts(row) or any(map(is_missing, row)) or any(map(is_date, row)):
            return False
        used = filled(row)
        # A table beside this one has its own header, further right.
        if len(used) < 2 or not set(used) & set(filled(self._first)[:2]):
            return False
        words = {row[at] for at in used if at < len(self._first) and is_number(self._first[at])}
        return len(words) >= (1 if self._after_gap or self._footnotes else 2)

    def _append_rows(self, rows: Sequence[tuple[int, Row]]) -> None:
        """Each comes with its number."""
        if rows:
            columns = zip(*(self._fit(number, row) for number, row in rows), strict=True)
            self._append(np.array([number for number, _ in rows]), list(map(objects, columns)))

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
        if len(row) == (width := len(self.names)):
            return row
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
        # At the end of the table, a full row of words may be a scenario without its amounts.
        full = [(at, row) for at, row in self._footnotes if len(filled(row)) == len(self.names)]
        self._append_rows([(at, row) for at, row in full if not is_caption(row)])
        if not self._numbers:
            raise InputError(f"{self.name} has no rows under its header; add the data")
        rows = np.concatenate(self._numbers)
        self._skipped["footnote"] = [number for number, _ in self._footnotes if number not in rows]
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
            if (self.names[at] and self.header is not None)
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
            after_gap=frozenset(i for i in range(1, len(kept)) if kept[i] > kept[i - 1] + 1),
            breaks=tuple(self._breaks),
            last_empty_row=max(self._skipped["empty"], default=0),
        )


def is_caption(row: Row) -> bool:
    first = str(row[filled(row)[0]])
    return first.endswith(":") or bool(_FOOTNOTE.match(first))


def _has_row_names(body: Sequence[Row], named: int) -> bool:
    """R's write.table puts a name before each row, and no cell above those names."""
    if not body or any(len(row) != named + 1 or row[-1] == "" for row in body):
        return False
    firsts = [row[0] for row in body]
    counting = firsts == [str(i + 1) for i in range(len(firsts))]
    return counting and len(firsts) > 2
