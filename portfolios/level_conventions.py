"""The ways in which code takes the level."""

from fractions import Fraction
from functools import lru_cache

from allocheck.portfolios.level import tail_probability

LEVEL_WORDS = {
    "confidence": "confidence level",
    "tail": "tail probability",
    "percent": "confidence level in percent",
    "tail-percent": "tail probability in percent",
}
LEVEL_CONVENTIONS = tuple(LEVEL_WORDS)


@lru_cache(maxsize=256)
def stated_level(alpha: float, convention: str) -> float:
    """The level 0.995 as code may take it: 0.995, 0.005, 99.5 or 0.5."""
    tail = tail_probability(alpha)
    share = tail if convention.startswith("tail") else 1 - tail
    return float(100 * share if convention.endswith("percent") else share)


def meant_level(stated: float, convention: str) -> float:
    """The inverse of `stated_level`. It may lie outside 0 to 1."""
    share = Fraction(repr(stated)) / (100 if convention.endswith("percent") else 1)
    return float(1 - share if convention.startswith("tail") else share)
