"""A table of cleaned cells that knows where each one came from."""

from __future__ import annotations

import copy
import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import groupby
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from allocheck.common.errors import InputError
from allocheck.portfolios.portfolio import Floats, Ints
from allocheck.portfolios.readers import spelling
from allocheck.portfolios.readers.spelling import MARKS, Cell, folded, listed, quoted

Chunk: TypeAlias = NDArray[Any]
"""A run of one column's cells: an array of numbers, or of objects that are cleaned cells."""

_SAMPLE = 200


@dataclass
class NumberStyle:
    """What is known so far of how one table writes its numbers."""

    mark: str | None = None
    point_by_default: bool = False
    """Whether 1.234 is a fraction unless another cell proves otherwise."""
    currency: str = ""


@dataclass
class CellTable:
    """Named columns, addressed by position. Columns load when asked for, and are not kept.

    `rows` holds the number that the user sees beside each row of the source.
    """

    name: str
    names: tuple[str, ...]
    rows: Ints
    load: Callable[[int], Sequence[Chunk]]
    style: NumberStyle = field(default_factory=NumberStyle)
    notes: list[str] = field(default_factory=list)
    unnamed: frozenset[int] = frozenset()
    """Columns with an empty header cell."""
    index: frozenset[int] = frozenset()
    """Columns that the source itself marks as row labels."""
    has_header_row: bool = False
    """Whether the source is a sheet or text, whose header may have been misjudged."""
    matrix: Chunk | None = None
    """The whole table, where the source is a bare array of numbers."""
    _kept: NDArray[np.bool_] | None = None

    def __len__(self) -> int:
        return len(self.rows)

    def find(self, name: str) -> int | None:
        """The column of this name, in any letter case."""
        for spell in (str, folded, lambda text: folded(text).lstrip("# ")):
            found = [i for i, each in enumerate(self.names) if spell(each) == spell(name)]
            if len(found) > 1:
                raise InputError(f"{self.name} has {len(found)} columns named {name!r}; rename one")
            if found:
                return found[0]
        return None

    def column(self, name: str) -> int:
        found = self.find(name)
        if found is None:
            raise InputError(f"{self.name} has no column {name!r}; {suggestion(name, self.names)}")
        return found

    def error(self, row: int, column: int, message: str) -> InputError:
        """The error for one cell; `row` counts this table's rows from 0."""
        place = f"{self.name}, row {self.rows[row]}, column {quoted(self.names[column])}"
        return InputError(f"{place}: {message}")

    def keep(self, wanted: NDArray[np.bool_]) -> CellTable:
        """The table with only these rows. It shares this one's notes."""
        if wanted.all():
            return self
        part = copy.copy(self)
        part.rows, part.matrix = self.rows[wanted], None
        part._kept = np.ones(len(self), bool) if self._kept is None else self._kept.copy()
        part._kept[part._kept.copy()] = wanted
        return part

    def chunks(self, column: int) -> Iterator[tuple[int, Chunk]]:
        """The column in pieces, each with the position of its first row."""
        source = start = 0
        for whole in self.load(column):
            chunk = whole if self._kept is None else whole[self._kept[source : source + len(whole)]]
            if len(chunk):
                yield start, chunk
            source, start = source + len(whole), start + len(chunk)

    def joined_chunks(self, column: int) -> Iterator[tuple[int, Chunk]]:
        """As few pieces as their types allow, so that a repeated label is looked at once."""
        for _, run in groupby(self.chunks(column), lambda piece: piece[1].dtype):
            starts, chunks = zip(*run, strict=True)
            yield starts[0], np.concatenate(chunks)

    def sample(self, column: int) -> list[Cell]:
        """The first cells that are not empty."""
        found: list[Cell] = []
        for _, chunk in self.chunks(column):
            filled = chunk[chunk != ""] if chunk.dtype == object else chunk
            found += filled[: _SAMPLE - len(found)].tolist()
            if len(found) == _SAMPLE:
                break
        return found

    def text(self, column: int) -> list[str]:
        codes, labels = self.labels(column)
        return [labels[code] for code in codes]

    def labels(self, column: int) -> tuple[Ints, list[str]]:
        """The different texts of a column in order of appearance, and which one each row has."""
        known: dict[str, int] = {}
        codes = np.empty(len(self), np.int64)
        for start, chunk in self.joined_chunks(column):
            local, cells = factorize(chunk)
            found = [known.setdefault(spelling.as_text(cell), len(known)) for cell in cells]
            codes[start : start + len(chunk)] = np.array(found)[local]
        return codes, list(known)

    def numbers(self, column: int, blank: float | None = None, remedy: str = "") -> Floats:
        """Finite numbers. An empty cell or a dash gives `blank`, or else an error with `remedy`."""
        values = np.empty(len(self))
        for start, chunk in self.chunks(column):
            part = values[start : start + len(chunk)]
            if chunk.dtype == object:
                part[:] = [
                    self._number(cell, start + offset, column, blank, remedy)
                    for offset, cell in enumerate(chunk)
                ]
                continue
            part[:] = chunk
            if not np.isfinite(part).all():
                if blank is not None:
                    part[np.isnan(chunk)] = blank
                wrong = np.isinf(chunk) if blank is not None else ~np.isfinite(part)
                if wrong.any():
                    offset = int(wrong.argmax())
                    self._number(float(part[offset]), start + offset, column, blank, remedy)
        return values

    def _number(self, cell: Cell, row: int, column: int, blank: float | None, remedy: str) -> float:
        if cell == "" or cell != cell or cell in spelling.DASHES:
            if blank is not None:
                return blank
            state = "is empty" if cell == "" else f"holds {quoted(cell) if cell == cell else 'NaN'}"
            raise self.error(row, column, f"the cell {state}; fill in a number{remedy}")
        value = self._parsed(str(cell), row, column) if not isinstance(cell, float) else cell
        if math.isinf(value):
            raise self.error(row, column, f"{quoted(cell)} is not finite; put in a finite number")
        return value

    def _parsed(self, text: str, row: int, column: int) -> float:
        style = self.style
        if style.mark is None and spelling.has_mark(text) and spelling.is_number(text):
            style.mark = self._settled_mark(text, row, column)
        mark = style.mark or "."
        if spelling.PLAIN[mark].fullmatch(text):
            return float(text.replace(",", "."))
        value = spelling.parse_number(text, mark)
        if value is None:
            raise self.error(row, column, self._why_no_number(text, row))
        sign = spelling.currency(text)
        style.currency = style.currency or sign
        if sign and sign != style.currency:
            raise self.error(
                row,
                column,
                f"{quoted(text)} is in {sign}, but other amounts are in {style.currency}; "
                "convert them to one currency",
            )
        return value

    def _why_no_number(self, text: str, row: int) -> str:
        if self.style.mark and spelling.is_number(text):
            return (
                f"{quoted(text)} does not fit the decimal {MARKS[self.style.mark]} used for this "
                "table; write all numbers alike, or set the mark with --decimal"
            )
        if (
            row < 10
            and self.has_header_row
            and not re.search(r"\d", text)
            and not spelling.is_missing(text)
        ):
            return (
                f"{quoted(text)} is not a number; put one in, remove the row, or give "
                f"--header-row {self.rows[row]} if it names the columns"
            )
        return f"{quoted(text)} is not a number; put one in, or remove the row"

    def _settled_mark(self, text: str, row: int, column: int) -> str:
        for each in (column, *range(len(self.names))):
            if each == column or all(map(spelling.is_number, self.sample(each))):
                for _, chunk in self.chunks(each):
                    if chunk.dtype == object and (mark := spelling.proven_mark(chunk)):
                        return mark
        if self.style.point_by_default and "," not in text:
            return "."
        point, comma = (spelling.as_text(spelling.parse_number(text, m) or 0.0) for m in MARKS)
        raise self.error(
            row,
            column,
            f"{quoted(text)} may be {point} or {comma}; "
            "give --decimal point for the first, or --decimal comma for the second",
        )


def objects(cells: Sequence[Cell]) -> Chunk:
    return np.fromiter(cells, object, len(cells))


def cleaned(chunk: Chunk) -> Chunk:
    """Clean raw cells, each different one only once."""
    codes, cells = factorize(chunk)
    return objects([spelling.clean(cell) for cell in cells])[codes]


def factorize(chunk: Chunk) -> tuple[Ints, list[Any]]:
    """The different cells in order of appearance, and which one each row has."""
    if len(chunk) < 5000:  # Not worth the time that importing pandas takes.
        known: dict[Any, int] = {}
        codes = [known.setdefault(cell, len(known)) for cell in chunk.tolist()]
        return np.array(codes, np.int64), list(known)
    import pandas as pd

    found, cells = pd.factorize(chunk, use_na_sentinel=False)
    return found, cells.tolist()


def suggestion(name: str, known: Sequence[str]) -> str:
    spellings = {folded(each): each for each in known}
    close = get_close_matches(folded(name), list(spellings)[:1000], n=1)
    return f"did you mean {spellings[close[0]]!r}?" if close else f"choose from {listed(known)}"
