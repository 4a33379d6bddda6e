"""Finding labelled blocks of numbers among the cells of a sheet."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

from allocheck.readers.header import is_comment, without_hash
from allocheck.readers.name_index import NameIndex
from allocheck.readers.sheet import EDGE, Sheet
from allocheck.readers.spelling import DASHES, Cell, as_text, is_missing, is_number


@dataclass(eq=False)
class Block:
    """Rows and columns are positions in the sheet."""

    sheet: Sheet
    header: int | None
    titles: list[str]
    """The lines of text above it, the nearest first."""
    rows: list[int] = field(default_factory=list)

    @property
    def where(self) -> str:
        first = self.rows[0] if self.header is None else self.header
        return f"{self.sheet.table.name}, row {self.sheet.table.rows[first]}"

    def heading(self, column: int) -> str:
        return self.heads.get(column) or f"column {self.sheet.table.names[column]}"

    def texts(self, column: int | None) -> dict[int, str]:
        """By row."""
        return {} if column is None else {r: as_text(self.sheet.cell(r, column)) for r in self.rows}

    @cached_property
    def heads(self) -> dict[int, str]:
        """By column."""
        texts = [] if self.header is None else map(as_text, self.sheet.row(self.header))
        return {at: text if at else without_hash(text) for at, text in enumerate(texts) if text}

    @cached_property
    def columns(self) -> list[int]:
        """Those that have a head or a cell."""
        runs = [self.sheet.bulk[row] for row in self.rows if row in self.sheet.bulk]
        ends = [end for start, run in runs for end in (start, start + len(run))]
        bulk = range(min(ends, default=0), max(ends, default=0))
        return sorted(set(self.heads).union(bulk, *(self.sheet.cells[row] for row in self.rows)))

    @cached_property
    def numeric(self) -> set[int]:
        """The columns with a number, other than that of the labels."""
        cell, columns = self.sheet.cell, (at for at in self.columns if at != self.label_column)
        rows = [self.rows[-1], *self.rows]  # In a triangle, the last or the first row is full.
        return {at for at in columns if any(is_number(cell(row, at)) for row in rows)}

    @cached_property
    def label_column(self) -> int | None:
        """The column that repeats the names of the header, or else the first one of text."""
        index = NameIndex(self.heads.values())
        words = Counter(
            at for r in self.rows for at, c in self.sheet.cells[r].items() if _is_word(c)
        )

        def matches(column: int) -> int:
            # Under a name such as 0 or 1, a column of the matrix may hold 0 and 1 too.
            labels = set(self.texts(column).values())
            if self.heads.get(column, "").isdecimal() or len(labels) < len(self.rows) / 2:
                return 0
            return index.count(labels)

        best = max(sorted({*self.columns[:EDGE], *words}), key=matches)
        if 2 * matches(best) > len(self.rows):
            return best
        return min((at for at in words if 2 * words[at] > len(self.rows)), default=None)


def find_blocks(sheet: Sheet) -> Iterator[Block]:
    """Each run of rows with numbers, under its header. Empty rows and footnotes do not count."""
    used = sorted(set().union(*sheet.cells))
    starts = [b for a, b in pairwise(used) if b > a + 1 and _starts_a_table(sheet, b)]
    for start, end in pairwise([0, *starts, len(sheet.table.names)]):
        cells = [{at: c for at, c in row.items() if start <= at < end} for row in sheet.cells]
        bulk = {row: run for row, run in sheet.bulk.items() if start <= run[0] < end}
        yield from _stacked_blocks(replace(sheet, cells=cells, bulk=bulk))


def _starts_a_table(sheet: Sheet, column: int) -> bool:
    """Whether the cells beyond an empty column have labels, and are not just more of each row."""
    labels = {at: row[column] for at, row in enumerate(sheet.cells) if column in row}
    if 2 * sum(map(_is_word, labels.values())) <= len(labels):
        return False
    left = (cell for row in sheet.cells for at, cell in row.items() if at < column)
    names = NameIndex(map(as_text, filter(_is_word, left)))
    under_the_header = sheet.cells[min(labels) + 1 :]
    sides = ({at < column for at in row if is_number(row[at])} for row in under_the_header)
    return names.count(map(as_text, labels.values())) > 1 or any(len(x) == 1 for x in sides)


def _stacked_blocks(sheet: Sheet) -> Iterator[Block]:
    used = [at for at, row in enumerate(sheet.cells) if row]
    block: Block | None = None
    words: list[int] = []
    for place, at in enumerate(used):
        row = sheet.cells[at]
        below = (sheet.cells[each] for each in used[place + 1 : place + 2 + max(row)])
        if (sheet.starts_with_header and at == 0) or _has_numbers_for_names(row, below):
            words.append(at)
        elif any(map(is_number, row.values())) or _continues(row, block, words, sheet):
            if block is None or any(len(sheet.cells[each]) > 1 for each in words):
                if block is not None:
                    yield block
                block = _started(sheet, words)
            block.rows.append(at)
            words = []
        elif not is_comment([row.get(0, "")]) or len(row) > 1:
            words.append(at)
    if block is not None:
        yield block


def _started(sheet: Sheet, words: Sequence[int]) -> Block:
    header = _header(sheet, words)
    above = [sheet.cells[at] for at in words if header is None or at < header]
    return Block(sheet, header, [_first(row).rstrip(":") for row in reversed(above)])


def _header(sheet: Sheet, words: Sequence[int]) -> int | None:
    """The fullest of the rows of words, and of equals the last."""
    header = max(reversed(words), key=lambda at: len(sheet.cells[at]), default=None)
    if header is None or sheet.starts_with_header:
        return header
    return header if len(sheet.cells[header]) > 1 else None


def _continues(
    row: Mapping[int, Cell], block: Block | None, words: Sequence[int], sheet: Sheet
) -> bool:
    """A row of a triangle has no number where its diagonal is left empty, or is all errors."""
    first, *others = row.values()
    if others and all(map(is_missing, others)):
        return True
    header = _header(sheet, words) if words or block is None else block.header
    if header is None or any(_is_word(cell) and not is_missing(cell) for cell in others):
        return False
    # A title may repeat a name of the block above, but that name has had its row.
    earlier = [] if words or block is None else block.rows
    if any(first in sheet.cells[at].values() for at in earlier):
        return False
    return NameIndex(map(as_text, sheet.row(header)[1:])).find(as_text(first)) is not None


def _has_numbers_for_names(row: Mapping[int, Cell], below: Iterator[Mapping[int, Cell]]) -> bool:
    """Whether its numbers are the labels of the rows under it, as in a header of 1, 2, 3."""
    codes = [as_text(cell) for cell in row.values() if is_number(cell)]
    if not codes or not all(map(str.isdecimal, codes)) or len(set(codes)) < len(codes):
        return False
    labels = set(map(_first, below))
    names = [cell for at, cell in row.items() if at and as_text(cell) in labels]
    return len(names) > 1 and labels >= set(codes) and not as_text(row.get(0, "")).isdecimal()


def _first(row: Mapping[int, Cell]) -> str:
    return as_text(row[min(row)])


def _is_word(cell: Cell) -> bool:
    return cell not in DASHES and not is_number(cell)
