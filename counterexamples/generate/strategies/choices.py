"""Weighted choices, from which the other strategies are made."""

from functools import cache
from typing import TypeVar

from hypothesis import strategies as st

Value = TypeVar("Value")

_MOST_OPTIONS = 100


def weighted(*options: tuple[int, Value]) -> st.SearchStrategy[Value]:
    """Each value comes in proportion to the weight before it. It shrinks to earlier ones."""
    listed = [value for weight, value in options for _ in range(weight)]
    assert len(listed) <= _MOST_OPTIONS, "the index would be a wide draw"
    return st.sampled_from(listed)


def mixture(*options: tuple[int, st.SearchStrategy[Value]]) -> st.SearchStrategy[Value]:
    """The same for strategies."""
    return weighted(*options).flatmap(lambda strategy: strategy)


@cache
def between(least: int, most: int) -> st.SearchStrategy[int]:
    assert least > -_MOST_OPTIONS and most < _MOST_OPTIONS, "that would be a wide draw"
    return st.integers(least, most)


def four_digits() -> st.SearchStrategy[int]:
    return st.builds(lambda high, low: 100 * high + low, between(0, 99), between(0, 99))
