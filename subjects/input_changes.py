"""Find how a subject changed its input, a block of rows at a time."""

import math
import pickle
from collections.abc import Iterator
from typing import Any

import numpy as np

from allocheck.portfolios.portfolio import Floats
from allocheck.subjects.error_text import one_line, quoted

BLOCK_CELLS = 1 << 16


def blocks(table: Any) -> Iterator[tuple[int, Floats]]:
    """The first row and the values of each block of an array or a DataFrame."""
    step = max(1, BLOCK_CELLS // math.prod(table.shape[1:]))
    for start in range(0, len(table), step):
        if isinstance(table, np.ndarray):
            yield start, table[start : start + step]
        else:
            part = table if len(table) <= step else table.iloc[start : start + step]
            yield start, part.to_numpy(dtype=np.float64, na_value=np.nan)


def fingerprint(value: Any) -> bytes | None:
    """Of a container whose cells are not compared one by one."""
    try:
        parts = (
            [np.ascontiguousarray(x) for x in (value, *value.axes)]
            if hasattr(value, "axes")
            else value
        )
        return pickle.dumps(parts)
    except Exception:  # the subject put something else into it
        return None


def form_change(
    name: str, shape: tuple[int, ...], after: Any, given: dict[int, list[str]]
) -> str | None:
    """A change of shape, labels or number type. Values can be compared only where there is none."""
    if isinstance(after, np.ndarray):
        kinds = [after.dtype]
    else:
        for axis, labels in reversed(list(enumerate(after.axes))):
            what = ("row labels", "columns")[axis]
            if axis not in given:
                if len(labels) == shape[axis] and not _is_numbered(labels):
                    return f"the {what} of {name} changed"
            elif labels.tolist() != given[axis]:
                old, new = one_line(", ".join(given[axis])), quoted(", ".join(map(str, labels)))
                return f"the {what} of {name} went from [{old}] to [{new}]"
        kinds = after.dtypes.tolist() if after.ndim == 2 else [after.dtype]
    if after.shape != shape:
        return f"the shape of {name} went from {shape} to {after.shape}"
    for kind in kinds:
        if kind != np.float64:
            return f"the number type of {name} went from float64 to {kind}"
    return None


def value_change(name: str, before: Floats, after: Any) -> str | None:
    if type(after) is np.ndarray and after.size <= BLOCK_CELLS:
        return None if before.tobytes() == after.tobytes() else block_change(name, before, 0, after)
    for start, block in blocks(after):
        if change := block_change(name, before, start, block):
            return change
    return None


def block_change(name: str, before: Floats, start: int, block: Floats) -> str | None:
    """The first difference between `block` and the rows of `before` from `start` on."""
    old = before[start : start + len(block)]
    differs = old != block
    if not differs.any():
        return None
    cell = np.unravel_index(differs.argmax(), differs.shape)
    index = ", ".join(map(str, (start + cell[0], *cell[1:])))
    return f"{name}[{index}] went from {_amount(old[cell])} to {_amount(block[cell])}"


def _is_numbered(index: Any) -> bool:
    import pandas as pd

    return bool(index.equals(pd.RangeIndex(len(index))))


def _amount(value: Any) -> str:
    return repr(float(value) + 0.0).removesuffix(".0")
