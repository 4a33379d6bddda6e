"""Cells that are unlike their neighbours, and what they would hold if they were alike."""

import re
from collections.abc import Iterator, Sequence
from functools import cache, cached_property

from openpyxl.utils import column_index_from_string, get_column_letter

from allocheck.subjects.kinds.workbook.book import Feed, SavedBook
from allocheck.subjects.kinds.workbook.formulas import LAST_COLUMN, Area

Step = tuple[int, int]
STEPS: tuple[Step, ...] = ((1, 0), (-1, 0), (0, 1), (0, -1))
# Text in quotes, a sheet's name and a function's name are passed over.
_VARYING = re.compile(
    r""""[^"]*"|'[^']*'|[\w.]+[!(]|(?<![\w.])(?:(\$?)([A-Z]{1,3})(\$?)(\d+)|(\d+))(?![\w.(!])"""
)


@cache
def shape_of(text: str) -> tuple[str, tuple[int, ...]]:
    """A formula with {} for each column, row and whole number, and those as numbers."""
    numbers: list[int] = []

    def taken_out(found: re.Match[str]) -> str:
        if found[2]:
            numbers.extend((column_index_from_string(found[2]), int(found[4])))
            return f"{found[1]}\1{found[3]}\2"
        numbers.extend([int(found[5])] if found[5] else [])
        return "\2" if found[5] else found[0]

    return _VARYING.sub(taken_out, text), tuple(numbers)


def in_line_with(first: str, second: str, steps: float) -> str | None:
    """The formula that lies so many steps from `first`, if `second` lies one step from it."""
    (shape, start), (other, end) = shape_of(first), shape_of(second)
    exact = [a + (b - a) * steps for a, b in zip(start, end, strict=False)]
    if shape != other or any(number % 1 or number < 0 for number in exact):
        return None
    kinds = re.findall("[\1\2]", shape)
    if any(kind == "\1" and not 0 < x <= LAST_COLUMN for kind, x in zip(kinds, exact, strict=True)):
        return None
    numbers = map(int, exact)
    return re.sub(
        "[\1\2]", lambda x: (get_column_letter if x[0] == "\1" else str)(next(numbers)), shape
    )


class Grid:
    """The cells behind a result."""

    def __init__(self, book: SavedBook, feed: Feed, inputs: Sequence[Area]) -> None:
        self.book, self.feed, self.inputs = book, feed, inputs
        self._in_arrays = {cell for area in book.arrays if area.size > 1 for cell in area.cells()}
        self._ranges = [area for area in feed.areas if area.size > 1]

    def content(self, cell: Area) -> str:
        """As it would be typed."""
        if cell in self.book.formulas:
            return self.book.formulas[cell]
        value = self.book.values.get(cell, "")
        return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)

    def is_read(self, cell: Area) -> bool:
        if cell in self._in_arrays or any(map(cell.overlaps, self.inputs)):
            return False
        return cell in self.feed.areas or any(map(cell.overlaps, self._ranges))

    def is_filled(self, cell: Area) -> bool:
        """With a number or a formula, as the cells of a table are, and its heads are not."""
        is_number = isinstance(self.book.values.get(cell), float)
        has_formula = cell in self.book.formulas or cell in self._in_arrays
        return is_number or has_formula or any(map(cell.overlaps, self.inputs))

    def predictions(self, cell: Area) -> Iterator[tuple[Step, str]]:
        """From the two cells on one side of it, or from those on both sides."""
        for down, across in STEPS:
            far, near, next_ = (
                self.book.formulas.get(cell.moved(k * down, k * across), "") for k in (-2, -1, 1)
            )
            if near and (text := in_line_with(far, near, 2) or in_line_with(near, next_, 0.5)):
                yield (down, across), text

    @cached_property
    def odd_cells(self) -> list[Area]:
        """Cells that count, beside a run of formulas, which fit no run round them."""
        formulas = [cell for cell in self.feed.formulas if cell.size == 1]
        near = dict.fromkeys(cell.moved(*step) for cell in formulas for step in ((0, 0), *STEPS))
        return [
            cell
            for cell in near
            if cell.top * cell.left > 0
            and self.content(cell) not in (text for _, text in self.predictions(cell))
            and self.is_read(cell)
        ]

    def runs(self) -> Iterator[list[Area]]:
        """The formulas in blocks of one shape, such as a column that was filled down."""
        left = dict.fromkeys(reversed(self.feed.formulas))
        while left:
            block = [next(iter(left))]
            del left[block[0]]
            shape = shape_of(self.book.formulas[block[0]])[0]
            for cell in block:  # it grows on the way
                for other in (cell.moved(*step) for step in STEPS):
                    if other in left and shape_of(self.book.formulas[other])[0] == shape:
                        block.append(other)
                        del left[other]
            yield sorted(block)
