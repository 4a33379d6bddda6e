"""The confidence level, kept as the decimal that was typed."""

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache

from allocheck.common.errors import InputError

DEFAULT_LEVEL = 0.99
LEVEL_WORDS = {
    "confidence": "confidence level",
    "tail": "tail probability",
    "percent": "confidence level in percent",
    "tail-percent": "tail probability in percent",
}
LEVEL_CONVENTIONS = tuple(LEVEL_WORDS)
USUAL_LEVELS = (0.9, 0.95, 0.975, 0.99, 0.995, 0.999)


def checked_level(alpha: float | str | Fraction) -> float:
    try:
        level = float(alpha)
    except (TypeError, ValueError):
        level = float("nan")
    if not 0 < level < 1:
        raise InputError(f"alpha is {alpha}; give a confidence level between 0 and 1, such as 0.99")
    return level


def level_for_data(levels: Sequence[float]) -> float:
    """The levels of a search are for finding faults; the user's own figures are at one level."""
    return DEFAULT_LEVEL if DEFAULT_LEVEL in levels else levels[0]


@lru_cache(maxsize=256)
def tail_probability(alpha: float) -> Fraction:
    """1 − α exactly: 0.9 gives 1/10, where floats give 0.09999999999999998."""
    return 1 - Fraction(repr(float(alpha)))


def stated_level(alpha: float, convention: str) -> float:
    """The level 0.995 as code may take it: 0.995, 0.005, 99.5 or 0.5."""
    tail = tail_probability(alpha)
    share = tail if convention.startswith("tail") else 1 - tail
    return float(100 * share if convention.endswith("percent") else share)


def meant_level(stated: float, convention: str) -> float:
    """The inverse of `stated_level`. It may lie outside 0 to 1."""
    share = Fraction(repr(stated)) / (100 if convention.endswith("percent") else 1)
    return float(1 - share if convention.startswith("tail") else share)
