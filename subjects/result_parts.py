"""Finding the capital inside a result: a key, a field, a column or a position, without totals."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import chain, islice
from numbers import Number
from typing import Any

import numpy as np

from allocheck.portfolios.portfolio import Floats
from allocheck.subjects.binding import ALL_PARTS, Binding
from allocheck.subjects.contract import Answer, Failure, Parts
from allocheck.subjects.error_text import quoted
from allocheck.subjects.returned_values import read_capital

_TOTAL = re.compile(
    r"(?:.*[\W_])?(?:totals?|sum|portfolio|overall|aggregated?|all|diversification|gesamt|summe)"
    r"(?:[\W_].*)?",
    re.IGNORECASE,
)
_MOST_PARTS = 60
_LONGEST = 10_000
_DEEPEST = 3
_MISSING = object()


def is_total(label: object) -> bool:
    return isinstance(label, str) and _TOTAL.fullmatch(label.strip()) is not None


def read_result(result: Any, binding: Binding, units: tuple[str, ...], knows_names: bool) -> Answer:
    """Raises Failure."""
    if type(result) is np.ndarray and binding.take is None:
        return Answer(read_capital(result, units, knows_names=False))
    reader = _Reader(units, knows_names, binding.is_plain)
    if binding.take == ALL_PARTS:
        return reader.all_parts(result)
    part = result if binding.take is None else reader.part(result, binding.take)
    if binding.lenient and (part is _MISSING or isinstance(part, Number)):
        part = result
    if part is _MISSING:
        raise Failure(f"returned {described(result)}, in which --take {binding.take} is not found")
    capital = reader.capital(part)
    return Answer(capital, totals=tuple(reader.left_out))


def described(result: Any) -> str:
    """Such as "a dict with var, es, parts"."""
    kind = getattr(result, "kind_in_words", type(result).__name__)
    kind = f"{'an' if kind[0] in 'aeioAEIO' or kind == 'ndarray' else 'a'} {kind}"
    if result is None or isinstance(result, Number | str):
        return "None" if result is None else "text" if isinstance(result, str) else "one number"
    if isinstance(result, np.ndarray):
        return f"an array of {' × '.join(f'{n:,}' for n in result.shape) or 1} numbers"
    if hasattr(result, "iloc") and result.ndim == 1:
        return f"{len(result):,} figures with labels"
    if isinstance(result, Sequence) and not hasattr(result, "_fields"):
        return f"{kind} of {len(result):,} items"
    names = getattr(result, "columns", None) if hasattr(result, "iloc") else None
    names = list(islice(_fields(result) if names is None else names, 12))
    return f"{kind} with {quoted(', '.join(map(str, names)))}" if names else kind


@dataclass
class _Reader:
    units: tuple[str, ...]
    knows_names: bool
    needs_names: bool
    """If not, figures under labels of the code's own making are taken in order."""
    left_out: list[str] = field(default_factory=list)

    def capital(self, part: Any) -> Floats:
        if _is_frame(part) and part.shape[1] == 1:
            part = part.iloc[:, 0] if len(part) > len(self.units) else part
        if _is_frame(part) and len(part) == 1:
            part = part.iloc[0] if part.shape[1] > len(self.units) else part
        if isinstance(part, Mapping):
            keep = self._unit_rows([list(part)])
            part = (
                part if all(keep) else dict(x for x, k in zip(part.items(), keep, strict=True) if k)
            )
        elif hasattr(part, "iloc") and part.ndim == 1 and len(part) > len(self.units):
            part = part[self._unit_rows([part.index.tolist()])]
        labels = part if isinstance(part, Mapping) else chain(*getattr(part, "axes", ()))
        by_name = self.knows_names and (self.needs_names or set(map(str, labels)) >= {*self.units})
        return read_capital(part, self.units, knows_names=by_name)

    def part(self, node: Any, path: str) -> Any:
        """A key may hold dots itself, so the longest that fits is taken first."""
        inside = self._inside(node)
        for key in sorted(inside, key=len, reverse=True):
            if path == key:
                return inside[key]()
            if path.startswith(f"{key}."):
                found = self.part(inside[key](), path[len(key) + 1 :])
                if found is not _MISSING:
                    return found
        return _MISSING

    def all_parts(self, result: Any) -> Parts:
        found: dict[str, Floats] = {}
        result = list(islice(result, _LONGEST)) if isinstance(result, Iterator) else result
        try:
            found[""] = self.capital(result)
        except Failure as failure:
            if failure.fault.kind == "non-finite":
                raise
        for path, part in self._walk(result, _DEEPEST):
            with suppress(Failure):
                figures = self.capital(part)
                if not any(np.array_equal(figures, other) for other in found.values()):
                    found[path] = figures
        return Parts(np.zeros(0), by_take=found, described=described(result))

    def _walk(self, node: Any, depth: int) -> Iterator[tuple[str, Any]]:
        """The rows of a matrix over the units, and one unit's own record, are no allocation."""
        if not depth or _is_matrix(node, len(self.units)):
            return
        for key, get in islice(self._inside(node).items(), _MOST_PARTS):
            if key not in self.units or isinstance(node, Sequence):
                with suppress(Exception):  # a property may need what was not computed
                    part = get()
                    yield key, part
                    yield from ((f"{key}.{k}", x) for k, x in self._walk(part, depth - 1))

    def _inside(self, node: Any) -> dict[str, Callable[[], Any]]:
        """The parts of a result by name. Each is made only when it is asked for."""
        if _is_frame(node):
            return self._of_frame(node)
        if isinstance(node, np.ndarray) and node.ndim == 2:
            rows, columns = (range(min(length, _MOST_PARTS)) for length in node.shape)
            by_column = {f"each.{k}": partial(node.T.__getitem__, k) for k in columns}
            return by_column | {str(k): partial(node.__getitem__, k) for k in rows}
        parts = _fields(node)
        if hasattr(node, "_fields") or not isinstance(node, Mapping | list | tuple | np.ndarray):
            return parts
        if not isinstance(node, Mapping) and len(parts) == len(self.units) + 1:
            parts |= {"all-but-last": lambda: node[:-1], "all-but-first": lambda: node[1:]}
        across = {} if isinstance(node, np.ndarray) else self._of_records(node)
        # A unit may have the name of a field.
        return parts | across if parts.keys() >= set(self.units) else across | parts

    def _of_frame(self, frame: Any) -> dict[str, Callable[[], Any]]:
        if len(frame) > len(self.units) + _MOST_PARTS:
            return {str(name): partial(frame.__getitem__, name) for name in frame.columns}
        texts = [frame.iloc[:, k] for k, kind in enumerate(frame.dtypes) if kind.kind in "OTU"]
        texts = [frame.index.tolist(), *(each.tolist() for each in texts)]
        names = self._names_among(texts)
        rows = {str(name): partial(frame.iloc.__getitem__, k) for k, name in enumerate(texts[0])}

        def column(k: int) -> Any:
            figures = frame.iloc[:, k] if names is None else frame.iloc[:, k].set_axis(names)
            keep = self._unit_rows(texts)
            return figures if all(keep) else figures[keep]

        columns = {str(name): partial(column, k) for k, name in enumerate(frame.columns)}
        units_across = names is None and columns.keys() >= set(self.units)
        return {**columns, **rows} if units_across else {**columns, **rows, **columns}

    def _of_records(self, node: Any) -> dict[str, Callable[[], Any]]:
        """With a record for each unit, a field's name stands for that field of them all."""
        items: Any = node.items() if isinstance(node, Mapping) else enumerate(node)
        if not 0 < len(node) <= len(self.units) + _MOST_PARTS:
            return {}
        # Three vectors in a tuple or a dictionary are three results, and not three units.
        by_unit = isinstance(node, list) or {*self.units} <= {
            *(node if isinstance(node, Mapping) else ())
        }
        items = [(key, each) for key, each in items if by_unit or not hasattr(each, "ndim")]
        records = {key: fields for key, each in items if (fields := _fields(each))}
        if len(records) < len(self.units):
            return {}
        shared = [k for k in next(iter(records.values())) if all(k in x for x in records.values())]

        def across(name: str) -> Any:
            texts = [list(records), *(_texts(records, key) for key in shared)]
            texts = [each for each in texts if each]
            labels, keep = self._names_among(texts) or texts[0], self._unit_rows(texts)
            rows = zip(labels, records.values(), keep, strict=True)
            return {label: record[name]() for label, record, kept in rows if kept}

        return {f"each.{k}" if k.isdecimal() else k: partial(across, k) for k in shared}

    def _names_among(self, texts: list[list[Any]]) -> list[Any] | None:
        """The column that has the names of the units, since the rows may have been sorted."""
        for each in texts if self.knows_names else ():
            if {x for x in each if isinstance(x, str)} >= set(self.units):
                return each
        return None

    def _unit_rows(self, texts: list[list[Any]]) -> list[bool]:
        """Which rows are no totals. A result with no more rows than units has none."""
        rows = list(zip(*texts, strict=True))
        if len(rows) <= len(self.units):
            return [True] * len(rows)
        names = self._names_among(texts)
        rows = rows if names is None else [(name,) for name in names]
        own = self.units if self.knows_names else ()
        totals = [[x for x in row if is_total(x) and x not in own] for row in rows]
        self.left_out += [label for row in totals for label in row]
        return [not row for row in totals]


