"""Quantities of a case, such as its rows or its weights, and the features that bound them."""

import math
import operator
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from allocheck.common.text import counted
from allocheck.features.draft import Draft, Layout
from allocheck.portfolios.numbers import number
from allocheck.portfolios.portfolio import unit_names

Comparison: TypeAlias = Literal[">", "≥", "<", "≤", "=", "≈", "multiple"]
Sides: TypeAlias = tuple[Comparison, ...]
Kind: TypeAlias = Literal["count", "level", "tail", "size", "value"]
ABOVE: Sides = (">", "≥")
BELOW: Sides = ("<", "≤")

_HOLDS: Mapping[Comparison, Callable[[float, float], bool]] = {
    ">": operator.gt,
    "≥": operator.ge,
    "<": operator.lt,
    "≤": operator.le,
    "=": operator.eq,
    "≈": math.isclose,
    "multiple": lambda value, step: not value % step,
}
_IN_WORDS = {">": "above ", "≥": "at least ", "<": "below ", "≤": "at most ", "=": ""}
_OF_COUNTS = {
    ">": "above {many}",
    "≥": "with at least {many}",
    "<": "with fewer than {many}",
    "≤": "with at most {many}",
    "=": "with exactly {many}",
    "multiple": "when the number of {noun}s is a multiple of {count}",
}
_OF_LEVELS = {
    ">": "at levels above {}",
    "≥": "at levels of {} and above",
    "<": "at levels below {}",
    "≤": "at levels of {} and below",
    "=": "at the level {}",
}
_ALL_DIGITS = 12


@dataclass(frozen=True, eq=False)
class Quantity:
    name: str
    """A template for the words, with {} for the bound; or for a count, the noun."""
    values: Callable[[Draft], Iterable[float]]
    """A case has one number of rows, but many weights. A bound holds if one of them meets it."""
    put: Callable[[Draft, float], None]
    """Gives the draft this value, or one near it."""
    kind: Kind = "size"
    """A size is above 0, and a value may have either sign."""
    sides: Sides = (*ABOVE, *BELOW, "=")
    """The comparisons for which the words are true. With "=" alone it may have many values."""

    def words(self, comparison: Comparison, limit: float) -> str:
        if self.kind == "count":
            many, count = counted(int(limit), self.name), number(limit)
            words = _OF_COUNTS[comparison].format(many=many, noun=self.name, count=count)
            return words.replace(" cells", " cells (rows × units)")
        if self.kind == "level":
            return _OF_LEVELS[comparison].format(limit)
        if (comparison, limit) == ("<", 0):
            return self.name.format("negative")
        return self.name.format(_IN_WORDS[comparison] + number(limit, _ALL_DIGITS))


@dataclass(frozen=True)
class Bound:
    """The feature that a quantity is above, below or at a limit."""

    quantity: Quantity
    comparison: Comparison
    limit: float
    exact: bool = True

    @property
    def words(self) -> str:
        return self.quantity.words(self.comparison, self.limit)

    @property
    def is_of_shape(self) -> bool:
        return self.quantity.kind in ("count", "level", "tail")

    def is_met_by(self, values: Iterable[float]) -> bool:
        if isinstance(values, np.ndarray) and self.comparison == "=":
            return self.limit in values
        return any(_HOLDS[self.comparison](value, self.limit) for value in values)

    def is_in(self, draft: Draft) -> bool:
        return self.is_met_by(self.quantity.values(draft))

    def __call__(self, draft: Draft) -> None:
        self.put(draft, inside=True)

    def put(self, draft: Draft, inside: bool) -> None:
        """Gives the quantity a value on one side of the limit: next to it, or further away."""
        limit, kind, rng = self.limit, self.quantity.kind, draft.rng
        near = [limit + step for step in (0, 1, -1, 1, -1, 2, -2)] if kind == "count" else [limit]
        whole = 1 - limit if kind == "level" else abs(limit) or 1.0
        factors = (0.999, 1.001, 0.97, 1.03, 0.7, 1.5, 0.5, 2, 3, 0.1, 0.1, 1 / 64)
        near += [limit + whole * (factor - 1) for factor in factors]
        near += [limit * 64, -limit] if kind in ("size", "value") else []
        near = [round(x, {"count": 0, "level": 5}.get(kind, 300)) for x in near]
        near = [x for x in near if kind == "value" or (x > 0 and (kind != "level" or x < 1))]
        if wanted := [x for x in near if self.is_met_by([x]) == inside]:
            self.quantity.put(draft, rng.pick(wanted))


def _rows(draft: Draft) -> list[float]:
    return [draft.layout.scenarios]


def _put_rows(draft: Draft, rows: float) -> None:
    draft.layout = Layout(max(1, round(rows)))


def _units(draft: Draft) -> list[float]:
    return [draft.units]


def _put_units(draft: Draft, units: float) -> None:
    draft.names = tuple(dict.fromkeys((*draft.names, *unit_names(int(units)))))[: int(units)]


def _level(draft: Draft) -> list[float]:
    return [draft.alpha]


def _put_level(draft: Draft, level: float) -> None:
    draft.alpha = level


def count_of_units(noun: str = "unit") -> Quantity:
    return Quantity(noun, _units, _put_units, "count")


ROWS = Quantity("row", _rows, _put_rows, "count")
LEVEL = Quantity("level", _level, _put_level, "level")
