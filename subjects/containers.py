"""The containers in which a Python function is given its arrays."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from allocheck.portfolios.portfolio import Floats
from allocheck.subjects.binding import TOTAL, Argument


class OneAtATime(list[Any]):
    """A value for each unit, for code that takes one unit in a call or in an object."""


def contained(each: Argument, array: Floats, units: tuple[str, ...]) -> Any:
    """An array or a frame uses the memory of `array`."""
    array = array.astype(int) if each.whole else array
    if (kind := each.container) == "array":
        return array
    if not (labels := each.labels(units)) and kind in ("frame", "dated", "column", "dict"):
        return array
    if kind.startswith("transposed"):
        array = np.ascontiguousarray(array.T)
        return array.tolist() if kind.endswith("list") else array
    if kind == "list" or not labels:
        return array.tolist()
    axis = min(labels)
    if kind == "number":
        return OneAtATime(np.moveaxis(array, axis, 0).tolist())
    if kind.startswith("dict"):
        rows: Any = np.moveaxis(array, axis, 0)
        if len(labels) == 2:
            rows = [dict(zip(labels[1], row, strict=True)) for row in rows.tolist()]
        elif array.ndim == 1 or kind.endswith("lists"):
            rows = rows.tolist()
        else:
            rows = np.ascontiguousarray(rows)
        return dict(zip(labels[axis], rows, strict=True))
    import pandas as pd

    axes: dict[str, Any] = {("index", "columns")[axis]: names for axis, names in labels.items()}
    if kind == "dated":
        axes.setdefault("index", pd.date_range("2000-01-01", periods=len(array), unit="s"))
    if kind == "frame-with-total" and list(labels) == [1]:
        return pd.DataFrame(np.column_stack([array, array.sum(axis=1)]), columns=[*units, TOTAL])
    if kind == "column" and array.ndim == 1:
        return pd.DataFrame(array, **axes, columns=[each.role], copy=False)
    return (pd.Series if array.ndim == 1 else pd.DataFrame)(array, **axes, copy=False)


def nested(values: Mapping[str, Any], parameters: Collection[str]) -> dict[str, Any]:
    """A name such as `data.weights` is the key `weights` of a dictionary for `data`."""
    found: dict[str, Any] = {}
    for name, value in values.items():
        outer = next((each for each in parameters if name.startswith(f"{each}.")), None)
        if outer is None or name in parameters:
            found[name] = value
            continue
        *path, key = outer, *name.removeprefix(f"{outer}.").split(".")
        inside = found
        for step in path:
            inside = inside.setdefault(step, {})
        inside[key] = value
    return found
