"""Checks on the numbers that define a model or a simulation."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from allocheck.common.errors import InputError
from allocheck.portfolios.portfolio import Floats


def finite(value: Any, name: str, above: float = -math.inf) -> float:
    try:
        number = math.nan if isinstance(value, str) else float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not above < number < math.inf:
        bound = f" above {above:g}" if math.isfinite(above) else ""
        raise InputError(f"{name} is {value!r}; give a finite number{bound}")
    return number


def whole(value: Any, name: str, least: int) -> int:
    """Accepts 1e6 as well as 1_000_000."""
    integral = isinstance(value, int | np.integer) or (
        isinstance(value, float) and value.is_integer()
    )
    if not integral or value < least:
        raise InputError(f"{name} is {value!r}; give a whole number of {least:,} or more")
    return int(value)


def generator(seed: int) -> np.random.Generator:
    return np.random.default_rng(whole(seed, "the seed", 0))


def finite_array(values: ArrayLike, name: str, dimensions: int) -> Floats:
    try:
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError):
        array = np.array(math.nan)
    if array.ndim != dimensions or not array.size or not np.isfinite(array).all():
        shape = "list" if dimensions == 1 else "matrix"
        raise InputError(f"cannot use the {name}; give a {shape} of finite numbers")
    return array


def symmetric_matrix(values: ArrayLike, name: str, size: int) -> Floats:
    matrix = finite_array(values, name, 2)
    if matrix.shape != (size, size):
        raise InputError(f"the {name} has shape {matrix.shape}; give {size} rows and columns")
    if np.abs(matrix - matrix.T).max() > 1e-10 * np.abs(matrix).max():
        raise InputError(f"the {name} is not symmetric; make entry (i, j) equal entry (j, i)")
    return matrix
