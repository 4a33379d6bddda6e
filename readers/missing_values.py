"""Amounts that are missing: empty cells, NA and its kin, and codes such as -99.99."""

import copy
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from allocheck.common.errors import InputError
from allocheck.portfolios.portfolio import Floats, Ints
from allocheck.readers.cells import CellTable, NoValue
from allocheck.readers.chunks import Chunk, factorize, objects
from allocheck.readers.spelling import (
    Cell,
    as_text,
    clean,
    folded,
    is_no_value,
    is_number,
    listed,
    parse_number,
)

NO_CODE = "none"
"""As a code, it says that numbers made of nines are amounts."""

_NINES = [f"{'9' * whole}.{'9' * places}" for whole in range(2, 11) for places in range(6)]
# -0.9999 is -99.99%. A positive 99 is too often an amount.
_CODES = [float(sign + text) for text in _NINES for sign in "+-" if sign + text != "+99."]
_CODES.append(-0.9999)
_CODE_OF = {float(np.float32(code)): code for code in _CODES if len(repr(code)) < 9}
_CODE_OF |= {code: code for code in _CODES}
_ROWS_SEARCHED = 2000
_APART = 2
"""A code is this many times any amount on its side of zero. Amounts crowd up to a policy limit."""
_FAR_APART = 10
_MANY_CODES = 5
_LONE_CODE_NINES = 4
_SPIKE = 3
"""Among the amounts, a code is this many times as frequent as any other but zero."""
_FEW_OUTCOMES = 2
"""A bond that earns 1 or loses 99 has no code."""


@dataclass(frozen=True)
class MissingValues:
    given: Sequence[str] = ()
    as_zero: bool = False
    drop: bool = False
    can_drop: bool = True
    _seen: Counter[float] = field(default_factory=Counter, compare=False)
    """How often each suspect number stood apart, in the columns read so far."""

    @property
    def codes(self) -> list[str]:
        return [as_text(clean(code)) for code in self.given]

    @property
    def declared(self) -> bool:
        return bool(self.codes) or self.filling is not None

    @property
    def filling(self) -> float | None:
        """What a missing amount becomes. With None it is an error."""
        return 0.0 if self.as_zero else np.nan if self.drop else None

    @property
    def notes(self) -> list[str]:
        marks = [code for code in self.codes if folded(code) != NO_CODE]
        notes = [f"Taken as missing: {listed(marks)}."] if marks else []
        return [*notes, "Empty cells and dashes are taken as 0."] if self.as_zero else notes

    def marked(self, table: CellTable, labels: Collection[int | None]) -> CellTable:
        """The table with NaN for each word that means missing, in its columns of amounts."""
        words = {folded(code) for code in self.codes if not is_number(code)} - {NO_CODE}
        if not (words or self.drop):
            return table

        def means_missing(cell: Cell) -> bool:
            if not isinstance(cell, str) or is_number(cell):
                return False
            return folded(cell) in words or (self.drop and is_no_value(cell))

        def holds_amounts(column: int) -> bool:
            cells = [cell for cell in table.sample(column) if not means_missing(cell)]
            return column not in labels and 2 * sum(map(is_number, cells)) >= len(cells)

        def with_nan(chunk: Chunk) -> Chunk:
            if chunk.dtype != object:
                return chunk
            places, cells = factorize(chunk)
            return objects([np.nan if means_missing(cell) else cell for cell in cells])[places]

        def load(column: int) -> Sequence[Chunk]:
            chunks = table.load(column)
            return [with_nan(chunk) for chunk in chunks] if column in amounts else chunks

        amounts = set(filter(holds_amounts, range(len(table.names))))
        result = copy.copy(table)
        result.load = load
        return result

    def amounts(self, table: CellTable, column: int, units: Ints | None = None) -> Floats:
        """Finite numbers, or NaN where the scenario is to be left out. `units` is of each row."""
        or_drop = ", or give --drop-incomplete to leave out such scenarios" if self.can_drop else ""
        remedy = f"{or_drop}, or give --blank-as-zero if it means 0"
        try:
            values = table.numbers(column, self.filling, remedy)
        except NoValue as error:
            other = ", or give it as --missing if it means 0" if self.as_zero else or_drop
            raise InputError(f"{error}{other}") from None
        for code in self._numeric_codes():
            found = (values == code) | (values == float(np.float32(code)))
            if found.any():
                first = int(found.argmax())
                values[found] = table.number(np.nan, first, column, self.filling, remedy)
        if NO_CODE not in map(folded, self.codes):
            self._refuse_nines(table, column, values, units)
        return values

    def _numeric_codes(self) -> list[float]:
        found = (parse_number(code, "," if "," in code else ".") for code in self.codes)
        return [code for code in found if code is not None]

    def _refuse_nines(
        self, table: CellTable, column: int, values: Floats, units: Ints | None
    ) -> None:
        spread = values[:: len(values) // _ROWS_SEARCHED + 1].tolist()
        extremes = (float(np.fmin.reduce(values)), float(np.fmax.reduce(values)))
        for value in sorted(_CODE_OF.keys() & {*spread, *extremes}):
            rows, code = np.flatnonzero(values == value), _CODE_OF[value]
            own = values
            if units is not None:  # The unit that has it most often.
                unit = np.bincount(units[rows]).argmax()
                rows, own = rows[units[rows] == unit], values[units == unit]
            others = own[(own != value) & ~np.isnan(own)]
            if self._is_code(code, len(rows), others, int((values == value).sum())):
                also = " with --drop-incomplete" if self.filling is None else ""
                raise table.error(
                    int(rows[0]),
                    column,
                    f"{as_text(code)} looks like a code for a missing amount; give "
                    f"--missing={as_text(code)}{also}, or --missing={NO_CODE} if it is an amount",
                )

    def _is_code(self, code: float, count: int, others: Floats, in_all_units: int) -> bool:
        if not len(others):
            return code < 0 and count > 1
        outcomes, counts = np.unique(others, return_counts=True)
        whole, nearest = code.is_integer(), (outcomes / code).max()
        if whole and len(outcomes) <= _FEW_OUTCOMES and outcomes[-1] - outcomes[0] <= 1:
            return False
        # A few amounts may all lie well below a limit, such as 9999, that two others reach.
        apart = _FAR_APART if code > 0 and count < _MANY_CODES else _APART
        if nearest * apart < 1:
            self._seen[code] += in_all_units
            far = np.abs(outcomes).max() * _FAR_APART < abs(code)
            lone = code < 0 and far and repr(code).count("9") >= _LONE_CODE_NINES
            return count > 1 or (code < 0 and self._seen[code] > 1) or bool(lone)
        could_be_limit = code > 0 or (whole and nearest < 1)
        return not could_be_limit and count >= _SPIKE * counts[outcomes != 0].max()
