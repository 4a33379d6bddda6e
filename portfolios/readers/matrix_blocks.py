"""Finding labelled blocks of numbers among the cells of a sheet."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from allocheck.common.errors import InputError
from allocheck.portfolios.readers.header import Row, filled, has_amounts, is_comment
from allocheck.portfolios.readers.named_values import NameIndex
from allocheck.portfolios.readers.sources import Sheet
from allocheck.portfolios.readers.spelling import DASHES, as_text, is_missing, is_number


@dataclass
class Block:
    """Rows and columns are positions in the sheet."""

    sheet: Sheet
    header: int | None
    titles: list[str]
    """The lines of text above it, the nearest first."""
    rows: list[int] = field(default_factory=list)

    def text(self, row: int, column: int) -> str:
        return as_text(self.sheet.rows[row][column])

    def number(self, row: int, column: int) -> float:
        """NaN for an empty cell or a dash."""
        return self.sheet.table.number(self.sheet.rows[row][column], row, column, np.nan)

    def error(self, row: int, column: int, message: str) -> InputError:
        return self.sheet.table.error(row, column, message)

    def place(self, row: int, column: int) -> str:
        table = self.sheet.table
        return f"row {table.rows[row]}, column {table.names[column]!r}"

    @property
    def heads(self) -> dict[int, str]:
        """By column."""
        if self.header is None:
            return {}
        heads = {at: self.text(self.header, at) for at in filled(self.sheet.rows[self.header])}
        return {at: head.lstrip("# ") if at == 0 else head for at, head in heads.items()}

    def label_column(self) -> int | None:
        """The column that repeats the names of the header, or else the first one of text."""
        columns, index = range(len(self.sheet.table.names)), NameIndex(self.heads.values())

        def matches(column: int) -> int:
            # Under a name such as 0 or 1, a column of the matrix may hold 0 and 1 too.
            labels = {self.text(row, column) for row in self.rows}
            if self.heads.get(column, "").isdecimal() or len(labels) < len(self.rows) / 2:
                return 0
            return index.count(labels)

        def is_text(column: int) -> bool:
            cells = [self.sheet.rows[row][column] for row in self.rows]
            return 2 * sum(map(_is_word, cells)) > len(cells)

        best = max(columns, key=matches)
        if 2 * matches(best) > len(self.rows):
            return best
        return next(filter(is_text, columns), None)


def find_blocks(sheet: Sheet) -> Iterator[Block]:
    """Each run of rows with numbers, under its header. Empty rows and footnotes do not count."""
    used = [at for at, row in enumerate(sheet.rows) if filled(row)]
    block: Block | None = None
    words: list[int] = []
    for place, at in enumerate(used):
        row = sheet.rows[at]
        below = (sheet.rows[each] for each in used[place + 1 : place + 1 + len(row)])
        if (sheet.starts_with_header and at == 0) or _has_numbers_for_names(row, list(below)):
            words.append(at)
        elif has_amounts(row) or _continues(row, block, words, sheet):
            if block is None or any(len(filled(sheet.rows[each])) > 1 for each in words):
                if block is not None:
                    yield block
                block = _started(sheet, words)
            block.rows.append(at)
            words = []
        elif not is_comment(row) or len(filled(row)) > 1:
            words.append(at)
    if block is not None:
        yield block


def _started(sheet: Sheet, words: Sequence[int]) -> Block:
    header = _header(sheet, words)
    above = [sheet.rows[at] for at in words if header is None or at < header]
    titles = [as_text(row[filled(row)[0]]).rstrip(":") for row in reversed(above)]
    return Block(sheet, header, titles)


def _header(sheet: Sheet, words: Sequence[int]) -> int | None:
    """The fullest of the rows of words, and of equals the last."""
    header = max(reversed(words), key=lambda at: len(filled(sheet.rows[at])), default=None)
    if header is None or sheet.starts_with_header:
        return header
    return header if len(filled(sheet.rows[header])) > 1 else None


def _continues(row: Row, block: Block | None, words: Sequence[int], sheet: Sheet) -> bool:
    """A row of a triangle has no number where its diagonal is left empty, or is all errors."""
    first, *others = (row[at] for at in filled(row))
    if others and all(map(is_missing, others)):
        return True
    header = _header(sheet, words) if words or block is None else block.header
    if header is None or any(map(_is_word, others)):
        return False
    # A title may repeat a name of the block above, but that name has had its row.
    earlier = [] if words or block is None else block.rows
    if any(first in sheet.rows[at] for at in earlier):
        return False
    return NameIndex(map(as_text, sheet.rows[header][1:])).find(as_text(first)) is not None


def _has_numbers_for_names(row: Row, below: Sequence[Row]) -> bool:
    """Whether its numbers are the labels of the rows under it, as in a header of 1, 2, 3."""
    codes = [as_text(cell) for cell in row if cell != "" and is_number(cell)]
    if not codes or not all(re.fullmatch(r"\d+", code) for code in codes):
        return False
    labels = {as_text(each[filled(each)[0]]) for each in below}
    names = [as_text(cell) for cell in row[1:] if as_text(cell) in labels]
    is_row_of_data = as_text(row[filled(row)[0]]).isdecimal() and row[0] != ""
    different = len(set(codes)) == len(codes) and len(names) > 1
    return different and labels >= set(codes) and not is_row_of_data


def _is_word(cell: str | float) -> bool:
    return cell != "" and cell not in DASHES and not is_number(cell)
