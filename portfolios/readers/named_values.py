"""One number for each name: weights, capitals, means or volatilities, aligned by name."""

import re
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, TypeVar

import numpy as np

from allocheck.common.errors import InputError
from allocheck.portfolios.portfolio import Floats
from allocheck.portfolios.readers.cells import CellTable, UnclearFile, suggestion
from allocheck.portfolios.readers.common_names import names_a_total
from allocheck.portfolios.readers.rows import label_key
from allocheck.portfolios.readers.sources import as_path, read_table
from allocheck.portfolios.readers.spelling import as_text, clean, folded, is_number, listed

Role: TypeAlias = Literal["weights", "capitals", "means", "volatilities"]
T = TypeVar("T")

SINGULAR: dict[Role, str] = {
    "weights": "weight",
    "capitals": "capital",
    "means": "mean",
    "volatilities": "volatility",
}
_ROLE_WORDS: dict[Role, re.Pattern[str]] = {
    "volatilities": re.compile(r"\b(?:vol|vols|volatilit\w+|sigma|σ|sd|std|stdev|deviation)\b"),
    "means": re.compile(r"\b(?:means?|mu|μ|expected|returns?|drift)\b"),
    "weights": re.compile(
        r"\b(?:w|weights?|gewicht\w*|poids|positions?|holdings?|exposures?|market value)\b"
    ),
    "capitals": re.compile(r"\b(?:capitals?|kapital|b?scr|stand ?alone|charges?)\b"),
}
# The modules of Solvency II, which its reporting templates call "Life underwriting risk" and so on.
_STANDARD_MODULES = {"market", "default", "life", "health", "nonlife"}
_AROUND_A_MODULE = re.compile(r"counterparty|underwriting|risks?|module|scr|[\W_]")
_SUM_OF_CAPITALS = re.compile(r"^(?:diversification|bscr$|basic (?:scr|solvency capital))")


@dataclass(frozen=True)
class NamedValues:
    names: tuple[str, ...]
    values: Floats
    source: str
    notes: tuple[str, ...]


class NameIndex:
    """Finds a label among names, in any letter case and spacing; an exact match comes first."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = tuple(names)
        self._exact = {name: place for place, name in enumerate(self.names)}
        self._loose = {label_key(as_text(clean(n))): place for n, place in self._exact.items()}
        modules = {_module_key(name): place for name, place in self._exact.items()}
        self._modules = modules if modules.keys() == _STANDARD_MODULES else {}

    def find(self, label: str) -> int | None:
        if not label:
            return None
        place = self._exact.get(label, self._loose.get(label_key(label)))
        return self._modules.get(_module_key(label)) if place is None and self._modules else place

    def places(self, labels: Sequence[str], source: str) -> list[int]:
        """Of names that the user picked."""
        for label in labels:
            if self.find(label) is None:
                raise InputError(f"{source} has no {label!r}; {suggestion(label, self.names)}")
        places = [place for label in labels if (place := self.find(label)) is not None]
        if not places or len(set(places)) < len(places):
            raise InputError("--units names a unit twice, or none; name each one once")
        return places

    def count(self, labels: Iterable[str]) -> int:
        return sum(self.find(label) is not None for label in labels)


def _module_key(label: str) -> str:
    return _AROUND_A_MODULE.sub("", folded(label))


def role_of(heading: str) -> Role | None:
    words = re.sub(r"[\W_]+", " ", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)))
    return next((role for role, pattern in _ROLE_WORDS.items() if pattern.search(words)), None)


def read_named_values(
    source: Any, names: Sequence[str], role: Role, sums: Sequence[str] = (), **hints: Any
) -> NamedValues:
    """From a file, DataFrame, Series or dictionary, in the order of `names`.

    The table has a column of names beside the values, or one row of values under the names.
    `sums` are further names, such as a tree's nodes, whose rows are left out as totals are.
    """

    def choose(headings: Sequence[str]) -> list[int]:
        own = [at for at, heading in enumerate(headings) if role_of(heading) == role]
        return own or [at for at, heading in enumerate(headings) if role_of(heading) is None]

    def read(table: CellTable) -> NamedValues:
        index = NameIndex(names)
        labels, amounts, notes = named_amounts(table, index, SINGULAR[role], choose)
        values, totals = aligned(
            table.name,
            labels,
            amounts,
            index,
            SINGULAR[role],
            _sums_among(labels, sums) if role == "capitals" else (),
            "add it, with 0 for none",
        )
        check_range(table.name, names, values, role)
        return NamedValues(tuple(names), values, table.name, (*total_notes(totals), *notes))

    return read_small_table(source, SINGULAR[role], read, hints)


def _sums_among(labels: Sequence[str], sums: Sequence[str]) -> list[str]:
    index = NameIndex(sums)
    return [x for x in labels if index.find(x) is not None or _SUM_OF_CAPITALS.search(folded(x))]


def with_hints_if_unclear(read: Callable[..., T], hints: Mapping[str, Any]) -> T:
    """For a second file: the main one's `decimal` and `encoding` settle only what is in doubt."""
    settled: dict[str, Any] = {}
    while True:
        try:
            return read(**settled)
        except UnclearFile as error:
            if error.option in settled or error.option not in ("decimal", "encoding"):
                raise
            if not hints.get(error.option):
                raise
            settled[error.option] = hints[error.option]


