"""The sample quantiles of NumPy and R, as one family.

Each is a place among equally likely rows, counted from the worst loss, which has the place 0. A
place between two rows mixes them. `t` is the tail's probability 1 − α, and `m` the number of rows.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from allocheck.allocators.ranking import Tail
from allocheck.portfolios.level import tail_probability
from allocheck.portfolios.portfolio import Floats

_HALF = Fraction(1, 2)


@dataclass(frozen=True)
class Quantile:
    name: str
    source: str
    """How NumPy and R call it."""
    place: Callable[[Fraction, int], Fraction | int]
    jumps: Callable[[Fraction, int], bool] | None = None
    """Where it jumps to the next row, so that a rounding error decides what a library returns."""

    def share(self, worst: Floats, tail: Tail) -> Any:
        rows = int(tail.total)
        place = min(max(self.place(tail_probability(tail.alpha), rows), 0), rows - 1)
        before: Any = place if tail.exact else float(place)
        return np.clip(worst - before, 0, 1)

    def is_at_jump(self, rows: int, alpha: float) -> bool:
        return self.jumps is not None and self.jumps(tail_probability(alpha), rows)

    def is_at_jump_of_tail(self, rows: int, alpha: float) -> bool:
        """Interpolation that should land on a row lands a hair to either side of it."""
        if self.jumps is not None:
            return self.is_at_jump(rows, alpha)
        return not self.place(tail_probability(alpha), rows) % 1


def _linear(t: Fraction, m: int) -> Fraction:
    return t * (m - 1)


def _on_a_row(t: Fraction, m: int) -> bool:
    return not _linear(t, m) % 1


def _halfway(t: Fraction, m: int) -> bool:
    return t * m % 1 == _HALF


def _between_rows(t: Fraction, m: int) -> Fraction:
    return Fraction(math.floor(_linear(t, m)) + math.ceil(_linear(t, m)), 2)


INTERPOLATED = Quantile("interpolated", "NumPy's linear, R's type 7", _linear)

FURTHER = (
    Quantile("lower", "NumPy's lower", lambda t, m: math.ceil(_linear(t, m)), _on_a_row),
    Quantile("higher", "NumPy's higher", lambda t, m: math.floor(_linear(t, m)), _on_a_row),
    Quantile("midpoint", "NumPy's midpoint", _between_rows, _on_a_row),
    Quantile(
        "type2",
        "NumPy's averaged_inverted_cdf, R's type 2",
        lambda t, m: math.floor(t * m) if t * m % 1 else t * m - _HALF,
        # It differs from `var` only at whole tails, so those that floats get right are judged.
        lambda t, m: not t * m % 1 and float(1 - t) * m != (1 - t) * m,
    ),
    Quantile(
        "type3",
        "NumPy's closest_observation, R's type 3",
        lambda t, m: m - round((1 - t) * m),
        _halfway,
    ),
    Quantile("type4", "NumPy's interpolated_inverted_cdf, R's type 4", lambda t, m: t * m),
    Quantile("type5", "NumPy's hazen, R's type 5", lambda t, m: t * m - _HALF),
    Quantile("type6", "NumPy's weibull, R's type 6", lambda t, m: t * (m + 1) - 1),
    Quantile(
        "type8", "NumPy's median_unbiased, R's type 8", lambda t, m: (t * (3 * m + 1) - 2) / 3
    ),
    Quantile(
        "type9", "NumPy's normal_unbiased, R's type 9", lambda t, m: (t * (8 * m + 2) - 5) / 8
    ),
    # The others give one of the above when they are taken of the P&L at 1 − α. These two do not.
    Quantile("type3-pnl", "type 3, taken of the P&L", lambda t, m: round(t * m) - 1, _halfway),
    Quantile("type4-pnl", "type 4, taken of the P&L", lambda t, m: t * m - 1),
)

OTHER_NAMES = {
    **dict.fromkeys(("type1", "inverted-cdf"), ""),
    **dict.fromkeys(("type7", "linear"), "interpolated"),
    "averaged-inverted-cdf": "type2",
    "closest-observation": "type3",
    "interpolated-inverted-cdf": "type4",
    "hazen": "type5",
    "weibull": "type6",
    "median-unbiased": "type8",
    "normal-unbiased": "type9",
}
"""Each quantile can be named as NumPy names it, or by its type in R."""
