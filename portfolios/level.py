"""The confidence level, kept as the decimal that was typed."""

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache

from allocheck.common.errors import InputError

DEFAULT_LEVEL = 0.99
USUAL_LEVELS = (0.9, 0.95, 0.975, 0.99, 0.995, 0.999)
LOWEST_SEARCHED_LEVEL, HIGHEST_SEARCHED_LEVEL = 0.5, 0.9999


def checked_level(alpha: float | str | Fraction) -> float:
    try:
        level = float(alpha)
    except (TypeError, ValueError):
        level = float("nan")
    if not 0 < level < 1:
        raise InputError(f"alpha is {alpha}; give a confidence level between 0 and 1, such as 0.99")
    return level


def is_searched_level(alpha: float, levels: Sequence[float], any_level: bool) -> bool:
    """With `any_level`, the search goes beyond `levels`."""
    return alpha in levels or (
        any_level and LOWEST_SEARCHED_LEVEL <= alpha <= HIGHEST_SEARCHED_LEVEL
    )


def level_for_data(levels: Sequence[float]) -> float:
    """The levels of a search are for finding faults; the user's own figures are at one level."""
    return DEFAULT_LEVEL if DEFAULT_LEVEL in levels else levels[0]


@lru_cache(maxsize=256)
def tail_probability(alpha: float) -> Fraction:
    """1 − α exactly: 0.9 gives 1/10, where floats give 0.09999999999999998."""
    return 1 - Fraction(repr(float(alpha)))