def read_small_table(
    source: Any, word: str, read: Callable[[CellTable], T], hints: Mapping[str, Any]
) -> T:
    """`hints` are the main file's `decimal` and `encoding`, used only where this one is unclear."""
    # A first row of a name and a whole number is data: an amount is never a column's name.
    answers = {"header_row": 0, **{name: value for name, value in hints.items() if value}}
    settled: dict[str, Any] = {"sheet": hints.get("sheet")}
    while True:
        try:
            return read(read_table(_as_table(source, word), **settled))
        except UnclearFile as error:
            if error.option in settled or error.option not in answers or as_path(source) is None:
                raise
            settled[error.option] = answers[error.option]


def _as_table(source: Any, word: str) -> Any:
    pandas = sys.modules.get("pandas")
    if isinstance(source, Mapping) or (pandas is not None and isinstance(source, pandas.Series)):
        pairs = list(source.items())
        if all(np.ndim(amount) == 0 for _, amount in pairs):
            return {"unit": [str(unit) for unit, _ in pairs], word: [x for _, x in pairs]}
    return source


def named_amounts(
    table: CellTable, index: NameIndex, word: str, choose: Callable[[Sequence[str]], list[int]]
) -> tuple[list[str], list[float], list[str]]:
    """Labels, their amounts, and notes. `choose` picks among the headings of columns of numbers."""
    columns = range(len(table.names))
    named = max(columns, key=lambda column: index.count(table.text(column)))
    numeric = [c for c in columns if any(map(is_number, table.sample(c)))]
    if index.count(table.names) > index.count(table.text(named)) and (
        len(table) == 1 or 0 not in numeric
    ):
        rows = [0] if len(table) == 1 else choose(table.text(0))
        if len(rows) != 1:
            raise InputError(f"{table.name} has no single row of {word} figures; label one {word}")
        row = table.keep(np.arange(len(table)) == rows[0])
        numeric = [c for c in numeric if c not in table.index and (c or c not in table.unnamed)]
        return [table.names[c] for c in numeric], [row.numbers(c)[0] for c in numeric], table.notes
    others = [column for column in numeric if column != named]
    chosen = [others[at] for at in choose([table.names[column] for column in others])]
    if len(chosen) != 1:
        raise InputError(
            f"{table.name} has {len(chosen) or 'no'} columns that may hold the {word}; give one "
            f"column of unit names, and one of amounts named {word.capitalize()}"
        )
    notes = [f"The {word} is in the column {table.names[chosen[0]]}."] if len(others) > 1 else []
    return table.text(named), table.numbers(chosen[0]).tolist(), [*notes, *table.notes]


def aligned(
    source: str,
    labels: Sequence[str],
    amounts: Sequence[float],
    index: NameIndex,
    word: str,
    sums: Sequence[str] = (),
    remedy: str = "add it, or choose the units with --units",
) -> tuple[Floats, list[tuple[str, float]]]:
    """The amounts in the order of the index, and the rows that are totals."""
    values, totals = np.full(len(index.names), np.nan), []
    for label, amount in zip(labels, amounts, strict=True):
        place = index.find(label)
        if place is None and (names_a_total(label) or not label or label in sums):
            totals.append((label, amount))
        elif place is None:
            raise InputError(
                f"{source} has the unit {label!r}, which the data lack; "
                f"{suggestion(label, index.names)}"
            )
        elif not np.isnan(values[place]):
            raise InputError(f"{source} has the unit {label!r} twice; keep one")
        else:
            values[place] = amount
    if missing := [name for name, x in zip(index.names, values, strict=True) if np.isnan(x)]:
        raise InputError(f"{source} has no {word} for {listed(missing)}; {remedy}")
    return values, totals


def total_notes(totals: Iterable[tuple[str, float]]) -> list[str]:
    return [f"Not taken as a unit: {label or 'the row without a name'}." for label, _ in totals]


def check_range(source: str, names: Sequence[str], values: Floats, role: Role) -> None:
    if role in ("capitals", "volatilities") and (values < 0).any():
        at = int((values < 0).argmax())
        raise InputError(
            f"{source}: the {SINGULAR[role]} of {names[at]!r} is {values[at]:g}; use 0 or more"
        )