def _is_frame(node: Any) -> bool:
    return hasattr(node, "iloc") and node.ndim == 2


def _is_matrix(node: Any, units: int) -> bool:
    is_square = getattr(node, "shape", None) == (units, units)
    return is_square and (not _is_frame(node) or list(node.columns) == list(node.index))


def _texts(records: dict[Any, dict[str, Callable[[], Any]]], key: str) -> list[Any]:
    with suppress(Exception):
        values = [record[key]() for record in records.values()]
        return values if all(isinstance(value, str) for value in values) else []
    return []


def _fields(node: Any) -> dict[str, Callable[[], Any]]:
    """Keys, positions, or the public attributes and properties of an object. Never a method."""
    if node is None or isinstance(node, str | bytes | Number | np.generic) or callable(node):
        return {}
    if isinstance(node, Mapping):
        return {str(key): partial(node.__getitem__, key) for key in node}
    if hasattr(node, "iloc"):
        keys = node.index[:_MOST_PARTS] if node.ndim == 1 else ()
        return {str(key): partial(node.iloc.__getitem__, k) for k, key in enumerate(keys)}
    named = getattr(node, "_fields", ())
    if isinstance(node, np.ndarray | Sequence) and not named:
        size = len(node) if getattr(node, "ndim", 1) == 1 else 0
        places, first = range(size if size < _LONGEST else 0), getattr(node, "first_position", 0)
        return {str(first + k): partial(node.__getitem__, k) for k in places}
    members = {name: x for kind in type(node).__mro__ for name, x in vars(kind).items()}
    computed = [
        k for k, x in members.items() if isinstance(x, cached_property) or hasattr(x, "__set__")
    ]
    names = dict.fromkeys((*named, *getattr(node, "__dict__", ()), *computed))
    found = {name: partial(getattr, node, name) for name in names if not name.startswith("_")}
    return found | {str(k): partial(node.__getitem__, k) for k in range(len(named))}
