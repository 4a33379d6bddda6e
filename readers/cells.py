"""A table of cleaned cells that knows where each one came from."""

from __future__ import annotations

import copy
import math
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches

import numpy as np
from numpy.typing import NDArray

from allocheck.common.errors import InputError
from allocheck.common.text import counted
from allocheck.portfolios.portfolio import Floats, Ints
from allocheck.readers import spelling
from allocheck.readers.chunks import Chunk, factorize, objects
from allocheck.readers.spelling import MARKS, Cell, folded, listed, quoted

MELTED_SCENARIO, MELTED_AMOUNT = "(scenario)", "(amount)"
_SAMPLE = 200
_EXACT_INTEGERS = 2.0**53
_ROWS_NEAR_HEADER = 10


class UnclearFile(InputError):
    """The file can be read in two ways, and `option` settles which."""

    def __init__(self, message: str, option: str = "") -> None:
        super().__init__(message)
        self.option = option


class NoValue(InputError):
    """A cell says NA, #N/A or the like. The caller may add a remedy to the message."""


@dataclass(frozen=True)
class Break:
    """A title or a repeated header among the data, by the row numbers that the user sees."""

    last_before: int
    header: int | None
    title: int | None
    """Where the title is not the one above the table."""


@dataclass
class NumberStyle:
    """What is known so far of how one table writes its numbers."""

    mark: str | None = None
    point_by_default: bool = False
    """Whether 1.234 is a fraction unless another cell proves otherwise."""
    hint: str | None = None
    """The mark of the first file, for a second one that leaves it open."""
    currency: str = ""
    percentages: Callable[[], Collection[Cell]] = tuple
    """Gives the numbers that a workbook shows as percentages. It reads the sheet again."""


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
    after_gap: frozenset[int] = frozenset()
    """Columns that follow a wholly empty one."""
    breaks: tuple[Break, ...] = ()
    last_empty_row: int = 0
    """Among the data, by the number that the user sees."""
    melted_names: tuple[str, ...] = ()
    """Where scenarios ran across: the source column of each number in the column (scenario)."""
    row_word: str = "row"
    """What a row is in the source: a column, where the table was turned round."""
    _kept: NDArray[np.bool_] | None = None
    _labels: dict[int, tuple[Ints, list[str]]] = field(default_factory=dict)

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
        other_word = "column" if self.row_word == "row" else "row"
        name = self.names[column]
        if self.melted_names and name == MELTED_AMOUNT:
            name = self.melted_names[int(self.numbers(self.column(MELTED_SCENARIO))[row]) - 1]
        place = f"{self.row_word} {self.rows[row]}, {other_word} {quoted(name)}"
        return InputError(f"{self.name}, {place}: {message}")

    def refuse_error(self, cell: Cell, row: int, column: int) -> None:
        """Stop at an error value, or a formula with no value, where the cell is needed."""
        if spelling.is_uncalculated(cell):
            remedy = "open the workbook in a spreadsheet program, recalculate it and save it"
            raise InputError(f"{self.name}, {cell}; {remedy}")
        if spelling.is_error(cell):
            raise self.error(row, column, f"{quoted(cell)} is an error value; correct the cell")

    def without(self, marked: NDArray[np.bool_], kind: str) -> CellTable:
        """The table without these rows, and a note that says so."""
        if marked.any():
            rows = counted(int(marked.sum()), f"{kind} {self.row_word}")
            self.notes.append(f"Left out {rows}: {listed(self.rows[marked], 5)}.")
        return self.keep(~marked)

    def keep(self, wanted: NDArray[np.bool_]) -> CellTable:
        """The table with only these rows. It shares this one's notes."""
        if wanted.all():
            return self
        part = copy.copy(self)
        part.rows, part.matrix, part._labels = self.rows[wanted], None, {}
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

    def sample(self, column: int) -> list[Cell]:
        """The first cells that are not empty."""
        found: list[Cell] = []
        for _, chunk in self.chunks(column):
            filled = chunk[:_SAMPLE]
            if chunk.dtype == object and (filled == "").any():
                filled = chunk[chunk != ""]
            found += filled[: _SAMPLE - len(found)].tolist()
            if len(found) == _SAMPLE:
                break
        return found

    def cells(self, column: int) -> list[Cell]:
        return [cell for _, chunk in self.chunks(column) for cell in chunk.tolist()]

    def blanks(self, column: int) -> NDArray[np.bool_]:
        parts = [c == "" if c.dtype == object else c != c for _, c in self.chunks(column)]
        return np.concatenate(parts)

    def whole_numbers(self, column: int) -> Ints | None:
        """The column as integers, if all its cells are plainly such. It spares making labels."""
        parts = []
        for _, chunk in self.chunks(column):
            if chunk.dtype == object:
                if not spelling.INTEGER.fullmatch(spelling.as_text(chunk[0])):
                    return None
                texts = [spelling.as_text(cell) for cell in chunk.tolist()]
                if not all(map(spelling.INTEGER.fullmatch, texts)):
                    return None
                chunk = np.array(list(map(int, texts)))
            elif chunk.dtype.kind == "f" and not (np.abs(chunk) < _EXACT_INTEGERS).all():
                return None
            parts.append(chunk.astype(np.int64, copy=False))
            if not (parts[-1] == chunk).all():
                return None
        return np.concatenate(parts)

    def text(self, column: int) -> list[str]:
        codes, labels = self.labels(column)
        return [labels[code] for code in codes]

    def labels(self, column: int) -> tuple[Ints, list[str]]:
        """The different texts of a column in order of appearance, and which one each row has."""
        if column in self._labels:
            return self._labels[column]
        codes = np.empty(len(self), np.int64)
        texts: list[str] = []
        for start, chunk in self.chunks(column):
            local, cells = factorize(chunk)
            np.add(local, len(texts), out=codes[start : start + len(chunk)], dtype=np.int64)
            texts += [cell if type(cell) is str else spelling.as_text(cell) for cell in cells]
        merged, labels = factorize(objects(texts))
        self._labels[column] = merged[codes], labels
        return self._labels[column]

    def numbers(self, column: int, blank: float | None = None, remedy: str = "") -> Floats:
        """Finite numbers. An empty cell or a dash gives `blank`, or else an error with `remedy`."""
        if spelling.is_error(name := self.names[column]):
            raise InputError(f"{self.name}: the header {name!r} is no name; correct that cell")
        values = np.empty(len(self))
        for start, chunk in self.chunks(column):
            part = values[start : start + len(chunk)]
            if chunk.dtype == object:
                part[:] = [
                    self.number(cell, start + offset, column, blank, remedy)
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
                    self.number(float(part[offset]), start + offset, column, blank, remedy)
        return values

    def number(
        self, cell: Cell, row: int, column: int, blank: float | None = None, remedy: str = ""
    ) -> float:
        """One cell of this table as a finite number."""
        if cell == "" or cell != cell or cell in spelling.DASHES:
            if blank is not None:
                return blank
            state = "is empty" if cell == "" else f"holds {quoted(cell)}"
            state = state if cell == cell else "is marked as missing"
            raise self.error(row, column, f"the cell {state}; fill in a number{remedy}")
        value = cell if isinstance(cell, float) else self._parsed(str(cell), row, column)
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
        if value is None and spelling.is_no_value(text):
            problem = f"{quoted(text)} is not a number; put one in"
            raise NoValue(str(self.error(row, column, problem)))
        if value is None:
            self.refuse_error(text, row, column)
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
        if spelling.is_vector(text):
            return (
                f"{quoted(text)} is a list; give --scenarios-across if it has an amount for each "
                "scenario"
            )
        if (
            row < _ROWS_NEAR_HEADER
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
            numbers = sum(map(spelling.is_number, self.sample(each)))
            if each == column or numbers >= len(self.sample(each)) / 2:
                for _, chunk in self.chunks(each):
                    if chunk.dtype == object and (mark := spelling.proven_mark(chunk)):
                        return mark
        if self.style.point_by_default and "," not in text:
            return "."
        if self.style.hint:
            return self.style.hint
        point, comma = (spelling.as_text(spelling.parse_number(text, m) or 0.0) for m in MARKS)
        problem = (
            f"{quoted(text)} may be {point} or {comma}; "
            "give --decimal point for the first, or --decimal comma for the second"
        )
        raise UnclearFile(str(self.error(row, column, problem)), "decimal")


def suggestion(name: str, known: Sequence[str]) -> str:
    spellings = {folded(each): each for each in known}
    close = get_close_matches(folded(name), list(spellings)[:1000], n=1)
    return f"did you mean {spellings[close[0]]!r}?" if close else f"choose from {listed(known)}"
