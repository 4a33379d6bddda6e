"""Python's values as R code, and R's results as Python's values. `bridge.R` has the other half."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from allocheck.portfolios.portfolio import Floats
from allocheck.subjects.binding import Argument


class RList(dict[str, Any]):
    """An entry without a name is keyed by its position."""

    kind_in_words = "list"


class RUnnamedList(list[Any]):
    kind_in_words, first_position = "list", 1


def texts(each: Iterable[str]) -> str:
    quoted = (f'"{text.encode(errors="replace").hex()}"' for text in each)
    return f"texts({','.join(quoted)})"


def numbers(values: Any) -> str:
    return f'numbers("{np.asarray(values, "<f8").tobytes().hex()}")'


def named_list(codes: Mapping[str, Any]) -> str:
    """Each value is R code, or a dictionary of such values."""
    items = (named_list(x) if isinstance(x, Mapping) else x for x in codes.values())
    return f"named(list({','.join(items)}),{texts(codes)})"


def value_code(value: Any) -> str:
    """For a value of --set."""
    if isinstance(value, Mapping):
        return named_list({key: value_code(each) for key, each in value.items()})
    if isinstance(value, list):
        joined = "rbind" if value and isinstance(value[0], list) else "c"
        return f"{joined}({','.join(map(value_code, value))})"
    if value is None or isinstance(value, bool):
        return {None: "NULL", True: "TRUE", False: "FALSE"}[value]
    return numbers(value) if isinstance(value, int | float) else texts([str(value)])


def array_code(each: Argument, array: Floats, units: tuple[str, ...]) -> str:
    """In R, vectors and matrices always carry the names."""
    kind, labels = each.container, {k: texts(x) for k, x in each.labels(units).items()}
    if array.ndim == 1:
        vector = f"named({'as.integer' * each.whole}({numbers(array)}),{labels.get(0, 'NULL')})"
        wrapper = {"column": "cbind", "transposed": "rbind"}.get(kind, "")
        return f"{'as.list' if 'list' in kind or kind == 'dict' else wrapper}({vector})"
    names = f"{labels.get(0, 'NULL')},{labels.get(1, 'NULL')}"
    table = f"table_of({numbers(array)},{array.shape[1]},{names})"
    if kind.startswith(("dict", "list", "number")) or kind.endswith("list"):
        return f"columns_of({'t' if 0 in labels else ''}({table}))"
    wrappers = {
        "frame": "frame_of",
        "frame-with-total": "with_total",
        "transposed": "t",
        "dated": "" if 0 in labels else "dated",
    }
    return f"{wrappers.get(kind, '')}({table})"


def read_texts(encoded: Iterable[str]) -> list[str]:
    return [bytes.fromhex(each).decode(errors="replace") for each in encoded]


class ResultReader:
    """R's functions may rewrite a name such as "Motor UK" as `Motor.UK`, so that is undone."""

    def __init__(self, units: tuple[str, ...]) -> None:
        self._units = units
        self._by_spelling = {_simplified(unit): unit for unit in units}

    def read(self, node: Any) -> Any:
        """Lists become dictionaries, and what has names becomes a Series or a DataFrame."""
        if node is None:
            return None
        shape = node["shape"]
        if "other" in node:
            return (
                np.broadcast_to(0.0, shape)
                if math.prod(shape) > 1
                else read_texts(node["other"])[0]
            )
        down, across, *_ = (*(x and self._restored(read_texts(x)) for x in node["labels"]), None)
        if "items" in node:
            items = list(map(self.read, node["items"]))
            keys = (name or str(k) for k, name in enumerate(down or (), 1))
            return (
                RList(zip(keys, items, strict=True))
                if down and len(shape) == 1
                else RUnnamedList(items)
            )
        import pandas as pd

        if "columns" in node:
            columns = dict(enumerate(self._column(each, shape[0]) for each in node["columns"]))
            rows = down or [int(float(x)) - 1 for x in node["rows"]]
            return pd.DataFrame(columns, rows).set_axis(across or [], axis=1)
        values = self._values(node)
        if "texts" in node:
            return values[0] if len(values) == 1 else values.tolist()
        if len(shape) != 2:
            is_named = down and len(shape) == 1
            return pd.Series(values, down) if is_named else values.reshape(shape, order="F")
        if shape[0] == 1 and not across and len(self._units) > 1:
            return values
        if not down and across and set(across) >= set(self._units):
            down = [str(k + 1) for k in range(shape[0])]
        across = across or [str(k + 1) for k in range(shape[1])]
        return pd.DataFrame(values.reshape(shape, order="F"), down, across)

    def _values(self, node: Any) -> Any:
        if "numbers" in node:
            return np.array([math.nan if x == "NA" else float(x) for x in node["numbers"]])
        return np.array(self._restored(read_texts(node["texts"])), object)

    def _column(self, node: Any, rows: int) -> Any:
        is_plain = node and node.keys() & {"numbers", "texts"} and math.prod(node["shape"]) == rows
        return self._values(node) if is_plain else [None] * rows

    def _restored(self, labels: list[str]) -> list[str]:
        if set(labels) >= set(self._units) or len(self._by_spelling) < len(self._units):
            return labels
        restored = [self._by_spelling.get(_simplified(each), each) for each in labels]
        return restored if set(restored) >= set(self._units) else labels


def _simplified(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9]", "", name).removeprefix("X")
